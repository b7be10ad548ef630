"""Blurring, resizing and closing planes (..., height, width) in single precision.

Along one axis a linear filter is a banded matrix. Multiplying by it in small dense blocks is about ten times
faster than SciPy's and Pillow's loops.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

_BLOCK = 32  # output pixels


class Block(NamedTuple):
    """Part of a filter along one axis."""

    target: slice
    source: slice
    weights: np.ndarray  # (target, source)


def gaussian(planes: np.ndarray, sigma: float | tuple[float, float], truncate: float = 4.0) -> np.ndarray:
    """As `scipy.ndimage.gaussian_filter` over the last two axes."""
    sigmas = np.broadcast_to(sigma, 2).tolist()
    return _filtered(planes, *map(_gaussian_blocks, planes.shape[-2:], sigmas, (truncate, truncate)))


def resampled(planes: np.ndarray, height: int, width: int) -> np.ndarray:
    """Averaged along an axis that shrinks, and interpolated linearly along one that grows."""
    return _filtered(planes, *map(resizing_blocks, planes.shape[-2:], (height, width)))


def closing(planes: np.ndarray, radius: int) -> np.ndarray:
    """As `scipy.ndimage.grey_closing` over the last two axes, by a square of 2 × `radius` + 1."""
    for extreme in (np.maximum, np.minimum):
        planes = np.pad(planes, [(0, 0)] * (planes.ndim - 2) + [(radius, radius)] * 2, "edge")
        span = 1
        while step := min(span, 2 * radius + 1 - span):  # each pass doubles the window
            planes = extreme(planes[..., step:, :], planes[..., :-step, :])
            planes = extreme(planes[..., step:], planes[..., :-step])
            span += step
    return planes


@lru_cache(maxsize=32)
def resizing_blocks(old: int, new: int, length: int = _BLOCK) -> list[Block]:
    """Each block gives `length` of the `new` pixels."""
    if new < old:
        ends = (np.arange(new + 1) * old / new + 0.5).astype(int)
        counts = np.diff(ends)[:, None]
        taps = np.arange(counts.max())
        return _blocks(ends[:-1, None] + np.minimum(taps, counts - 1), (taps < counts) / counts, length)
    places = np.clip((np.arange(new) + 0.5) * old / new - 0.5, 0, old - 1)
    sources = np.column_stack([np.floor(places), np.ceil(places)]).astype(int)
    return _blocks(sources, np.column_stack([1 - places % 1, places % 1]), length)


@lru_cache(maxsize=32)
def _gaussian_blocks(side: int, sigma: float, truncate: float) -> list[Block]:
    radius = int(truncate * sigma + 0.5)
    bell = np.exp(-0.5 * (np.arange(-radius, radius + 1) / max(sigma, 1e-9)) ** 2)
    mirrored = np.pad(np.arange(side), radius, "symmetric")
    sources = np.lib.stride_tricks.sliding_window_view(mirrored, len(bell))
    return _blocks(sources, np.broadcast_to(bell / bell.sum(), sources.shape), _BLOCK)


def _blocks(sources: np.ndarray, weights: np.ndarray, length: int) -> list[Block]:
    """From the pixels (new, taps) that each new one is made of, and their weights."""
    blocks = []
    for start in range(0, len(sources), length):
        target = slice(start, min(start + length, len(sources)))
        own, first = sources[target], int(sources[target].min())
        width = int(own.max()) + 1 - first
        cells = own - first + width * np.arange(len(own))[:, None]
        matrix = np.bincount(cells.ravel(), weights[target].ravel(), len(own) * width).reshape(-1, width)
        blocks.append(Block(target, slice(first, first + width), matrix.astype(np.float32)))
    return blocks


def _filtered(planes: np.ndarray, down: list[Block], across: list[Block]) -> np.ndarray:
    """Filtering across is the slower, so it is done on the fewer rows."""
    planes = np.ascontiguousarray(planes, np.float32)
    if down[-1].target.stop < planes.shape[-2]:
        return _across(_down(planes, down), across)
    return _down(_across(planes, across), down)


def _down(planes: np.ndarray, blocks: list[Block]) -> np.ndarray:
    result = np.empty((*planes.shape[:-2], blocks[-1].target.stop, planes.shape[-1]), np.float32)
    for target, source, weights in blocks:
        np.matmul(weights, planes[..., source, :], result[..., target, :])
    return result


def _across(planes: np.ndarray, blocks: list[Block]) -> np.ndarray:
    result = np.empty((*planes.shape[:-1], blocks[-1].target.stop), np.float32)
    for target, source, weights in blocks:
        np.matmul(planes[..., source], weights.T, result[..., target])
    return result
