"""What users install: the wheel, the git URL and the extension zips."""

import os
import subprocess
import sys
import tomllib
import zipfile
from fnmatch import fnmatch

import pytest

from likeness.tools.extension import PLATFORMS, PYTHONS, ROOT, build_zip


def test_the_manifest_and_the_package_agree():
    manifest, project = (
        tomllib.loads((ROOT / n).read_text()) for n in ("blender_manifest.toml", "pyproject.toml")
    )
    assert (manifest["id"], manifest["version"]) == (
        project["project"]["name"],
        project["project"]["version"],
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
        "NOTICES.md",
        "wheels/scipy-*cp311*",
    ):
        assert any(fnmatch(name, wanted) for name in names), wanted
    assert not any("numpy" in name or name.startswith("tests") for name in names)
