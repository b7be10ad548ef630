"""Quick operations on one channel of a texture: a square float32 array, top row first."""

from collections.abc import Callable

import numpy as np

from ..geometry.filters import resampled
from ..srgb import to_srgb
from ..threads import in_parallel

_BAND_TEXELS = 100_000  # few enough for the processor's cache, and for memory that is reused


def in_bands(work: Callable[[slice], object], height: int, width: int) -> None:
    """Call `work` with each band of a picture's rows, on several cores."""
    step = max(_BAND_TEXELS // width, 1)
    in_parallel(work, (slice(top, min(top + step, height)) for top in range(0, height, step)))


def resized(plane: np.ndarray, size: int) -> np.ndarray:
    """Averaged when it shrinks, and interpolated linearly when it grows."""
    return resampled(plane, size, size)


def to_bytes(*planes: np.ndarray) -> np.ndarray:
    """(size, size, planes) from values between 0 and 1."""
    pixels = np.empty((*planes[0].shape, len(planes)), np.uint8)

    def fill(rows: slice) -> None:
        for channel, plane in enumerate(planes):
            pixels[rows, :, channel] = np.clip(plane[rows] * 255 + 0.5, 0, 255).astype(np.uint8)

    in_bands(fill, *pixels.shape[:2])
    return pixels


def to_srgb_bytes(planes: np.ndarray) -> np.ndarray:
    """Return (size, size, 3) sRGB bytes from linear (3, size, size)."""
    return np.dstack([to_srgb(plane) for plane in planes])
