"""Camera RAW files. Likeness does not develop them; it takes the camera's preview if that is full size."""

import io
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import PurePath

from PIL import Image
from PIL.ExifTags import Base as Tag

from ..choices import RAW_SUFFIXES
from ..errors import LikenessError
from .tiff import Tags

# Canon's three, Fujifilm's, Olympus's, Panasonic's, Sigma's and Minolta's. The others start as any TIFF does.
_SIGNATURES = re.compile(
    rb"II\*\0....CR|....ftypcrx |II....HEAPCCDR|FUJIFILMCCD|IIR[OS]|MMOR|IIU\0|FOVb|\0MRM", re.DOTALL
)
_SENSOR_DATA = (32803, 34892)  # the photometric interpretations "colour filter array" and "linear raw"
_FULL_SIZE = 0.9  # of the sensor's long side; the camera crops its edges
_AMPLE_PIXELS = 3000  # a long side that serves any face, whatever the sensor's
_MOST_JPEGS = 5000
_DAMAGE = (OSError, ValueError, SyntaxError, struct.error, Image.DecompressionBombError)


def is_raw(start: bytes, directories: list[Tags], name: str) -> bool:
    """By the content. A maker's private tags can hide the sensor's data, so a TIFF's suffix counts too."""
    return (
        bool(_SIGNATURES.match(start))
        or any(Tag.DNGVersion in tags or _is_sensor_data(tags) for tags in directories)
        or (bool(directories) and PurePath(name).suffix.lower() in RAW_SUFFIXES)
    )


def open_preview(content: bytes, directories: list[Tags], name: str) -> tuple[Image.Image, Image.Exif]:
    """The largest preview, not yet decoded, and the EXIF tags that say how it was taken."""
    sides = (
        tags.get(side, (0,))[0]
        for tags in filter(_is_sensor_data, directories)
        for side in (Tag.ImageWidth, Tag.ImageLength)
    )
    needed = min(_FULL_SIZE * max(sides, default=0) or _AMPLE_PIXELS, _AMPLE_PIXELS)
    preview = max(_previews(content, directories), key=lambda image: max(image.size), default=None)
    if preview is None or max(preview.size) < needed:
        raise LikenessError(
            f"{name} is a camera RAW file without a full-size preview; export it as a JPEG or TIFF"
        )
    return preview, _camera_exif(content) or preview.getexif()


def _is_sensor_data(tags: Tags) -> bool:
    return tags.get(Tag.PhotometricInterpretation, (0,))[0] in _SENSOR_DATA


def _previews(content: bytes, directories: list[Tags]) -> Iterator[Image.Image]:
    """Every maker keeps its JPEG somewhere else, so the file is searched for their first bytes."""
    no_previews = {
        offset
        for tags in directories
        for offsets in (tags.get(Tag.StripOffsets, ()), tags.get(Tag.TileOffsets, ()))
        if _is_sensor_data(tags) or len(offsets) > 1
        for offset in offsets
    }
    if directories and not _is_sensor_data(directories[0]):
        with suppress(*_DAMAGE):
            if (image := Image.open(io.BytesIO(content), formats=("TIFF",))).mode == "RGB":
                yield image
    for found in islice(re.finditer(rb"\xff\xd8\xff[\xc0-\xc4\xdb-\xef\xfe]", content), _MOST_JPEGS):
        if found.start() not in no_previews:
            with suppress(*_DAMAGE):
                if (image := Image.open(_Tail(content, found.start()), formats=("JPEG",))).mode == "RGB":
                    yield image


class _Tail(io.BytesIO):
    """The bytes from `start` on as a file, without a copy of them."""

    def __init__(self, content: bytes, start: int) -> None:
        super().__init__(content)
        self._start = start
        self.seek(0)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return super().seek(offset + self._start * (whence == io.SEEK_SET), whence) - self._start

    def tell(self) -> int:
        return super().tell() - self._start


def _camera_exif(content: bytes) -> Image.Exif | None:
    """The file's own tags: most previews lie as the sensor did, and have none."""
    if content[4:12] == b"ftypcrx ":  # CR3 keeps them in a box
        content = content.partition(b"CMT1")[2]
    with suppress(*_DAMAGE, KeyError):
        exif = Image.Exif()
        # Olympus and Panasonic change only TIFF's magic number.
        exif.load({b"II": b"II*\0", b"MM": b"MM\0*"}[content[:2]] + content[4:])
        return exif
    return None
