"""Saving a head by the suffix of the file's name."""

from pathlib import Path

import numpy as np
from bpy.types import Object

from ..engine.errors import LikenessError
from ..engine.storage import check_writable, staged
from ..scene.files import save_blend
from ..scene.head import head_model
from ..scene.keys import head_vertices

SUFFIXES = (".blend", ".obj")


def check_output(path: Path) -> None:
    """Fail before the work is done, not after."""
    if path.suffix.lower() not in SUFFIXES:
        raise LikenessError(f"Cannot save a head as {path.name}; use {', '.join(SUFFIXES)}")
    check_writable(path)


def write_head(head: Object, path: Path) -> None:
    check_output(path)
    if path.suffix.lower() == ".blend":
        save_blend(path)
        return
    model = head_model(head)
    with staged(path) as scratch, scratch.open("w") as stream:
        np.savetxt(stream, head_vertices(head) / 1000, "v %.6f %.6f %.6f")
        np.savetxt(stream, model.triangles + 1, "f %d %d %d")
