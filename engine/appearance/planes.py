"""Quick operations on one channel of a texture: a square float32 array, top row first."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..geometry.filters import gaussian, resampled
from ..srgb import to_srgb
from ..threads import in_parallel

_LEVELS = 16383
_BAND_TEXELS = 100_000  # few enough for the processor's cache, and for memory that is reused


def in_bands(work: Callable[[slice], object], height: int, width: int) -> None:
    """Call `work` with each band of a picture's rows, on several cores."""
    step = max(_BAND_TEXELS // width, 1)
    in_parallel(work, (slice(top, min(top + step, height)) for top in range(0, height, step)))


def resized(plane: np.ndarray, size: int) -> np.ndarray:
    """Averaged when it shrinks, and interpolated linearly when it grows."""
    if plane.shape == (size, size):
        return plane.astype(np.float32, copy=False)
    return resampled(plane, size, size)


def blurred(plane: np.ndarray, texels: float) -> np.ndarray:
    """A Gaussian blur. A wide one is worked out at a lower resolution."""
    shrink = int(texels / 1.5)
    if shrink < 2:
        return gaussian(plane, texels, truncate=2.5)
    small = resized(plane, max(len(plane) // shrink, 2))
    return resized(gaussian(small, texels / shrink, truncate=2.5), len(plane))


def to_bytes(*planes: np.ndarray) -> np.ndarray:
    """(size, size, planes) from values between 0 and 1."""
    pixels = np.empty((*planes[0].shape, len(planes)), np.uint8)

    def fill(rows: slice) -> None:
        for channel, plane in enumerate(planes):
            pixels[rows, :, channel] = np.clip(plane[rows] * 255 + 0.5, 0, 255).astype(np.uint8)

    in_bands(fill, *pixels.shape[:2])
    return pixels


def to_srgb_bytes(planes: np.ndarray) -> np.ndarray:
    """(size, size, 3) from linear (3, size, size), by a table."""
    pixels, table = np.empty((*planes[0].shape, len(planes)), np.uint8), _srgb_table()

    def fill(rows: slice) -> None:
        for channel, plane in enumerate(planes):
            levels = (np.clip(plane[rows], 0, 1) * _LEVELS).astype(np.int32)
            pixels[rows, :, channel] = table.take(levels, mode="clip")

    in_bands(fill, *pixels.shape[:2])
    return pixels


@cache
def _srgb_table() -> np.ndarray:
    return to_srgb(np.linspace(0, 1, _LEVELS + 1))
