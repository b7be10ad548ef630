"""The normal map: the person's own lines and stubble, and pores.

Fine relief is read from the texture by "dark is deep" (Beeler et al. 2010): less light leaves a pit.
"""

from functools import lru_cache

import numpy as np
from scipy import ndimage

from ...geometry.filters import blurred
from ..planes import in_bands, to_bytes
from ..skin.changes import CREASE_TINT
from .canvas import Canvas

_RELIEF_MM = 1.3  # anything broader is more likely pigment, or shape that the mesh has
_DEPTH_MM = 0.55  # for a darkening by the factor e
_MOST_CONTRAST = 0.16  # in log brightness; a mole or a glint is no deeper than a crease
_PORES_PER_MM2, _PORE_RADIUS_MM, _PORE_DEPTH_MM = 0.8, 0.2, 0.075
_FURROW_MM, _FURROW_DEPTH_MM = 0.35, 0.02  # the net of fine furrows between the pores
_SHARPENING = 0.45  # of the fine contrast, which the lens took and scattering will take again
_PORE_SHADE = 1.5  # in log brightness for each mm of depth
_TILE = 512


def raise_relief(canvas: Canvas, own: np.ndarray, pores: np.ndarray) -> np.ndarray:
    """Heights (size, size) in mm. Their pits also darken the canvas, since a normal map casts no shadow.

    `own` and `pores` say, for each texel of the atlas, how much of the person's relief and of pores it gets.
    `own` is negative where dark marks stand out, as hairs do.
    """
    atlas, size, density = canvas.atlas, canvas.size, canvas.texels_per_mm
    red = canvas.channels[0] + 0.01  # freckles, which are flat, show least in red
    broad = blurred(np.log(red, red), _RELIEF_MM * density)
    tile, heights = _pore_rows(size, density), red  # each band is read before it is written
    pore_depth, sharpening, depth = (
        atlas.enlarged(values, size)
        for values in (pores, np.abs(own) * _MOST_CONTRAST * _SHARPENING, own * _MOST_CONTRAST * _DEPTH_MM)
    )

    def raise_band(rows: slice) -> None:
        detail = (red[rows] - broad[rows]) / _MOST_CONTRAST
        detail /= 1 + np.abs(detail)
        pits = tile.take(np.arange(rows.start, rows.stop) % _TILE, 0) * pore_depth(rows)
        cavity = detail * sharpening(rows) + pits * _PORE_SHADE
        for plane, tint in zip(canvas.channels, CREASE_TINT, strict=True):
            plane[rows] *= 1 + tint * cavity
        heights[rows] = pits + detail * depth(rows)

    in_bands(raise_band, size, size)
    return heights


def pore_heights(size: int, texels_per_mm: float) -> np.ndarray:
    """(size, size) mm, as on the nose. They fade where the texels are too large to hold them."""
    return np.tile(_pore_rows(size, texels_per_mm), (-(-size // _TILE), 1))[:size]


@lru_cache(maxsize=1)
def _pore_rows(size: int, texels_per_mm: float) -> np.ndarray:
    """The first rows of `pore_heights`, which then repeat."""
    random, shape = np.random.default_rng(0), (_TILE, _TILE)
    radius = max(_PORE_RADIUS_MM * texels_per_mm, 0.6)
    pits = (random.random(shape) < _PORES_PER_MM2 / texels_per_mm**2) * random.uniform(0.3, 1.5, shape)
    pits = ndimage.gaussian_filter(pits, radius, mode="wrap") * 2 * np.pi * radius**2
    field = ndimage.gaussian_filter(random.standard_normal(shape), _FURROW_MM * texels_per_mm, mode="wrap")
    tile = _FURROW_DEPTH_MM * np.abs(field / field.std()) - _PORE_DEPTH_MM * np.minimum(pits, 1.5)
    tile = (tile - tile.mean()) * min(texels_per_mm / 5, 1)
    return np.tile(tile.astype(np.float32), -(-size // _TILE))[:, :size].copy()


def slopes(heights: np.ndarray, texels_per_mm: float) -> tuple[np.ndarray, np.ndarray]:
    """The x and y of normals whose z is one: towards the texture's right, and towards its top."""
    down, right = np.gradient(heights, 1 / texels_per_mm)
    return -right, down


def relief_normals(heights: np.ndarray, texels_per_mm: float) -> np.ndarray:
    """The `normal_map` of heights in mm."""
    pixels = np.empty((*heights.shape, 3), np.uint8)

    def fill(rows: slice) -> None:
        top = max(rows.start - 1, 0)  # with a row more at each end, for the differences
        x, y = slopes(heights[top : rows.stop + 1], texels_per_mm)
        inner = slice(rows.start - top, rows.stop - top)
        pixels[rows] = normal_map(x[inner], y[inner])

    in_bands(fill, *heights.shape)
    return pixels


def normal_map(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """(size, size, 3) bytes from `slopes`, in tangent space with green up, as Blender and glTF have it."""
    half = 0.5 / np.sqrt(x * x + y * y + 1)
    return to_bytes(0.5 + x * half, 0.5 + y * half, 0.5 + half)
