"""Decoding a photo of any format: its orientation, colours and focal length."""

import io
import math
import struct
import threading
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import ExifTags, Image, ImageCms, UnidentifiedImageError, features

from ..errors import LikenessError
from ..files.text import plain_text
from .hdr import ColourSpace, tone_mapped
from .heif import declared_colour_space, deep_pixels, is_heic, open_heic
from .raw import is_raw, open_preview
from .tiff import Tags, is_tiff, read_directories

MAX_PIXELS = 210_000_000
MAX_BYTES = 2_000_000_000
# Pillow knows many more, and hands some of them to other programs.
_FORMATS = ("JPEG", "PNG", "BMP", "GIF", "PPM", "TIFF", "WEBP", "AVIF", "JPEG2000", "TGA")
_FULL_FRAME_DIAGONAL_MM = math.hypot(36, 24)
_MM_PER_RESOLUTION_UNIT = {2: 25.4, 3: 10.0, 4: 1.0}
_BEHIND_TRANSPARENCY = (128, 128, 128, 255)
_DAMAGE = (OSError, ValueError, SyntaxError, EOFError, RuntimeError, TypeError, OverflowError, struct.error)
_OTHER_PICTURES = {
    b"v/1\x01": "an OpenEXR picture",
    b"#?RADIANCE": "a Radiance HDR picture",
    b"8BPS": "a Photoshop document",
    b"\xff\x0a": "a JPEG XL picture",
    b"\0\0\0\x0cJXL ": "a JPEG XL picture",
}
_PNG_HEADER_BYTES = 1_000_000
_FLOATING_POINT = 3  # a TIFF's sample format
_WHITES = (1, 255, 65535)  # 32-bit pixels do not say which of these is white
_HIGHLIGHTS = 8  # nor are they clipped there: this many times white is still a highlight
_TURNS = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}

