"""Mending binary FBX files of each layout."""

import struct
import zlib

import numpy as np
import pytest

from likeness.engine.errors import LikenessWarning
from likeness.engine.exporting.fbx import mended_fbx

OFFSETS = np.array([[0.0, 1, 2], [3, 4, 5]])


def array(kind, values):
    return kind + struct.pack("<III", values.size, 0, values.nbytes) + values.tobytes()


def fbx(version):
    """Return a file with one blend shape. From version 7500 the records' headers are 64 bits wide."""
    header = struct.Struct("<QQQB" if version >= 7500 else "<IIIB")

    def record(start, name, properties, children=()):
        body = name + properties
        for child in children:
            body += record(start + header.size + len(body), *child)
        body += bytes(header.size * bool(children))
        return header.pack(start + header.size + len(body), 1, len(properties), len(name)) + body

    names = b"".join(b"S" + struct.pack("<I", len(one)) + one for one in (b"smile\0\1Geometry", b"Shape"))
    fields = [(b"Indexes", array(b"i", np.array([4, 7], "<i4")))]
    fields += [(b"Vertices", array(b"d", OFFSETS)), (b"Normals", array(b"d", 0 * OFFSETS))]
    start = b"Kaydara FBX Binary  \0\x1a\0" + struct.pack("<I", version)
    objects = record(len(start), b"Objects", b"", [(b"Geometry", b"L" + bytes(8) + names, fields)])
    return start + objects + bytes(header.size + 200)


@pytest.mark.parametrize("version", [7400, 7500, 7700])
def test_normals_are_filled_in(version):
    def normals_of(name, vertices, offsets):
        assert (name, vertices.tolist()) == ("smile", [4, 7])
        return -offsets

    content = mended_fbx(fbx(version), normals_of)
    packed = content[content.index(b"Normals") + len("Normals") + 13 :]
    assert np.array_equal(np.frombuffer(zlib.decompressobj().decompress(packed)), -OFFSETS.ravel())
    assert mended_fbx(content, normals_of) == content


@pytest.mark.parametrize("content", [fbx(6100), b"; FBX 7.4.0 project file"], ids=["old", "text"])
def test_another_kind_is_left_as_it_is_with_a_warning(content):
    with pytest.warns(LikenessWarning, match="no normals"):
        assert mended_fbx(content, None) == content
