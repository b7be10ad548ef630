"""The normal map: the person's own lines and stubble, and pores.

Fine relief is read from the texture by "dark is deep" (Beeler et al. 2010): less light leaves a pit.
"""

from functools import lru_cache

import numpy as np

from ...geometry.filters import resampled, tiling_blur
from ...opencv import cv2
from .detail import Detail
from .filling import Filled
from .grid import Grid

_RELIEF_MM = 1.3  # anything broader is more likely pigment, or shape that the mesh has
_RED_SHARE = 0.8  # of a change of brightness
_DEPTH_MM = 0.55  # for a darkening by the factor e
_MOST_CONTRAST = 0.16  # in log brightness; a mole or a glint is no deeper than a crease
_PORES_PER_MM2, _PORE_RADIUS_MM, _PORE_DEPTH_MM = 0.8, 0.2, 0.075
_FURROW_MM, _FURROW_DEPTH_MM = 0.35, 0.02  # the net of fine furrows between the pores
_SHARPENING = 0.45  # of the fine contrast, which the lens took and scattering will take again
_PORE_SHADE = 1.5  # in log brightness for each mm of depth
_TILE = 512


def raise_relief(grid: Grid, filled: Filled, detail: Detail) -> tuple[np.ndarray, np.ndarray]:
    """Return heights in mm, and all the fine detail of log brightness; both at the texture's size.

    Pits also darken the skin, since a normal map casts no shadow.
    """
    size = len(detail.grain)
    red = np.log(filled.albedo[0] + np.float32(0.01))  # freckles, which are flat, show least in red
    marks = resampled(red - grid.blur(red, _RELIEF_MM), size, size)
    marks = cv2.scaleAdd(detail.photographed, _RED_SHARE, marks, marks)
    softening = np.abs(marks)
    softening += _MOST_CONTRAST
    marks = cv2.divide(marks, softening, marks, scale=_MOST_CONTRAST)
    # Dark hairs stand out, where other dark marks are pits.
    sign = (1 - 2 * np.max([filled.hair, filled.beard, grid.brows], 0)) * grid.skin
    pits = resampled(grid.pores, size, size) * pore_heights(size, grid.texels_per_mm * size / grid.size)
    brightness = cv2.scaleAdd(pits, _PORE_SHADE, cv2.scaleAdd(marks, _SHARPENING, detail.photographed))
    cv2.accumulate(detail.grain, brightness)
    return cv2.accumulateProduct(marks, resampled(sign * _DEPTH_MM, size, size), pits), brightness


def pore_heights(size: int, texels_per_mm: float) -> np.ndarray:
    """(size, size) mm, as on the nose. They fade where the texels are too large to hold them."""
    return np.tile(_pore_rows(size, texels_per_mm), (-(-size // _TILE), 1))[:size]


@lru_cache(maxsize=1)
def _pore_rows(size: int, texels_per_mm: float) -> np.ndarray:
    """The first rows of `pore_heights`, which then repeat."""
    random, shape = np.random.default_rng(0), (_TILE, _TILE)
    radius = max(_PORE_RADIUS_MM * texels_per_mm, 0.6)
    pits = (random.random(shape) < _PORES_PER_MM2 / texels_per_mm**2) * random.uniform(0.3, 1.5, shape)
    pits = tiling_blur(pits, radius) * 2 * np.pi * radius**2
    field = tiling_blur(random.standard_normal(shape), _FURROW_MM * texels_per_mm)
    tile = _FURROW_DEPTH_MM * np.abs(field / field.std()) - _PORE_DEPTH_MM * np.minimum(pits, 1.5)
    tile = (tile - tile.mean()) * min(texels_per_mm / 5, 1)
    return np.tile(tile.astype(np.float32), -(-size // _TILE))[:, :size].copy()


def slopes(heights: np.ndarray, texels_per_mm: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the x and y of normals whose z is one: towards the texture's right, and towards its top."""
    heights, half = heights.astype(np.float32, copy=False), float(texels_per_mm) / 2
    return cv2.Sobel(heights, -1, 1, 0, ksize=1, scale=-half), cv2.Sobel(
        heights, -1, 0, 1, ksize=1, scale=half
    )


def normal_map(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return (size, size, 3) bytes from `slopes`, in tangent space with green up, as in Blender and glTF."""
    x, y = (one.astype(np.float32, copy=False) for one in (x, y))
    squares = cv2.accumulateSquare(y, cv2.accumulateSquare(x, np.ones_like(x)))
    z = cv2.pow(squares, -0.5, squares)
    return cv2.merge([cv2.convertScaleAbs(one, alpha=127.5, beta=127.5) for one in (x * z, y * z, z)])
