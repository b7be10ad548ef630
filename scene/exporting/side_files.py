"""Names for the texture files beside a .gltf or .obj, which no other export in that folder can have."""

import hashlib
import os
import re
from pathlib import Path

import bpy

_LONGEST_PART = 60


def texture_file(export: Path, image_name: str, suffix: str) -> Path:
    """A file that does not exist yet in the export's scratch folder: `ann-obj-Head_texture.jpg`."""
    stem = export.stem
    if not re.fullmatch(rf"[\w.-]{{1,{_LONGEST_PART}}}", stem, re.ASCII):  # readers of .mtl trip over others
        digest = hashlib.sha256(os.fsencode(stem)).hexdigest()[:8]
        stem = f"{bpy.path.clean_name(stem)[:_LONGEST_PART]}_{digest}"
    name = f"{stem}-{export.suffix[1:].lower()}-{bpy.path.clean_name(image_name)[:_LONGEST_PART]}"
    while (file := export.with_name(name + suffix)).exists():
        name += "_"
    return file
