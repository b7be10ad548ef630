"""The Khronos glTF validator, installed from npm into `.cache/` when first needed."""

import json
import shutil
import subprocess

import pytest

from .shared_data import CACHE

_PACKAGE = "gltf-validator@2.0.0-dev.3.10"
_SCRIPT = """
const fs = require("fs"), path = require("path"), file = process.argv[1];
const read = name => new Uint8Array(fs.readFileSync(name));
const beside = async uri => read(path.join(path.dirname(file), decodeURIComponent(uri)));
require("gltf-validator").validateBytes(read(file), {externalResourceFunction: beside})
    .then(report => console.log(JSON.stringify(report)));
"""


def validate(path):
    npm, folder = shutil.which("npm"), CACHE / "gltf-validator"
    if npm is None:
        pytest.skip("the glTF validator needs Node.js and npm")
    if not (folder / "node_modules" / "gltf-validator").is_dir():
        folder.mkdir(parents=True, exist_ok=True)
        quiet = ["--no-save", "--no-package-lock", "--ignore-scripts", "--no-audit", "--no-fund"]
        subprocess.run([npm, "install", "--prefix", folder, *quiet, _PACKAGE], check=True)
    return json.loads(subprocess.check_output(["node", "-e", _SCRIPT, path], cwd=folder))
