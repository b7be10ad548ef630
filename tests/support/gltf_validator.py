"""The Khronos glTF validator."""

import json
import subprocess

from .npm import installed

_SCRIPT = """
const fs = require("fs"), path = require("path"), file = process.argv[1];
const read = name => new Uint8Array(fs.readFileSync(name));
const beside = async uri => read(path.join(path.dirname(file), decodeURIComponent(uri)));
require("gltf-validator").validateBytes(read(file), {externalResourceFunction: beside})
    .then(report => console.log(JSON.stringify(report)));
"""


def validate(path):
    folder = installed("gltf-validator", "2.0.0-dev.3.10")
    return json.loads(subprocess.check_output(["node", "-e", _SCRIPT, path], cwd=folder))


def complaints(path):
    """Its errors and warnings."""
    return [message for message in validate(path)["issues"]["messages"] if message["severity"] < 2]
