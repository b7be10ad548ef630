"""Imports point one way (see docs/architecture.md)."""

import ast
import subprocess
import sys
from importlib.util import resolve_name

from likeness.tools.extension import ROOT, package_files

LAYERS = (
    "engine.choices engine.errors engine.progress engine.storage engine.tables engine.text engine.threads",
    "engine.mp4 engine.photos engine.srgb",
    "engine.geometry",
    "engine.model",
    "engine.landmarks",
    "engine.fitting",
    "engine.editing",
    "engine.appearance",
    "engine.scans",
    "engine.learning",
    "scene",
    "tasks",
    "api",
    "cli commands operators panels",
)
RANKS = {f"likeness.{name}.": rank for rank, names in enumerate(LAYERS) for name in names.split()}


def rank(module):
    return next((rank for prefix, rank in RANKS.items() if f"{module}.".startswith(prefix)), None)


def imports():
    """(module, what it imports, whether by a relative import)"""
    for path in package_files():
        if path.suffix == ".py":
            module = ".".join(["likeness", *path.relative_to(ROOT).with_suffix("").parts])
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Import):
                    yield from ((module, alias.name, False) for alias in node.names)
                elif isinstance(node, ast.ImportFrom):
                    source = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
                    yield from ((module, f"{source}.{alias.name}", node.level > 0) for alias in node.names)


def test_no_module_imports_a_higher_layer():
    ours = [
        (module, target)
        for module, target, relative in imports()
        if relative and module != "likeness.__init__"
    ]
    assert [pair for pair in ours if None in map(rank, pair) or rank(pair[1]) > rank(pair[0])] == []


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
print("loaded:", sorted({"numpy", "scipy", "PIL", "ai_edge_litert"} & (set(sys.modules) - before)))
"""
    done = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True, timeout=60)
    assert "loaded: []" in done.stdout and done.returncode == 0, done.stdout + done.stderr
