"""Fills in the normals of the blend shapes in a binary FBX 7 file. Blender writes them as zeros."""

import struct
import zlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..errors import warn_user

_MAGIC, _START = b"Kaydara FBX Binary  \0", 27  # the header's first bytes, and its length
_VERSIONS, _FIRST_WIDE = range(7100, 8000), 7500
# A record's header: where it ends, how many properties, their length, and its name's.
_NARROW, _WIDE = struct.Struct("<IIIB"), struct.Struct("<QQQB")
_ARRAY = struct.Struct("<cIII")  # the type, how many values, whether they are deflated, and their length
_FOOTER_ID, _FOOTER_END = 20, 140  # padding between these two aligns the second to 16 bytes
NormalsOf = Callable[[str, np.ndarray, np.ndarray], np.ndarray]


class _Record(NamedTuple):
    name: bytes
    property_count: int
    properties: bytes
    children: list["_Record"]
    closed: bool  # whether an empty record follows the children


def with_shape_normals(content: bytes, normals_of: NormalsOf) -> bytes:
    """`normals_of` takes a shape's name, its vertices (n,) and their offsets, and gives (n, 3) changes."""
    version = struct.unpack_from("<I", content, _START - 4)[0] if content.startswith(_MAGIC) else 0
    if version not in _VERSIONS:
        warn_user(
            "The blend shapes get no normals, as this Blender writes an unknown kind of FBX; "
            "have the engine calculate them, or export glTF"
        )
        return content
    layout = _WIDE if version >= _FIRST_WIDE else _NARROW
    records, end = _read(content, _START, len(content), layout)
    for shape in _shapes(records):
        fields = {child.name: number for number, child in enumerate(shape.children)}
        if {b"Indexes", b"Vertices", b"Normals"} <= fields.keys():
            vertices, offsets = (_array(shape.children[fields[one]]) for one in (b"Indexes", b"Vertices"))
            # Its properties are a 64-bit number, then the text "name\0\1Geometry".
            name = shape.properties[14:].partition(b"\0\1")[0].decode()
            normals = normals_of(name, vertices, offsets.reshape(-1, 3)).astype("<f8")
            packed = zlib.compress(normals.tobytes(), 1)
            filled = _ARRAY.pack(b"d", normals.size, 1, len(packed)) + packed
            shape.children[fields[b"Normals"]] = _Record(b"Normals", 1, filled, [], False)
    written = bytearray(content[:_START])
    _write(written, records, layout)
    written += content[end : end + layout.size + _FOOTER_ID]
    return bytes(written + bytes(16 - len(written) % 16) + content[-_FOOTER_END:])


def _shapes(records: list[_Record]) -> Iterator[_Record]:
    for objects in (record for record in records if record.name == b"Objects"):
        yield from (
            one for one in objects.children if one.name == b"Geometry" and one.properties.endswith(b"Shape")
        )


def _array(record: _Record) -> np.ndarray:
    kind, _, deflated, _ = _ARRAY.unpack_from(record.properties)
    values = record.properties[_ARRAY.size :]
    return np.frombuffer(zlib.decompress(values) if deflated else values, "<f8" if kind == b"d" else "<i4")


def _read(content: bytes, at: int, limit: int, layout: struct.Struct) -> tuple[list[_Record], int]:
    """The records up to `limit` or an empty one, and where they end."""
    records = []
    while at < limit and (header := layout.unpack_from(content, at))[0]:
        end, count, length, name_length = header
        start = at + layout.size + name_length
        children, last = _read(content, start + length, end, layout)
        name, at = content[start - name_length : start], end
        records.append(_Record(name, count, content[start : start + length], children, last < end))
    return records, at


def _write(written: bytearray, records: list[_Record], layout: struct.Struct) -> None:
    for name, count, properties, children, closed in records:
        start = len(written)
        written += bytes(layout.size) + name + properties
        _write(written, children, layout)
        written += bytes(layout.size * closed)
        layout.pack_into(written, start, len(written), count, len(properties), len(name))
