"""The directories of tags in a TIFF, and in the camera RAW formats that are built like one."""

import io
from typing import BinaryIO

from PIL import TiffImagePlugin
from PIL.ExifTags import Base as Tag

Tags = dict[int, tuple[int, ...]]
_MOST_DIRECTORIES = 64
_WANTED = (
    *(Tag.NewSubfileType, Tag.ImageWidth, Tag.ImageLength, Tag.BitsPerSample, Tag.SampleFormat),
    *(Tag.PhotometricInterpretation, Tag.StripOffsets, Tag.TileOffsets, Tag.SubIFDs, Tag.DNGVersion),
)


def is_tiff(start: bytes) -> bool:
    return start[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read_directories(source: BinaryIO) -> list[Tags]:
    """The tags that describe each picture's layout, main picture first. Empty for any other kind of file."""
    size = source.seek(0, io.SEEK_END)
    source.seek(0)
    header = source.read(16)
    if not is_tiff(header) or len(header) < 16:
        return []
    directory = TiffImagePlugin.ImageFileDirectory_v2(header if header[2:3] == b"+" else header[:8])
    offsets = [directory.next]
    found: list[Tags] = []
    for offset in offsets:  # the list grows as directories name further ones
        if isinstance(offset, int) and 0 < offset < size and len(found) < _MOST_DIRECTORIES:
            source.seek(offset)
            directory.load(source)
            tags = {int(tag): _numbers(directory[tag]) for tag in _WANTED if tag in directory}
            found.append(tags)
            offsets += {*tags.get(Tag.SubIFDs, ())[:_MOST_DIRECTORIES], directory.next} - set(offsets)
    return found


def _numbers(value: object) -> tuple[int, ...]:
    values = value if isinstance(value, tuple | bytes) else (value,)
    return tuple(number for number in values if isinstance(number, int)) or (0,)
