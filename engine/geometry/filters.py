"""Blurs, morphology and resizing of planes (..., height, width), by OpenCV in single precision."""

from collections.abc import Callable

import numpy as np

from ..opencv import cv2

_FAR = 1e6  # pixels, where there is nothing to measure a distance to


def gaussian(planes: np.ndarray, sigma: float | tuple[float, float], truncate: float = 4.0) -> np.ndarray:
    """Blur by `sigma` pixels, or by (down, across), as `scipy.ndimage.gaussian_filter` does."""
    down, across = np.broadcast_to(sigma, 2).tolist()
    size = [2 * int(truncate * one + 0.5) + 1 for one in (across, down)]
    return _each(
        lambda plane: cv2.GaussianBlur(plane, size, across, sigmaY=down, borderType=cv2.BORDER_REFLECT),
        planes,
    )


def blurred(planes: np.ndarray, sigma: float) -> np.ndarray:
    """Blur by about `sigma` pixels. A wide blur is computed at a lower resolution."""
    shrink, (height, width) = int(sigma / 1.5), planes.shape[-2:]
    if shrink < 2:
        return gaussian(planes, sigma, truncate=2.5)
    small = resampled(planes, max(height // shrink, 2), max(width // shrink, 2))
    return resampled(gaussian(small, sigma / shrink, truncate=2.5), height, width)


def tiling_blur(plane: np.ndarray, sigma: float | tuple[float, float]) -> np.ndarray:
    """Blur a plane whose opposite edges meet, so that it still tiles."""
    margin = int(4 * np.max(sigma)) + 1
    return gaussian(np.pad(plane, margin, "wrap"), sigma)[margin:-margin, margin:-margin]


def box(planes: np.ndarray, side: int) -> np.ndarray:
    """Return the mean over a square of `side` pixels."""
    return _each(lambda plane: cv2.blur(plane, (side, side), borderType=cv2.BORDER_REFLECT), planes)


def dilated(planes: np.ndarray, side: int) -> np.ndarray:
    """Return the maximum over a square of `side` pixels."""
    return _each(lambda plane: cv2.dilate(plane, np.ones((side, side), np.uint8)), planes)


def eroded(planes: np.ndarray, side: int) -> np.ndarray:
    """Return the minimum over a square of `side` pixels."""
    return _each(lambda plane: cv2.erode(plane, np.ones((side, side), np.uint8)), planes)


def closing(planes: np.ndarray, radius: int) -> np.ndarray:
    """Remove dark marks narrower than 2 × `radius` + 1 pixels: a morphological closing."""
    return eroded(dilated(planes, 2 * radius + 1), 2 * radius + 1)


def resampled(planes: np.ndarray, height: int, width: int) -> np.ndarray:
    """Resize, by averaging where the planes shrink and by linear interpolation where they grow."""
    if planes.shape[-2:] == (height, width):
        return planes.astype(np.float32, copy=False)
    method = cv2.INTER_AREA if height < planes.shape[-2] else cv2.INTER_LINEAR
    return _each(lambda plane: cv2.resize(plane, (width, height), interpolation=method), planes)


def distance_to(chosen: np.ndarray) -> np.ndarray:
    """Return each pixel's distance in pixels to the nearest `chosen` one (height, width)."""
    if not chosen.any():
        return np.full(chosen.shape, _FAR, np.float32)
    return cv2.distanceTransform(np.logical_not(chosen).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)


def nearest_covered(mask: np.ndarray) -> np.ndarray:
    """Return for each pixel the number, in row order, of about the nearest pixel of the mask."""
    gaps = np.logical_not(mask).view(np.uint8)
    return cv2.distanceTransformWithLabels(gaps, cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL)[1] - 1


def _each(work: Callable[[np.ndarray], np.ndarray], planes: np.ndarray) -> np.ndarray:
    planes = np.asarray(planes, np.float32)
    return work(planes) if planes.ndim == 2 else np.array([_each(work, plane) for plane in planes])
