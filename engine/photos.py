"""Photo files to upright sRGB pixels and a focal length."""

import io
import math
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pi_heif
from PIL import ExifTags, Image, ImageCms, ImageOps, UnidentifiedImageError

from .errors import LikenessError

MAX_PIXELS = 160_000_000
_FULL_FRAME_DIAGONAL_MM = math.hypot(36, 24)
_MM_PER_RESOLUTION_UNIT = {2: 25.4, 3: 10.0, 4: 1.0}
_BEHIND_TRANSPARENCY = (128, 128, 128, 255)

pi_heif.register_heif_opener()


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
    if not path.is_file():
        raise LikenessError(f"The photo {path} does not exist; check the path")
    return decode_photo(path, path.name)


def decode_photo(source: Path | io.BytesIO, name: str) -> Photo:
    too_large = LikenessError(f"{name} has over {MAX_PIXELS // 10**6} megapixels; scale it down")
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(source) as stored:
            if stored.width * stored.height > MAX_PIXELS:
                raise too_large
            stored.load()
            exif = stored.getexif()
            plain = stored.format in ("JPEG", "PNG") and stored.mode == "RGB"
            plain = plain and exif.get(ExifTags.Base.Orientation, 1) == 1 and _profile(stored) is None
            focal = _focal_length(exif, stored.size)
            return Photo(name, _to_srgb(ImageOps.exif_transpose(stored)), focal, plain)
    except LikenessError:
        raise
    except Image.DecompressionBombError:
        raise too_large from None
    except UnidentifiedImageError:
        raise LikenessError(f"{name} is not a picture; use JPEG, PNG, TIFF, WebP, AVIF or HEIC") from None
    except (OSError, ValueError, SyntaxError, EOFError, RuntimeError) as error:
        raise LikenessError(f"{name} is damaged or cut short; copy or export the photo again") from error


def _profile(image: Image.Image) -> ImageCms.ImageCmsProfile | None:
    """The embedded colour profile, unless it is sRGB or unreadable."""
    try:
        profile = ImageCms.ImageCmsProfile(io.BytesIO(image.info.get("icc_profile") or b""))
    except OSError:
        return None
    return None if "srgb" in (profile.profile.profile_description or "").lower() else profile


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
    if profile is not None and profile.profile.xcolor_space.strip() == image.mode:
        image = (
            ImageCms.profileToProfile(image, profile, ImageCms.createProfile("sRGB"), outputMode="RGB")
            or image
        )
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
