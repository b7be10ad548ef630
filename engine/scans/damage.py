"""Damage in a scan file that Blender's importers pass over: they read half a file, and turn NaN into zero."""

import re
from pathlib import Path

import numpy as np

from ..errors import LikenessError

_CUT = "is damaged or cut short; copy or export the scan again"
_NAN = "has coordinates that are NaN or infinite; remove those points or export the scan again"
_PLY_TYPES = {
    name: kind
    for kind, names in (
        ("u1", "char uchar int8 uint8"),
        ("u2", "short ushort int16 uint16"),
        ("u4", "int uint int32 uint32"),
        ("f4", "float float32"),
        ("f8", "double float64"),
    )
    for name in names.split()
}


def check_whole(path: Path) -> None:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise LikenessError(f"Cannot read {path}: {error.strerror}; check the path") from error
    if not content.strip():
        raise LikenessError(f"{path.name} is empty; export the scan again")
    check = {".ply": _ply_fault, ".stl": _stl_fault, ".obj": _obj_fault}.get(path.suffix.lower())
    try:
        fault = check and check(content)
    except (KeyError, IndexError, ValueError):  # a header that makes no sense
        fault = _CUT
    if fault:
        raise LikenessError(f"{path.name} {fault}")


def _has_nan(text: bytes, line_start: bytes) -> bool:
    """In the first three numbers after `line_start`."""
    text = text.lower()
    pattern = rb"^[ \t]*" + line_start + rb"(?:\S+[ \t]+){0,2}[-+]?(?:nan|inf)"
    return (b"nan" in text or b"inf" in text) and re.search(pattern, text, re.M) is not None


def _ply_fault(content: bytes) -> str | None:
    end = re.search(rb"end_header[ \t]*\r?\n", content[:100_000])
    if end is None or not content.startswith(b"ply"):
        return _CUT
    header, body = content[: end.start()].decode("latin-1"), content[end.end() :]
    elements = [
        (name, int(count), [line.split()[1:] for line in lines.splitlines() if line.startswith("property ")])
        for name, count, lines in re.findall(
            r"^element (\S+) +(\d+)(.*?)(?=^element|\Z)", header, re.M | re.S
        )
        if int(count)
    ]
    if not elements:
        return None
    if "format ascii" in header:
        last, fields = body.rstrip().rpartition(b"\n")[2].split(), elements[-1][2]
        columns = len(fields) + (int(last[0]) if fields[0][0] == "list" else 0)
        if body.rstrip().count(b"\n") + 1 < sum(count for _, count, _ in elements) or len(last) < columns:
            return _CUT
        return _NAN if _has_nan(body, b"") else None

    order, start = ">" if "big_endian" in header else "<", 0
    for name, count, fields in elements:
        if any(field[0] == "list" for field in fields):
            start += count * sum(map(_least_bytes, fields))
            break
        layout = np.dtype([(field[1], order + _PLY_TYPES[field[0]]) for field in fields])
        rows = np.frombuffer(body, layout, count, start)
        if name == "vertex" and not all(np.isfinite(rows[axis]).all() for axis in "xyz"):
            return _NAN
        start += rows.nbytes
    return _CUT if start > len(body) else None


def _least_bytes(field: list[str]) -> int:
    """A polygon has three corners at the least."""
    if field[0] != "list":
        return np.dtype(_PLY_TYPES[field[0]]).itemsize
    return _least_bytes(field[1:]) + 3 * _least_bytes(field[2:]) * field[3].startswith("vertex_ind")


def _stl_fault(content: bytes) -> str | None:
    if len(content) >= 84 + 50 * int.from_bytes(content[80:84], "little"):
        return None
    if not (content.lstrip().lower().startswith(b"solid") and b"endsolid" in content[-1000:].lower()):
        return _CUT
    return _NAN if _has_nan(content, rb"vertex[ \t]+") else None


def _obj_fault(content: bytes) -> str | None:
    """Only a cut within a line can be told: the format has no count and no end mark."""
    last = content[-2000:].rpartition(b"\n")[2].partition(b"#")[0].split()
    if last and last[0] in (b"v", b"vn", b"vt", b"f"):
        same_form = len({corner.count(b"/") for corner in last[1:]}) == 1 and not last[-1].endswith(b"/")
        if len(last) < (3 if last[0] == b"vt" else 4) or not same_form:
            return _CUT
    return _NAN if _has_nan(content, rb"v[ \t]+") else None
