"""Photo files to upright sRGB pixels and a focal length."""

import io
import math
import struct
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pi_heif
from PIL import ExifTags, Image, ImageCms, UnidentifiedImageError

from .errors import LikenessError
from .files.text import plain_text

MAX_PIXELS = 210_000_000
MAX_BYTES = 2_000_000_000
# Pillow knows many more, and hands some of them to other programs.
_FORMATS = ("JPEG", "PNG", "BMP", "GIF", "PPM", "TIFF", "WEBP", "AVIF", "HEIF", "JPEG2000", "TGA")
_FULL_FRAME_DIAGONAL_MM = math.hypot(36, 24)
_MM_PER_RESOLUTION_UNIT = {2: 25.4, 3: 10.0, 4: 1.0}
_BEHIND_TRANSPARENCY = (128, 128, 128, 255)
_DAMAGE = (OSError, ValueError, SyntaxError, EOFError, RuntimeError, TypeError, OverflowError, struct.error)
_TURNS = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}

pi_heif.register_heif_opener()
if Image.MAX_IMAGE_PIXELS:  # Pillow refuses twice this, which is less than a 200-megapixel phone takes
    Image.MAX_IMAGE_PIXELS = max(Image.MAX_IMAGE_PIXELS, MAX_PIXELS // 2)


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
    too_large = LikenessError(f"{name} has over {MAX_PIXELS // 10**6} megapixels; scale it down")
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(source, formats=_FORMATS) as stored:
            if stored.width * stored.height > MAX_PIXELS:
                raise too_large
            stored.load()
            turn, focal = _read_exif(stored)
            plain = stored.format in ("JPEG", "MPO", "PNG") and stored.mode == "RGB"
            plain = plain and turn is None and _profile(stored) is None
            return Photo(name, _to_srgb(stored if turn is None else stored.transpose(turn)), focal, plain)
    except LikenessError:
        raise
    except Image.DecompressionBombError:
        raise too_large from None
    except UnidentifiedImageError:
        raise LikenessError(f"{name} is not a picture; use JPEG, PNG, TIFF, WebP, AVIF or HEIC") from None
    except _DAMAGE as error:
        raise LikenessError(f"{name} is damaged or cut short; copy or export the photo again") from error


def _read_exif(image: Image.Image) -> tuple[Image.Transpose | None, float | None]:
    """The turn that makes the picture upright, and the focal length. Damaged tags cost only themselves."""
    turn = focal = None
    with suppress(*_DAMAGE):
        exif = image.getexif()
        turn = _TURNS.get(exif.get(ExifTags.Base.Orientation, 1))
        focal = _focal_length(exif, image.size)
    return turn, focal


def _profile(image: Image.Image) -> ImageCms.ImageCmsProfile | None:
    """The embedded colour profile, unless it is sRGB or unreadable."""
    try:
        profile = ImageCms.ImageCmsProfile(io.BytesIO(image.info.get("icc_profile") or b""))
        return None if "srgb" in (profile.profile.profile_description or "").lower() else profile
    except _DAMAGE:
        return None


def _to_srgb(image: Image.Image) -> Image.Image:
    profile = _profile(image)
    if image.mode.startswith("I") or image.mode == "F":  # Pillow would clip these instead of scaling them
        white = 1 if image.mode == "F" else 65535
        image = Image.fromarray(np.rint(np.clip(np.asarray(image) / white, 0, 1) * 255).astype(np.uint8))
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
