"""The texture at its full size: the grid's colours times the fine detail, with small parts painted over."""

import numpy as np

from ...opencv import cv2
from ...srgb import TO_LINEAR, to_srgb
from ..skin.changes import CREASE_TINT

_GAMMA = 2.2  # of sRGB, near enough for small changes of brightness
_LEVELS = np.arange(256, dtype=np.float32)


def compose(albedo: np.ndarray, detail: np.ndarray) -> np.ndarray:
    """Return (size, size, 3) sRGB bytes from linear planes (3, n, n) and log brightness (size, size)."""
    channels = []
    for plane, tint in zip(albedo, CREASE_TINT, strict=True):
        coarse = np.interp(plane, TO_LINEAR, _LEVELS).astype(np.float32)
        fine = cv2.resize(coarse, detail.shape, interpolation=cv2.INTER_CUBIC)
        fine = cv2.scaleAdd(cv2.multiply(fine, detail), float(tint) / _GAMMA, fine, fine)
        channels.append(cv2.convertScaleAbs(fine))
    return cv2.merge(channels)


def paint(pixels: np.ndarray, texels: np.ndarray, colours: np.ndarray) -> None:
    """Set some texels, numbered in row order, to linear `colours` (n, 3)."""
    pixels.reshape(-1, 3)[texels] = to_srgb(colours)
