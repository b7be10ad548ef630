"""Photos to Blender images and back."""

import io
from dataclasses import replace
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Image
from PIL import Image as Pillow

from ...engine.errors import LikenessError
from ...engine.photos import Photo, decode_photo, read_photo
from ...engine.srgb import to_srgb
from ..base.colours import from_working_space, mark_as_srgb

_CACHED_PIXELS = 200_000_000
_decoded: dict[tuple[object, ...], Photo] = {}


def packed_image(name: str, content: bytes) -> Image:
    """An image from the bytes of a picture file, kept inside the .blend."""
    image = bpy.data.images.new(name, 1, 1)
    image.pack(data=content, data_len=len(content))
    image.source = "FILE"
    mark_as_srgb(image)
    return image


def image_from_photo(photo: Photo, path: Path | None = None) -> Image:
    """A packed image of the photo, recoded unless Blender would show its file as `photo` has it."""
    if photo.as_stored and path is not None:
        content = path.read_bytes()
    else:
        photo.image.save(stream := io.BytesIO(), "JPEG", quality=95, subsampling=0, icc_profile=None)
        content = stream.getvalue()
    image = packed_image(photo.name, content)
    image.filepath_raw = f"//{Path(photo.name).stem}{'.png' if content[1:4] == b'PNG' else '.jpg'}"
    _cache(image, photo)
    return image


def photo_from_image(image: Image, focal: float | None = None) -> Photo:
    """From its file or packed bytes; from its pixels if it was painted or generated.

    A file gives the same object each time, so that what the engine has cached for it is found again.
    """
    if image.is_dirty or image.source != "FILE" or _path(image).suffix.lower() in (".exr", ".hdr"):
        return replace(_from_pixels(image), focal=focal)
    photo = _decoded.get(_cache_key(image))
    if photo is None:
        packed = image.packed_file
        photo = decode_photo(io.BytesIO(packed.data), image.name) if packed else read_photo(_path(image))
        _cache(image, photo := replace(photo, focal=focal or photo.focal))
    return photo


def forget_photos() -> None:
    _decoded.clear()


def _path(image: Image) -> Path:
    return Path(bpy.path.abspath(image.filepath_raw, library=image.library))


def _cache_key(image: Image) -> tuple[object, ...]:
    """It changes when the image's file does."""
    if image.packed_file:
        return image.session_uid, image.packed_file.size
    path = _path(image)
    return image.session_uid, path, path.is_file() and path.stat().st_mtime_ns


def _cache(image: Image, photo: Photo) -> None:
    while _decoded and sum(kept.size[0] * kept.size[1] for kept in _decoded.values()) > _CACHED_PIXELS:
        del _decoded[next(iter(_decoded))]
    _decoded[_cache_key(image)] = photo


def _from_pixels(image: Image) -> Photo:
    width, height = image.size
    if not width or image.channels < 3:
        raise LikenessError(f"The image {image.name} has no colour pixels; reload or replace it")
    pixels = np.empty(width * height * image.channels, np.float32)
    image.pixels.foreach_get(pixels)
    colours = pixels.reshape(height, width, -1)[::-1, :, :3]
    levels = (
        to_srgb(from_working_space(colours)) if image.is_float else np.rint(colours * 255).astype(np.uint8)
    )
    return Photo(image.name, Pillow.fromarray(levels), as_stored=True)
