"""Builds the extension zips: one for each platform and Python line, with its wheels."""

import argparse
import json
import platform
import re
import sys
import tomllib
import zipfile
from pathlib import Path

from .downloads import ROOT, fetch_networks, fetch_wheel

PYTHONS = ("3.11", "3.13")  # of Blender 4.2 to 5.0, and of 5.1 and later
PLATFORMS = {
    "linux-x64": ("manylinux_2_28_x86_64", "manylinux_2_27_x86_64", "manylinux2014_x86_64"),
    "windows-x64": ("win_amd64",),
    "macos-arm64": ("macosx_13_0_arm64",),
    "macos-x64": ("macosx_13_0_x86_64",),
}
_BUNDLED = ("opencv-python-headless", "pi-heif", "pillow", "pymediainfo", "scipy", "threadpoolctl", "tqdm")


def host_platform() -> str:
    system = {"darwin": "macos", "win32": "windows"}.get(sys.platform, "linux")
    return f"{system}-{'arm64' if platform.machine().lower() in ('arm64', 'aarch64') else 'x64'}"


def package_files() -> list[Path]:
    """What the Python wheel holds too."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    names = project["tool"]["hatch"]["build"]["targets"]["wheel"]["only-include"]
    entries = [ROOT / name for name in (*names, *project["project"]["license-files"])]
    paths = [path for entry in entries for path in (entry, *entry.rglob("*"))]
    return sorted({path for path in paths if path.is_file() and "__pycache__" not in path.parts})


def bundled_pins() -> list[str]:
    """Return the requirement, with its version, of each wheel in the zips."""
    pins = (ROOT / "tools" / "requirements.txt").read_text(encoding="utf-8")
    return [re.findall(rf"^{name}==\S+", pins, re.MULTILINE)[0] for name in _BUNDLED]


def build_zip(target: str, python: str, folder: Path) -> Path:
    wheels = [fetch_wheel(pin, python, PLATFORMS[target]) for pin in bundled_pins()]
    fetch_networks()
    manifest = (ROOT / "blender_manifest.toml").read_text(encoding="utf-8")
    listed = json.dumps([f"./wheels/{wheel.name}" for wheel in wheels], indent=2)
    path = folder / f"likeness-{tomllib.loads(manifest)['version']}-{target}-python{python}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(
            "blender_manifest.toml", f'platforms = ["{target}"]\nwheels = {listed}\n\n{manifest}'
        )
        for file in package_files():
            archive.write(file, file.relative_to(ROOT))
        for wheel in wheels:
            archive.write(wheel, f"wheels/{wheel.name}", zipfile.ZIP_STORED)
    return path


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/dev.py build", description=__doc__)
    parser.add_argument("--platform", nargs="+", choices=PLATFORMS, default=PLATFORMS)
    parser.add_argument("--python", nargs="+", choices=PYTHONS, default=PYTHONS)
    options = parser.parse_args()
    for target in options.platform:
        for python in options.python:
            print(build_zip(target, python, ROOT / "dist"))


if __name__ == "__main__":
    main()
