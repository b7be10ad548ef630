"""Square float32 planes of a texture, top row first, to and from the bytes of an image."""

import numpy as np

from ..geometry.filters import resampled
from ..opencv import cv2
from ..srgb import to_srgb


def resized(plane: np.ndarray, size: int) -> np.ndarray:
    """Resize a plane to (size, size)."""
    return resampled(plane, size, size)


def to_bytes(*planes: np.ndarray) -> np.ndarray:
    """Return (size, size, planes) bytes from values between 0 and 1."""
    return cv2.merge([cv2.convertScaleAbs(np.maximum(plane, 0), alpha=255) for plane in planes])


def to_srgb_bytes(planes: np.ndarray) -> np.ndarray:
    """Return (size, size, 3) sRGB bytes from linear (3, size, size)."""
    return cv2.merge([to_srgb(plane) for plane in planes])
