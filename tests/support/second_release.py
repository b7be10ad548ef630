"""A head that the second release (commit d219bba) saved: `fixtures/version_2/head.tar.xz`.

Most of the file is shape keys that follow from `built-in-2` alone. They are blanked in the archive
and filled in again here. They come from a linear solve, whose last bits differ between machines, so a sample
of each is compared instead of a checksum. `fixtures/version_2/save_head.py` made the file; run this module on
its folder to pack it.
"""

import io
import sys
import tarfile
from pathlib import Path

import bpy
import numpy as np

from likeness.engine.models.files import built_in_model
from likeness.scene.base.arrays import read_values
from likeness.scene.models.head import create_head

ARCHIVE = Path(__file__).parents[1] / "fixtures" / "version_2" / "head.tar.xz"
_SAMPLED = np.s_[:, ::400]


def _keys(head, names):
    """(keys, vertices, 3) in metres, as the file holds them."""
    blocks = head.data.shape_keys.key_blocks
    return np.array([read_values(blocks[name].data, "co", 3) for name in names], "<f4")


def _new_head():
    bpy.ops.wm.read_homefile(use_empty=True)
    return create_head(built_in_model("built-in-2"))


def unpack(folder):
    """Write astronaut.blend, and shown.npz: what the release showed at frames 1 and 10. Empties the scene."""
    with tarfile.open(ARCHIVE) as archive:
        files = {member.name: bytearray(archive.extractfile(member).read()) for member in archive}
    blanks = np.load(io.BytesIO(files.pop("blanks.npz")))
    keys = _keys(_new_head(), blanks["names"].tolist())
    assert np.abs(keys[_SAMPLED] - blanks["sample"]).max() < 1e-7
    for start, key in zip(blanks["starts"], keys, strict=True):
        files["astronaut.blend"][start : start + key.nbytes] = key.tobytes()
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return folder


def pack(folder):
    new = _new_head()
    names = np.array(new.data.shape_keys.key_blocks.keys()[1:])
    fresh = _keys(new, names.tolist())
    bpy.ops.wm.open_mainfile(filepath=str(folder / "astronaut.blend"))
    keys = _keys(bpy.data.objects["astronaut"], names.tolist())
    alike = np.abs(keys - fresh).max((1, 2)) < 1e-7
    names, keys = names[alike], keys[alike]
    files = {name: bytearray((folder / name).read_bytes()) for name in ("astronaut.blend", "shown.npz")}
    starts = []
    for key in keys:
        starts.append(start := files["astronaut.blend"].rindex(key.tobytes()))
        files["astronaut.blend"][start : start + key.nbytes] = bytes(key.nbytes)
    np.savez(blanks := io.BytesIO(), names=names, starts=starts, sample=keys[_SAMPLED])
    with tarfile.open(ARCHIVE, "w:xz", preset=9) as archive:
        for name, content in (files | {"blanks.npz": blanks.getvalue()}).items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))


if __name__ == "__main__":
    pack(Path(sys.argv[1]))
