"""Moves the blurred borders of a segmentation onto the picture's own edges."""

import numpy as np
from PIL import Image
from scipy import ndimage

_SHRINK = 4  # colour statistics are smooth, so they are gathered on a coarser grid
_LEAST_SPREAD = np.array([0.035, 0.012, 0.012], np.float32)  # of brightness and of the two opponent colours
_OPPONENTS = np.array([[0.3, 0.55, 0.15], [1, -1, 0], [0.5, 0.5, -1]], np.float32)


def snap_to_colours(shares: np.ndarray, picture: Image.Image, reach: float, trust: float = 1.0) -> np.ndarray:
    """Sharpen probabilities (classes, rows, columns) by the colours of a picture of the same size.

    Each class gets a Gaussian colour model from its sure pixels within about `reach` pixels, and Bayes' rule
    joins that likelihood, raised to `trust`, with `shares`. Classes that look alike stay as they were.
    """
    tones = np.tensordot(_OPPONENTS, np.asarray(picture, np.float32) / 255, (1, 2))
    moments = np.concatenate([np.ones_like(tones[:1]), tones, tones**2])
    logs = 1.5 * np.log(shares + np.float32(1e-4))
    for log, share in zip(logs, shares, strict=True):
        sums = np.array([_resized(plane, 1 / _SHRINK) for plane in moments * share**6])
        near = ndimage.gaussian_filter(sums, reach / _SHRINK, axes=(1, 2), truncate=3)
        near += 1e-3 * sums.mean((1, 2), keepdims=True) + 1e-12  # far from any sure pixel, the whole class
        mean = near[1:4] / near[0]
        variance = np.maximum(near[4:] / near[0] - mean**2, 0) + _LEAST_SPREAD[:, None, None] ** 2
        distance = sum(
            (tone - _enlarged(middle, picture)) ** 2 / _enlarged(spread, picture)
            for tone, middle, spread in zip(tones, mean, variance, strict=True)
        )
        # Student's tails: a glint or a shadow is unlike every class, and must not decide.
        log -= trust * (3.5 * np.log1p(distance / 4) + 0.5 * _enlarged(np.log(variance).sum(0), picture))
    odds = np.exp(logs - logs.max(0))
    return odds / odds.sum(0)


def _resized(plane: np.ndarray, zoom: float) -> np.ndarray:
    return np.asarray(Image.fromarray(plane).reduce(round(1 / zoom)))


def _enlarged(plane: np.ndarray, like: Image.Image) -> np.ndarray:
    return np.asarray(Image.fromarray(plane).resize(like.size, Image.Resampling.BILINEAR))
