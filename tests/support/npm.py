"""Packages from npm, installed into `.cache/` when first needed."""

import shutil
import subprocess

import pytest

from .shared_data import CACHE


def installed(name, version):
    """The folder that holds the package in its `node_modules`."""
    npm, folder = shutil.which("npm"), CACHE / name
    if npm is None:
        pytest.skip(f"{name} needs Node.js and npm")
    if not (folder / "node_modules" / name).is_dir():
        folder.mkdir(parents=True, exist_ok=True)
        quiet = ["--no-save", "--no-package-lock", "--ignore-scripts", "--no-audit", "--no-fund"]
        subprocess.run([npm, "install", "--prefix", folder, *quiet, f"{name}@{version}"], check=True)
    return folder