if Image.MAX_IMAGE_PIXELS:  # Pillow refuses twice this, which is less than a 200-megapixel phone takes
    Image.MAX_IMAGE_PIXELS = max(Image.MAX_IMAGE_PIXELS, MAX_PIXELS // 2)
_quiet = threading.Lock()  # all threads share the filters of warnings


@dataclass(frozen=True, eq=False)
class Photo:
    name: str
    image: Image.Image  # RGB, as a viewer shows it
    focal: float | None = None  # pixels
    as_stored: bool = False  # whether a reader that ignores EXIF and colour profiles sees the same picture

    @property
    def size(self) -> tuple[int, int]:
        return self.image.size


def read_photo(path: Path) -> Photo:
    """Decode the file, whatever its suffix."""
    name = plain_text(path.name)
    try:
        if path.is_dir():
            raise LikenessError(f"{path} is a folder; give a photo, or use batch")
        if path.stat().st_size > MAX_BYTES:
            raise LikenessError(f"{name} is over {MAX_BYTES // 10**9} GB; save it as a JPEG")
        with path.open("rb") as file:
            return decode_photo(file, name)
    except FileNotFoundError:
        raise LikenessError(f"The photo {path} does not exist; check the path") from None
    except OSError as error:
        raise LikenessError(f"Cannot read {path}: {error.strerror}; check the path") from error


def decode_photo(source: BinaryIO, name: str) -> Photo:
    """The same from an open file or a stream of bytes. `name` is for messages."""
    too_large = LikenessError(f"{name} has over {MAX_PIXELS // 10**6} megapixels; scale it down")
    try:
        with _quiet, warnings.catch_warnings(action="ignore"):
            stored, camera_exif = _open(source, name)
            if stored.width * stored.height > MAX_PIXELS:
                raise too_large
            space = _colour_space(stored, source)
            image = _tone_mapped(stored, source, space) if space else _to_srgb(stored)
            turn, focal = _read_exif(stored, camera_exif)
            plain = stored.format in ("JPEG", "MPO", "PNG") and stored.mode == "RGB" and camera_exif is None
            plain = plain and turn is None and space is None and _profile(stored) is None
            return Photo(name, image if turn is None else image.transpose(turn), focal, plain)
    except LikenessError:
        raise
    except Image.DecompressionBombError:
        raise too_large from None
    except _DAMAGE as error:
        raise LikenessError(f"{name} is damaged or cut short; copy or export the photo again") from error


def _open(source: BinaryIO, name: str) -> tuple[Image.Image, Image.Exif | None]:
    """The picture, not yet decoded; and if it is a RAW file's preview, the camera's tags."""
    start, directories = source.read(64), read_directories(source)
    source.seek(0)
    if is_raw(start, directories, name):
        return open_preview(source.read(), directories, name)
    if is_heic(start):
        return open_heic(source, name), None
    try:
        return Image.open(source, formats=_FORMATS), None
    except UnidentifiedImageError:
        raise LikenessError(f"{name} {_why_unreadable(start, directories)}") from None


def _why_unreadable(start: bytes, directories: list[Tags]) -> str:
    if directories and _FLOATING_POINT in directories[0].get(ExifTags.Base.SampleFormat, ()):
        return "is a floating-point TIFF, which has no fixed white; export it with 8 or 16 bits a channel"
    if is_tiff(start):
        return "is a damaged or unusual TIFF; export it again, as RGB with 8 or 16 bits a channel"
    for signature, kind in _OTHER_PICTURES.items():
        if start.startswith(signature):
            return f"is {kind}, which Likeness does not read; export it as a JPEG, PNG or TIFF"
    for decoder in ("avif", "webp"):
        if decoder.encode() in start[8:].lower() and not features.check(decoder):
            return f"needs the {decoder.upper()} decoder, which does not load here; save it as a JPEG"
    return "is not a picture; use JPEG, PNG, TIFF, WebP, AVIF or HEIC"


def _read_exif(
    image: Image.Image, camera_exif: Image.Exif | None
) -> tuple[Image.Transpose | None, float | None]:
    """The turn that makes the picture upright, and the focal length. Damaged tags cost only themselves."""
    turn = focal = None
    with suppress(*_DAMAGE):
        exif = camera_exif or image.getexif()
        if image.format != "TIFF":  # Pillow turns those as it decodes them
            turn = _TURNS.get(exif.get(ExifTags.Base.Orientation, 1))
        focal = _focal_length(exif, image.size)
    return turn, focal


def _colour_space(image: Image.Image, source: BinaryIO) -> ColourSpace | None:
    """What the file declares by code, if that is neither sRGB nor left to its colour profile."""
    space, profile = None, image.info.get("icc_profile")
    with suppress(*_DAMAGE):
        if image.format in ("HEIF", "AVIF"):
            space = declared_colour_space(source)
        elif image.format == "PNG":
            source.seek(0)
            space = _codes_after(b"\0\0\0\x04cICP", source.read(_PNG_HEADER_BYTES).partition(b"IDAT")[0])
        if profile and not (space and space.is_hdr):  # a profile's curves cannot describe HDR; its tag can
            space = _codes_after(b"cicp\0\0\0\0", profile)
            return space if space and space.is_hdr else None
    return space if space and space.differs_from_srgb else None


def _codes_after(marker: bytes, content: bytes) -> ColourSpace | None:
    codes = content.partition(marker)[2][:2]
    return ColourSpace(*codes) if len(codes) == 2 else None


def _tone_mapped(image: Image.Image, source: BinaryIO, space: ColourSpace) -> Image.Image:
    deep = image.format == "HEIF" and image.mode in ("RGB", "RGBA")
    pixels = deep_pixels(source) if deep else np.asarray(image.convert("RGBA"))
    mapped = Image.fromarray(tone_mapped(pixels[..., :3], space))
    if image.has_transparency_data:
        mapped.putalpha(image.convert("RGBA").getchannel("A"))
    return _to_srgb(mapped)


def _profile(image: Image.Image) -> ImageCms.ImageCmsProfile | None:
    """The embedded colour profile, unless it is sRGB or unreadable."""
    try:
        profile = ImageCms.ImageCmsProfile(io.BytesIO(image.info.get("icc_profile") or b""))
        return None if "srgb" in (profile.profile.profile_description or "").lower() else profile
    except _DAMAGE:
        return None


def _to_srgb(image: Image.Image) -> Image.Image:
    """Decode to 8-bit RGB, through the colour profile, on grey where it is transparent."""
    image.load()
    profile = _profile(image)
    if image.mode.startswith("I") or image.mode == "F":  # Pillow would clip these instead of scaling them
        greys = np.nan_to_num(np.asarray(image), posinf=0)
        fitting = [white for white in _WHITES if greys.max() <= _HIGHLIGHTS * white]
        white = 65535 if image.mode.startswith("I;16") else min(fitting, default=greys.max())
        image = Image.fromarray(np.rint(np.clip(greys / white, 0, 1) * 255).astype(np.uint8))
    if image.has_transparency_data:
        image = Image.alpha_composite(
            Image.new("RGBA", image.size, _BEHIND_TRANSPARENCY), image.convert("RGBA")
        )
    if image.mode not in ("RGB", "CMYK"):
        image = image.convert("RGB")
    if profile is not None:
        with suppress(ImageCms.PyCMSError):  # a broken or grey profile is no reason to refuse the pixels
            srgb = ImageCms.createProfile("sRGB")
            image = ImageCms.profileToProfile(image, profile, srgb, outputMode="RGB") or image
    return image if image.mode == "RGB" else image.convert("RGB")


def _focal_length(exif: Image.Exif, size: tuple[int, int]) -> float | None:
    """In pixels of a picture of this size, or None if the tags give no believable one."""
    tags = exif.get_ifd(ExifTags.IFD.Exif)

    def number(tag: int) -> float:
        try:
            return float(np.nan_to_num(float(tags.get(tag, 0))))
        except (TypeError, ValueError):
            return 0.0

    # Editors keep EXIF when they crop or resize. A changed shape means a crop, which keeps the pixels' size.
    recorded = sorted((number(ExifTags.Base.ExifImageWidth), number(ExifTags.Base.ExifImageHeight)))
    same_shape = recorded[0] <= 0 or abs(recorded[1] / recorded[0] * min(size) / max(size) - 1) < 0.02
    resized = max(size) / recorded[1] if recorded[0] > 0 and same_shape else 1.0
    diagonal = math.hypot(*(size if same_shape else recorded))
    focal = number(ExifTags.Base.FocalLengthIn35mmFilm) / _FULL_FRAME_DIAGONAL_MM * diagonal
    if not focal:
        unit_mm = _MM_PER_RESOLUTION_UNIT.get(int(number(ExifTags.Base.FocalPlaneResolutionUnit)), 25.4)
        focal = (
            number(ExifTags.Base.FocalLength)
            * number(ExifTags.Base.FocalPlaneXResolution)
            / unit_mm
            * resized
        )
    return focal if 0.2 < focal / diagonal < 30 else None
