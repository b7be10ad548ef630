"""The nested boxes of MP4, QuickTime, HEIC and AVIF files (ISO/IEC 14496-12)."""

import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

_MOST_BOXES = 10_000


class Box(NamedTuple):
    kind: bytes
    start: int  # of the content, after the header
    end: int


def boxes(file: BinaryIO, start: int, end: int) -> Iterator[Box]:
    """The boxes that follow each other between two offsets, up to the first damaged one."""
    for _ in range(_MOST_BOXES):
        file.seek(start)
        size, kind, long_size = struct.unpack(">I4sQ", file.read(16).ljust(16, b"\0"))
        header, size = (16, long_size) if size == 1 else (8, size or end - start)
        if not header <= size <= end - start:
            return
        yield Box(kind, start + header, start + size)
        start += size


def nested_boxes(file: BinaryIO, start: int, end: int, *kinds: bytes) -> Iterator[Box]:
    """Each box at the end of a path of kinds, such as `moov`, `trak`, `tkhd`."""
    for box in boxes(file, start, end):
        if box.kind == kinds[0]:
            yield from nested_boxes(file, box.start, box.end, *kinds[1:]) if kinds[1:] else [box]
