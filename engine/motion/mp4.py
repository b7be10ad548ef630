"""Which way up an MP4 or QuickTime video is shown. Phones store it as the sensor lies, with a matrix."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

_TURNS = {(0, 1, -1, 0): 1, (-1, 0, 0, -1): 2, (0, -1, 1, 0): 3}  # by the signs of the matrix
_MOST_BOXES = 10_000


def clockwise_turns(path: Path) -> int:
    """Quarter turns that make the first picture track upright; 0 for any other kind of file."""
    with path.open("rb") as file:
        for end in _box_ends(file, 0, path.stat().st_size, b"moov", b"trak", b"tkhd"):
            file.seek(max(end - 44, 0))  # both versions of the header end with the matrix and the size
            a, b, _, c, d, _, _, _, _, width, _ = struct.unpack(">11i", file.read(44).ljust(44, b"\0"))
            if width:
                return _TURNS.get(tuple(np.sign([a, b, c, d])), 0)
    return 0


def _box_ends(file: BinaryIO, start: int, end: int, *kinds: bytes) -> Iterator[int]:
    """Of each box that is nested as `kinds` are."""
    if not kinds:
        yield end
        return
    for _ in range(_MOST_BOXES):
        file.seek(start)
        size, kind, long_size = struct.unpack(">I4sQ", file.read(16).ljust(16, b"\0"))
        header, size = (16, long_size) if size == 1 else (8, size or end - start)
        if not header <= size <= end - start:
            return
        if kind == kinds[0]:
            yield from _box_ends(file, start + header, start + size, *kinds[1:])
        start += size
