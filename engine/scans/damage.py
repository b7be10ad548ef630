"""What to refuse before Blender's importers see a scan file.

They read half a file without a word, turn NaN into zero, and set aside whatever room a header asks for.
"""

import codecs
import json
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from mmap import ACCESS_READ, mmap
from pathlib import Path

import numpy as np

from ..errors import LikenessError
from ..files.text import text_blocks
from .scan import MAX_POINTS, TOO_LARGE_FOR_MEMORY, TOO_MANY_POINTS

MAX_SCAN_BYTES = 4_000_000_000
_MOST_POLYGONS = 2 * MAX_POINTS  # as a mesh of triangles has
_CHUNK_BYTES = 1 << 24
_MEMORY_PER_BYTE = 3  # of the file: what importing it takes, roughly
# A line of numbers with decimal commas, as an exporter writes in some locales.
_COMMA_LINE = (
    r"(?m)^(?=.*,)[ \t]*(?:[a-z]+[ \t]+){0,2}(?:[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?(?:[ \t\r]+|$)){2,}$"
)
_CUT = "is damaged or cut short; copy or export the scan again"
_EMPTY = "is empty; export the scan again"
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


_Element = tuple[str, int, list[list[str]]]  # of a PLY: its name, count, and the words of each property


def check_size(path: Path) -> None:
    try:
        size = path.stat().st_size
    except OSError as error:
        raise LikenessError(f"Cannot read {path}: {error.strerror}; check the path") from error
    if not size:
        raise LikenessError(f"{path.name} {_EMPTY}")
    if size > MAX_SCAN_BYTES:
        raise LikenessError(
            f"{path.name} is over {MAX_SCAN_BYTES // 10**9} GB; crop it to the head, or thin it out"
        )


@contextmanager
def in_plain_text(path: Path) -> Iterator[Path]:
    """Yield the file, or a plain UTF-8 copy of an OBJ, PLY or STL that Blender would misread."""
    check_size(path)
    if not _needs_copy(path):
        yield path
        return
    # An OBJ's materials are found by a relative path, which cannot lead to another drive.
    beside = path.resolve().drive != Path(tempfile.gettempdir()).resolve().drive
    try:
        with tempfile.TemporaryDirectory(dir=path.parent if beside else None) as folder:
            copy = Path(folder).resolve() / path.name
            back = Path(os.path.relpath(path.parent.resolve(), copy.parent)).as_posix()
            with copy.open("w", encoding="utf-8", newline="\n") as file:
                for text in text_blocks(path, MAX_SCAN_BYTES):
                    text = re.sub(r'(?m)^mtllib[ \t]+"?', lambda word: f"{word[0]}{back}/", text)
                    text = re.sub(_COMMA_LINE, lambda line: line[0].replace(",", "."), text)
                    file.write(re.sub(r"[ \t]+\n", "\n", text))
            yield copy
    except OSError as error:
        raise LikenessError(f"Cannot convert {path.name}; save it as UTF-8 without a BOM") from error


def _needs_copy(path: Path) -> bool:
    """Whether a text format has a byte-order mark, old Mac line ends, padded lines or decimal commas."""
    if path.suffix.lower() not in (".obj", ".ply", ".stl") or not os.access(path, os.R_OK):
        return False
    with path.open("rb") as file:
        start = file.read(4000)
    marked = start.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    odd_lines = (b"\r" in start and b"\n" not in start) or start.startswith((b"ply ", b"ply\t"))
    odd_lines |= bool(re.search(_COMMA_LINE, start.decode("latin-1")))
    return marked or (odd_lines and b"\0" not in start and b"format binary" not in start)


def check_whole(path: Path) -> None:
    """Refuse a file that is empty, cut short or too large, or that holds NaN coordinates."""
    check_size(path)
    checks = {
        ".ply": _ply_fault,
        ".stl": _stl_fault,
        ".obj": _obj_fault,
        ".glb": _gltf_fault,
        ".gltf": _gltf_fault,
    }
    try:
        with path.open("rb") as file, mmap(file.fileno(), 0, access=ACCESS_READ) as content:
            check = checks.get(path.suffix.lower(), lambda _: None)
            fault = check(content) if re.search(rb"\S", content) else _EMPTY
    except OSError as error:
        raise LikenessError(f"Cannot read {path}: {error.strerror}; check the path") from error
    except (LookupError, ValueError, TypeError, AttributeError, RecursionError):  # a senseless header
        fault = _CUT
    if fault:
        raise LikenessError(f"{path.name} {fault}")


def check_memory(path: Path) -> None:
    """Ask for the memory that importing will take, as Blender crashes if it is refused some."""
    try:
        np.empty(_MEMORY_PER_BYTE * path.stat().st_size, np.uint8)
    except MemoryError:
        raise LikenessError(f"{path.name} {TOO_LARGE_FOR_MEMORY}") from None


def _whole_lines(content: mmap, start: int = 0) -> Iterator[bytes]:
    """Yield the content in pieces of whole lines, so that a large file is never copied whole."""
    while start < len(content):
        end = content.find(b"\n", start + _CHUNK_BYTES) + 1 or len(content)
        yield content[start:end]
        start = end


