"""Which way up an MP4 or QuickTime video is shown. Phones store it as the sensor lies, with a matrix."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

_TURNS = {(0, 1, -1, 0): 1, (-1, 0, 0, -1): 2, (0, -1, 1, 0): 3}  # by the signs of the matrix
_MOST_BOXES = 10_000


def clockwise_turns(path: Path) -> int:
    """Quarter turns that make the first picture track upright; 0 for any other kind of file."""
    with path.open("rb") as file:
        for _, end in _boxes(file, 0, path.stat().st_size, b"moov", b"trak", b"tkhd"):
            file.seek(max(end - 44, 0))  # both versions of the header end with the matrix and the size
            a, b, _, c, d, _, _, _, _, width, _ = struct.unpack(">11i", file.read(44).ljust(44, b"\0"))
            if width:
                return _TURNS.get((_sign(a), _sign(b), _sign(c), _sign(d)), 0)
    return 0


def _sign(value: int) -> int:
    return (value > 0) - (value < 0)


def _boxes(file: BinaryIO, start: int, end: int, *kinds: bytes) -> Iterator[tuple[int, int]]:
    """Where the content starts and ends, of each box that is nested as `kinds` are."""
    if not kinds:
        yield start, end
        return
    for _ in range(_MOST_BOXES):
        file.seek(start)
        size, kind, long_size = struct.unpack(">I4sQ", file.read(16).ljust(16, b"\0"))
        header, size = (16, long_size) if size == 1 else (8, size or end - start)
        if not header <= size <= end - start:
            return
        if kind == kinds[0]:
            yield from _boxes(file, start + header, start + size, *kinds[1:])
        start += size
