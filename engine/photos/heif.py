"""HEIC and AVIF: the optional HEIC decoder, and the colour space that such a file declares."""

import io
import os
import struct
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import BinaryIO

import numpy as np
from PIL import Image

from ..errors import LikenessError
from ..files.boxes import boxes, nested_boxes
from .hdr import ColourSpace

_HEIC_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"hevm", b"hevs", b"mif1", b"msf1")
_MOST_TABLE_BYTES = 1_000_000


def is_heic(start: bytes) -> bool:
    """By a file's first bytes. AVIF may use the same general brands."""
    brands = start[8 : int.from_bytes(start[:4])]
    return start[4:8] == b"ftyp" and brands[:4] in _HEIC_BRANDS and b"avif" not in brands


def open_heic(source: BinaryIO, name: str) -> Image.Image:
    """The primary picture, not yet decoded. If the decoder cannot load, only HEIC is lost."""
    try:
        decoder = _decoder()
    except (ImportError, OSError) as error:
        raise LikenessError(
            f"{name} is a HEIC, and its decoder does not load here; save it as a JPEG, or reinstall Likeness"
        ) from error
    return decoder.HeifImageFile(source)


def deep_pixels(source: BinaryIO) -> np.ndarray:
    """(height, width, channels) of a HEIC, as uint16 if it has over 8 bits. Pillow would keep only 8."""
    source.seek(0)
    picture = _decoder().open_heif(source, convert_hdr_to_8bit=False)
    return np.array(picture)  # a copy: a view would outlive the decoder's memory


def decoder_versions() -> str:
    """For the system report. Raises whatever keeps the decoder from loading."""
    return f"pi-heif {_decoder().__version__}, libheif {_decoder().libheif_version()}"


@cache
def _decoder() -> ModuleType:
    # The Windows wheel has its DLLs in `.data/platlib`. An installer should move them beside the package,
    # where pi-heif looks, but Blender 4.2 and 4.3 leave them.
    if hasattr(os, "add_dll_directory") and (spec := find_spec("pi_heif")) and spec.origin:
        for folder in Path(spec.origin).parents[1].glob("pi_heif-*.data/platlib"):
            os.add_dll_directory(str(folder))
    import pi_heif

    pi_heif.libheif_version()  # it holds back a failed import until the first call
    return pi_heif


def declared_colour_space(source: BinaryIO) -> ColourSpace | None:
    """From the `nclx` property of the primary picture; a gain map or a thumbnail has its own."""
    meta = next(nested_boxes(source, 0, source.seek(0, io.SEEK_END), b"meta"), None)
    if meta is None:
        return None

    def content(*kinds: bytes) -> bytes:
        box = next(nested_boxes(source, meta.start + 4, meta.end, *kinds), None)
        return b"" if box is None else _read(source, box.start, min(box.end - box.start, _MOST_TABLE_BYTES))

    properties = [
        box
        for container in nested_boxes(source, meta.start + 4, meta.end, b"iprp", b"ipco")
        for box in boxes(source, container.start, container.end)
    ]
    by_item, primary = _associations(content(b"iprp", b"ipma")), int.from_bytes(content(b"pitm")[4:])
    # A picture made of tiles may leave the colour space to them.
    for item in (primary, *_tiles(content(b"iref"), primary)):
        for box in (properties[index - 1] for index in by_item.get(item, ()) if 0 < index <= len(properties)):
            if box.kind == b"colr" and (colour := _read(source, box.start, 8)).startswith(b"nclx"):
                return ColourSpace(*struct.unpack(">HH", colour[4:]))
    return None


def _read(source: BinaryIO, start: int, size: int) -> bytes:
    source.seek(start)
    return source.read(size)


def _associations(ipma: bytes) -> dict[int, list[int]]:
    """For each item, the places of its properties, counted from 1."""
    table = io.BytesIO(ipma)
    version, flags, count = struct.unpack(">B2xBI", table.read(8))
    item_bytes, index_bytes = 4 if version else 2, 2 if flags & 1 else 1
    without_essential_bit = (1 << 8 * index_bytes - 1) - 1
    by_item = {}
    for _ in range(min(count, len(ipma))):
        item, length = int.from_bytes(table.read(item_bytes)), int.from_bytes(table.read(1))
        by_item[item] = [
            int.from_bytes(table.read(index_bytes)) & without_essential_bit for _ in range(length)
        ]
    return by_item


def _tiles(iref: bytes, item: int) -> list[int]:
    """The first of the items that `item` is put together from, if there is one."""
    table, layout = io.BytesIO(iref), ">IHI" if iref[:1] != b"\0" else ">HHH"
    for box in nested_boxes(table, 4, len(iref), b"dimg"):
        whole, _, first = struct.unpack_from(layout, iref, box.start)
        if whole == item:
            return [first]
    return []
