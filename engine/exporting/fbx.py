"""Mends what Blender writes wrongly in a binary FBX 7 file: blend shapes' normals, and specular colours."""

import struct
import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..errors import warn_user
from ..srgb import to_srgb

_MAGIC, _START = b"Kaydara FBX Binary  \0", 27  # the header's first bytes, and its length
_VERSIONS, _FIRST_WIDE = range(7100, 8000), 7500
# A record's header: where it ends, how many properties, their length, and its name's.
_NARROW, _WIDE = struct.Struct("<IIIB"), struct.Struct("<QQQB")
_ARRAY = struct.Struct("<cIII")  # the type, how many values, whether they are deflated, and their length
_FOOTER_ID, _FOOTER_END = 20, 140  # padding between these two aligns the second to 16 bytes
_USUAL_FACTOR, _REFLECTANCE = 0.25, 0.16  # FBX's default SpecularFactor, and the reflectance at 1
NormalsOf = Callable[[str, np.ndarray, np.ndarray], np.ndarray]


class _Record(NamedTuple):
    name: bytes
    property_count: int
    properties: bytes
    children: list["_Record"]
    closed: bool  # whether an empty record follows the children


def mended_fbx(content: bytes, normals_of: NormalsOf) -> bytes:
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
    for geometry in _objects(records, b"Geometry"):
        if geometry.properties.endswith(b"Shape"):
            _fill_normals(geometry, normals_of)
    for material in _objects(records, b"Material"):
        _dim_highlights(material)
    written = bytearray(content[:_START])
    _write(written, records, layout)
    written += content[end : end + layout.size + _FOOTER_ID]
    return bytes(written + bytes(16 - len(written) % 16) + content[-_FOOTER_END:])


def _objects(records: list[_Record], kind: bytes) -> list[_Record]:
    return [one for top in records if top.name == b"Objects" for one in top.children if one.name == kind]


def _fill_normals(shape: _Record, normals_of: NormalsOf) -> None:
    """Blender writes them as zeros."""
    fields = {child.name: number for number, child in enumerate(shape.children)}
    if {b"Indexes", b"Vertices", b"Normals"} <= fields.keys():
        vertices, offsets = (_array(shape.children[fields[one]]) for one in (b"Indexes", b"Vertices"))
        # Its properties are a 64-bit number, then the text "name\0\1Geometry".
        name = shape.properties[14:].partition(b"\0\1")[0].decode()
        normals = normals_of(name, vertices, offsets.reshape(-1, 3)).astype("<f8")
        packed = zlib.compress(normals.tobytes(), 1)
        filled = _ARRAY.pack(b"d", normals.size, 1, len(packed)) + packed
        shape.children[fields[b"Normals"]] = _Record(b"Normals", 1, filled, [], False)


def _dim_highlights(material: _Record) -> None:
    """Blender copies the diffuse colour, white under an image. three.js takes that for the reflectance."""
    for settings in (one.children for one in material.children if one.name == b"Properties70"):
        # A setting starts with its name as counted text, and ends with its numbers, each "D" and a double.
        places = {one.properties[5 : 5 + one.properties[1]]: number for number, one in enumerate(settings)}
        factor = _USUAL_FACTOR
        if b"SpecularFactor" in places:
            (factor,) = struct.unpack("<d", settings[places[b"SpecularFactor"]].properties[-8:])
        if (place := places.get(b"SpecularColor")) is not None:
            grey = struct.pack("<cd", b"D", float(to_srgb(np.array(_REFLECTANCE * factor))) / 255) * 3
            settings[place] = settings[place]._replace(
                properties=settings[place].properties[: -len(grey)] + grey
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
