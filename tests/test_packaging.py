"""What users install: the wheel, the git URL and the extension zips."""

import ast
import os
import subprocess
import sys
import tomllib
import zipfile
from fnmatch import fnmatch

import pytest

from likeness.tools.downloads import fetch_networks
from likeness.tools.extension import PLATFORMS, PYTHONS, ROOT, build_zip, package_files


def test_the_manifest_and_the_package_agree():
    manifest, project = (
        tomllib.loads((ROOT / n).read_text()) for n in ("blender_manifest.toml", "pyproject.toml")
    )
    assert (manifest["id"], manifest["version"]) == (
        project["project"]["name"],
        project["project"]["version"],
    )


def _dotted_name(node):
    return ast.unparse(node) if isinstance(node, ast.Attribute) else None


def test_the_code_keeps_the_rules_of_the_extensions_platform():
    """See docs/publishing.md."""
    sources = (path.read_text(encoding="utf-8") for path in package_files() if path.suffix == ".py")
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    names = {node.id for node in nodes if isinstance(node, ast.Name)}
    names |= {ast.unparse(node) for node in nodes if isinstance(node, ast.Attribute)}
    names |= {node.name for node in nodes if isinstance(node, ast.alias)}
    names |= {node.value for node in nodes if isinstance(node, ast.Constant)}
    assert names & {"eval", "exec", "pip", "ensurepip", "site.addsitedir"} == set()
    # A worker is told where its parent imports from. Nothing else may touch that list.
    uses = [ast.unparse(n) for n in nodes if "sys.path" in map(_dotted_name, ast.iter_child_nodes(n))]
    assert uses == ["map(str, sys.path)"]
    needs = {
        "files": "Path",
        "network": "urllib.request",
        "clipboard": "context.window_manager.clipboard",
    }
    declared = tomllib.loads((ROOT / "blender_manifest.toml").read_text())["permissions"]
    assert declared.keys() == {permission for permission, name in needs.items() if name in names}


def test_every_asset_of_others_is_accounted_for():
    """Our own are arrays and the presets' pictures. Any other file needs a look at its licence."""
    assets = ROOT / "assets"
    others = set(assets.rglob("*.*")) - {*assets.glob("*.npz"), *assets.glob("presets/*.png")}
    credited = {assets / name for name in ("LICENSE.txt", "hair_nodes.blend", "reader.onnx")}
    assert others == {*credited, *fetch_networks()}
    assert all(
        name in (ROOT / "NOTICES.md").read_text("utf-8") for name in ("hair_nodes.blend", "reader.onnx")
    )


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_fits_a_photo_outside_the_checkout(source, astronaut, tmp_path):
    def run(*command, **options):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, **options)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    requirement = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT)
        (requirement,) = tmp_path.glob("*.whl")
    # The libraries come from this environment; the package itself from what was just installed.
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", "site", requirement)
    installed = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    where = run(sys.executable, "-c", "from likeness import api; print(api.__file__)", env=installed)
    assert str(tmp_path) in where
    run(tmp_path / "site" / "bin" / "likeness", "fit", astronaut, "-o", "head.obj", env=installed)
    assert (tmp_path / "head.obj").stat().st_size > 100_000


@pytest.mark.slow
@pytest.mark.parametrize("platform", PLATFORMS)
def test_each_platforms_zip_is_valid_and_whole(application, platform, tmp_path):
    path = build_zip(platform, PYTHONS[0], tmp_path)
    done = application.call("--command", "extension", "validate", path)
    assert done.returncode == 0, done.stdout + done.stderr
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    for wanted in (
        "assets/head.npz",
        "assets/networks/face_landmark.tflite",
        "assets/reader.onnx",
        "NOTICES.md",
        "wheels/opencv_python_headless-*",
        "wheels/scipy-*cp311*",
    ):
        assert any(fnmatch(name, wanted) for name in names), wanted
    unwanted = ("*numpy*", "tests/*", "tools/*", "docs/*", "*.pyc")
    assert [name for name in names if any(fnmatch(name, pattern) for pattern in unwanted)] == []
    assert path.stat().st_size < 190_000_000  # OpenCV and the reader bring the Linux zip to 140 MB
