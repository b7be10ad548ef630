"""Quick operations on one channel of a texture: a square float32 array, top row first."""

import numpy as np
from PIL import Image
from scipy import ndimage

from ..srgb import to_srgb

_LEVELS = 16383


def resized(plane: np.ndarray, size: int) -> np.ndarray:
    """Averaged when it shrinks, and interpolated linearly when it grows."""
    if plane.shape == (size, size):
        return plane.astype(np.float32, copy=False)
    image = Image.fromarray(np.ascontiguousarray(plane, np.float32))
    method = Image.Resampling.BOX if size < len(plane) else Image.Resampling.BILINEAR
    return np.asarray(image.resize((size, size), method))


def blurred(plane: np.ndarray, texels: float) -> np.ndarray:
    """A Gaussian blur. A wide one is worked out at a lower resolution."""
    shrink = int(texels / 1.5)
    if shrink < 2:
        return ndimage.gaussian_filter(plane, texels, truncate=2.5)
    small = resized(plane, max(len(plane) // shrink, 2))
    return resized(ndimage.gaussian_filter(small, texels / shrink, truncate=2.5), len(plane))


def to_bytes(*planes: np.ndarray) -> np.ndarray:
    """(size, size, planes) from values between 0 and 1."""
    return np.dstack([np.clip(plane * 255 + 0.5, 0, 255).astype(np.uint8) for plane in planes])


def to_srgb_bytes(planes: np.ndarray) -> np.ndarray:
    """(size, size, 3) from linear (3, size, size), by a table."""
    table = to_srgb(np.linspace(0, 1, _LEVELS + 1))
    return np.dstack([table[(np.clip(plane, 0, 1) * _LEVELS).astype(np.uint16)] for plane in planes])
