"""Imports point one way (see docs/architecture.md)."""

import ast
import subprocess
import sys
from importlib.util import resolve_name

from likeness.tools.extension import ROOT, package_files

LAYERS = ("engine", "scene", "tasks", "operators", "panels", "commands")
SUBJECTS = (
    *("models", "photos", "landmarks", "fitting", "editing", "appearance", "hair", "accessories", "rigging"),
    *("scans", "motion", "learning", "exporting", "batch"),
)
# Lowest first. The pipeline runs the subjects that make a head from photos, so it lies just above them.
RANKS = (*SUBJECTS[: SUBJECTS.index("scans")], "pipeline", *SUBJECTS[SUBJECTS.index("scans") :], "doctor")
ENGINE = (
    *("errors", "choices", "progress", "cores", "memory", "threads", "opencv", "srgb", "files", "geometry"),
    *RANKS,
)


def place(module):
    """A module's layer and subject as ranks, or None outside the grid. Any other subject is an error."""
    _, layer, subject, *_ = [*module.split("."), "__init__"]
    if layer not in LAYERS:
        return None
    order = ("__init__", *(ENGINE if layer == "engine" else ("base", *RANKS)))
    assert subject in order, f"{module} belongs to no subject"
    return LAYERS.index(layer), order.index(subject)


def imports(paths=None):
    """(module, what it imports, whether by a relative import)"""
    for path in paths or package_files():
        if path.suffix == ".py":
            module = ".".join(["likeness", *path.relative_to(ROOT).with_suffix("").parts])
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Import):
                    yield from ((module, alias.name, False) for alias in node.names)
                elif isinstance(node, ast.ImportFrom):
                    source = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
                    yield from ((module, f"{source}.{alias.name}", node.level > 0) for alias in node.names)


def test_imports_point_to_a_lower_layer_or_to_a_lower_subject_of_their_own():
    ours = [(module, target) for module, target, relative in imports() if relative and place(module)]
    assert len(ours) > 1000
    upward = [pair for pair in ours if place(pair[1]) is None or place(pair[1]) > place(pair[0])]
    assert upward == [("likeness.operators.base.registration", "likeness.cli.main")]


def test_benchmarks_build_on_the_tools_and_no_tool_on_a_benchmark():
    targets = {target.split(".")[1] for _, target, own in imports(ROOT.glob("tools/**/*.py")) if own}
    assert "engine" in targets and "benchmarks" not in targets


def test_commands_need_no_operator_or_panel():
    targets = {target.split(".")[1] for module, target, own in imports() if own and ".commands." in module}
    assert targets == {"engine", "scene", "tasks", "commands"}


def test_every_subject_has_tests_and_a_page_of_its_name():
    subjects = {path.stem for layer in LAYERS for path in (ROOT / layer).iterdir()} & set(SUBJECTS)
    tested = {path.stem.removeprefix("test_") for path in (ROOT / "tests").glob("*/*")}
    assert sorted(subjects - tested) == []
    assert sorted(subjects - {page.stem for page in (ROOT / "docs").glob("*.md")}) == []


def test_the_engine_never_imports_blender_and_nothing_imports_the_package_by_name():
    absolute = [(module, target.partition(".")[0]) for module, target, relative in imports() if not relative]
    blender = {"bpy", "bpy_extras", "bmesh", "mathutils", "gpu"}
    assert [
        (m, name) for m, name in absolute if name == "likeness" or (".engine." in m and name in blender)
    ] == []


def test_enabling_the_add_on_loads_no_heavy_library():
    code = """
import sys, likeness
assert "bpy" not in sys.modules
import bpy
before = set(sys.modules)
likeness.register()
print("loaded:", sorted({"numpy", "scipy", "PIL", "cv2"} & (set(sys.modules) - before)))
"""
    done = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True, timeout=60)
    assert "loaded: []" in done.stdout and done.returncode == 0, done.stdout + done.stderr
