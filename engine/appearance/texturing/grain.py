"""The person's own grain, freckles and stubble, carried into skin that no photo saw sharply.

This is patch-based texture synthesis on the fine detail alone. Each cell of the texture copies the ratio of
colour to blurred colour from a well-seen place of the same kind. The ratio has no mean, so no seam shows.
"""

import math
from functools import partial

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ...cores import usable_cores
from ...geometry.filters import blurred
from ...threads import in_parallel
from ..planes import in_bands, resized
from .canvas import Canvas

_CELL_MM = 7.0
_DETAIL_MM = 2.2  # the blur that splits detail, which is copied, from broad colour
_CHOICES = 150  # of the most alike places, among which each cell draws
_FEWEST_DONORS = 40
_CLEAR, _SLANT_COST = 0.5, 250.0  # the least clarity of a donor; and its lack, in the units of `kinds`
_TYPICAL = 1.5  # a place with more contrast than this, times the median of its kind, has a mole or an edge
_RAGGED = 0.3  # of a cell, by which its border wanders
_NOISE = 256
_FAINT = 0.03  # less detail than this is not added


def continue_grain(canvas: Canvas, wanted: np.ndarray, clear: np.ndarray, kinds: np.ndarray) -> None:
    """Add detail to the canvas, unless the photos show too little skin to copy from.

    All arguments have a row for each texel of the atlas: how much detail is `wanted` and how `clear`ly the
    photos show plain skin, both from 0 to 1; and `kinds` (texels, d), near each other for like skin.
    """
    atlas, size = canvas.atlas, canvas.size
    cell = max(round(_CELL_MM * canvas.texels_per_mm), 4)
    reach = 2 * round((0.5 + _RAGGED) * cell * atlas.size / size * 0.7) + 1
    clarity = ndimage.minimum_filter(atlas.picture(clear), reach, mode="constant")
    donors = clarity > _CLEAR
    if donors.sum() < _FEWEST_DONORS:
        return
    ratios = in_parallel(partial(_detail, texels=_DETAIL_MM * canvas.texels_per_mm), canvas.channels)
    contrast = ndimage.maximum_filter(resized(np.abs(ratios[1]), atlas.size), reach)[donors]
    # Of two like places, the one seen more squarely is nearer.
    kinds = np.dstack([atlas.picture(kinds), _SLANT_COST * (1 - clarity)])

    random, cells = np.random.default_rng(0), -(-size // cell)
    middles = np.minimum((np.indices((cells, cells)).reshape(2, -1).T + 0.5) * cell, size - 1)
    under = tuple((middles * atlas.size / size).astype(int).T)
    asked = kinds[under] * (np.arange(kinds.shape[2]) < kinds.shape[2] - 1)
    # Only for the cells that may be copied into; those of the hair are far from any donor, and the slowest.
    around = 2 * math.ceil((0.5 + _RAGGED) * cell * atlas.size / size) + 3
    needed = ndimage.maximum_filter(atlas.picture(wanted) > _FAINT, around)[under]
    alike = np.zeros((len(asked), min(_CHOICES, len(contrast))), np.intp)
    tree = cKDTree(kinds[donors], 64, balanced_tree=False)
    alike[needed] = tree.query(asked[needed], alike.shape[1], workers=usable_cores())[1]
    typical = contrast[alike] <= _TYPICAL * np.median(contrast[alike], 1, keepdims=True)
    chosen = alike[np.arange(len(alike)), (random.random(alike.shape) * typical).argmax(1)]
    sources = (np.argwhere(donors)[chosen] + random.random((len(chosen), 2))) * size / atlas.size
    shifts = np.rint(sources - middles).astype(np.int32) @ np.array([size, 1], np.int32)

    noise = ndimage.gaussian_filter(
        random.standard_normal((2, _NOISE, _NOISE)), (0, cell / 10, cell / 10), mode="wrap"
    )
    wander = (np.clip(noise / noise.std() / 2, -1, 1) * _RAGGED * cell).astype(np.int32)
    down, across = np.tile(wander, -(-size // _NOISE))[:, :, :size]
    numbers = np.arange(size, dtype=np.int32)
    cell_columns, amounts = np.clip(numbers + across, 0, size - 1) // cell, atlas.enlarged(wanted, size)

    def add_detail(rows: slice) -> None:
        own, amount = numbers[rows], amounts(rows)
        amount *= amount > _FAINT
        if not len(used := np.flatnonzero(amount.any(0))):
            return
        columns = slice(used[0], used[-1] + 1)
        cell_rows = np.clip(own[:, None] + down[own % _NOISE, columns], 0, size - 1) // cell
        copied = shifts.take(cell_rows * cells + cell_columns[own % _NOISE, columns]) + numbers[columns]
        copied = copied + (own * size).astype(np.intp)[:, None]
        for plane, ratio in zip(canvas.channels, ratios, strict=True):
            detail = np.clip(ratio.take(copied, mode="clip"), -0.8, 1.0)
            plane[rows, columns] *= 1 + amount[:, columns] * detail

    in_bands(add_detail, size, size)


def _detail(plane: np.ndarray, texels: float) -> np.ndarray:
    """By what share each texel is brighter than its surround."""
    ratio = blurred(plane, texels)
    ratio += 1e-5
    np.divide(plane, ratio, ratio)
    ratio -= 1
    return ratio
