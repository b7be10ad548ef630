"""Heads that the first release (commit bb68410) saved, byte for byte: `fixtures/version_1/heads.tar.xz`.

Most of such a file is the 150 component keys, which are the first built-in model's own numbers. They are
blanked in the archive and filled in again here, and a checksum proves that the file is as it was saved.
`fixtures/version_1/save_heads.py` made the files; run this module on its folder to pack them.
"""

import hashlib
import io
import json
import sys
import tarfile
from pathlib import Path

import numpy as np

from likeness.engine.models.files import built_in_model

ARCHIVE = Path(__file__).parents[1] / "fixtures" / "version_1" / "heads.tar.xz"
NAMES = ("astronaut", "scan", "tracked")


def _component_keys():
    """The bytes of each, as that release computed them."""
    model = built_in_model("built-in-1")
    basis, *offsets = (
        shape[:, [0, 2, 1]] * np.float32([0.001, -0.001, 0.001]) for shape in (model.mean, *model.identity)
    )
    return [(basis + one + np.float32(0)).astype("<f4").tobytes() for one in offsets]


def unpack(folder):
    """Write NAME.blend for each of NAMES, and NAME.npy: the vertices that the release showed."""
    keys = _component_keys()
    with tarfile.open(ARCHIVE) as archive:
        files = {member.name: bytearray(archive.extractfile(member).read()) for member in archive}
    for name, entry in json.loads(files.pop("blanks.json")).items():
        for start, key in zip(entry["starts"], keys, strict=True):
            files[name][start : start + len(key)] = key
        assert hashlib.sha256(files[name]).hexdigest() == entry["sha256"]
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return folder


def pack(folder):
    keys, blanks = _component_keys(), {}
    files = {f"{n}.{kind}": (folder / f"{n}.{kind}").read_bytes() for kind in ("blend", "npy") for n in NAMES}
    for name in (f"{name}.blend" for name in NAMES):
        content = bytearray(files[name])
        starts = [content.index(key) for key in keys]
        blanks[name] = {"sha256": hashlib.sha256(content).hexdigest(), "starts": starts}
        for start, key in zip(starts, keys, strict=True):
            content[start : start + len(key)] = bytes(len(key))
        files[name] = content
    with tarfile.open(ARCHIVE, "w:xz", preset=9) as archive:
        for name, content in (files | {"blanks.json": json.dumps(blanks).encode()}).items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))


if __name__ == "__main__":
    pack(Path(sys.argv[1]))