def _has_nan(content: mmap, line_start: bytes, start: int = 0) -> bool:
    """Whether a NaN or an infinity is among the first three numbers after `line_start`."""
    pattern = rb"^[ \t]*" + line_start + rb"(?:\S+[ \t]+){0,2}[-+]?(?:nan|inf)"
    texts = (piece.lower() for piece in _whole_lines(content, start))
    return any((b"nan" in text or b"inf" in text) and re.search(pattern, text, re.M) for text in texts)


def _ply_fault(content: mmap) -> str | None:
    end = re.search(rb"end_header[ \t]*\r?\n", content[:100_000])
    if end is None or content[:3] != b"ply":
        return _CUT
    header = content[: end.start()].decode("latin-1")
    elements = [
        (name, int(count), [line.split()[1:] for line in lines.splitlines() if line.startswith("property ")])
        for name, count, lines in re.findall(
            r"^element\s+(\S+)\s+(\S+)(.*?)(?=^element|\Z)", header, re.M | re.S
        )
        if int(count)
    ]
    if any(count < 0 for _, count, _ in elements):
        return _CUT
    if any(count > (MAX_POINTS if name == "vertex" else _MOST_POLYGONS) for name, count, _ in elements):
        return TOO_MANY_POINTS
    if not elements:
        return None
    if "format ascii" in header:
        return _text_ply_fault(content, end.end(), elements)
    return _binary_ply_fault(content, end.end(), elements, ">" if "big_endian" in header else "<")


def _text_ply_fault(content: mmap, start: int, elements: list[_Element]) -> str | None:
    tail, fields = content[max(start, len(content) - 100_000) :], elements[-1][2]
    last = tail.rstrip().rpartition(b"\n")[2].split()
    lines = sum(piece.count(b"\n") for piece in _whole_lines(content, start))
    lines += 1 - tail[len(tail.rstrip()) :].count(b"\n")
    columns = len(fields) + (int(last[0]) if fields[0][0] == "list" else 0)
    if lines < sum(count for _, count, _ in elements) or len(last) < columns:
        return _CUT
    return _NAN if _has_nan(content, b"", start) else None


def _binary_ply_fault(content: mmap, start: int, elements: list[_Element], order: str) -> str | None:
    for name, count, fields in elements:
        end = start + count * sum(map(_least_bytes, fields))
        if end > len(content):
            return _CUT
        if any(field[0] == "list" for field in fields):  # where the next element starts is then unknown
            break
        if name == "vertex":
            layout = np.dtype([(field[1], order + _PLY_TYPES[field[0]]) for field in fields])
            step = max(_CHUNK_BYTES // max(layout.itemsize, 1), 1) * layout.itemsize
            for first in range(start, end, step):
                rows = np.frombuffer(content[first : min(first + step, end)], layout)
                if not all(np.isfinite(rows[axis]).all() for axis in "xyz"):
                    return _NAN
        start = end
    return None


def _least_bytes(field: list[str]) -> int:
    """The fewest bytes that a PLY property takes in each row; a polygon has three corners or more."""
    if field[0] != "list":
        return np.dtype(_PLY_TYPES[field[0]]).itemsize
    return _least_bytes(field[1:]) + 3 * _least_bytes(field[2:]) * field[3].startswith("vertex_ind")


def _stl_fault(content: mmap) -> str | None:
    if len(content) >= 84 + 50 * int.from_bytes(content[80:84], "little"):
        return None
    if not (content[:1000].lstrip().lower().startswith(b"solid") and b"endsolid" in content[-1000:].lower()):
        return _CUT
    return _NAN if _has_nan(content, rb"vertex[ \t]+") else None


def _obj_fault(content: mmap) -> str | None:
    """Only a cut within a line can be told: the format has no count and no end mark."""
    last = content[-2000:].rpartition(b"\n")[2].partition(b"#")[0].split()
    if last and last[0] in (b"v", b"vn", b"vt", b"f"):
        same_form = len({corner.count(b"/") for corner in last[1:]}) == 1 and not last[-1].endswith(b"/")
        if len(last) < (3 if last[0] == b"vt" else 4) or not same_form:
            return _CUT
    return _NAN if _has_nan(content, rb"v[ \t]+") else None


def _gltf_fault(content: mmap) -> str | None:
    """An accessor with no buffer stands for zeros, so a small file can ask for any amount of memory."""
    binary = content[:4] == b"glTF"
    document = json.loads(
        content[20 : 20 + int.from_bytes(content[12:16], "little")] if binary else content[:]
    )
    counts = [accessor["count"] for accessor in document.get("accessors", ())]
    parts = [part["attributes"] for mesh in document.get("meshes", ()) for part in mesh["primitives"]]
    points = sum(counts[index] for index in {part["POSITION"] for part in parts if "POSITION" in part})
    return TOO_MANY_POINTS if points > MAX_POINTS or max(counts, default=0) > 3 * _MOST_POLYGONS else None
