"""The detail that is finer than the grid: the photos' own where they hold it, and noise as strong elsewhere.

It is a change of log brightness alone. At this scale a JPEG has no colour of its own, only blocks.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...geometry.fades import ramp
from ...geometry.filters import gaussian, resampled, tiling_blur
from ...geometry.sampling import remapped
from ...opencv import cv2
from ...srgb import TO_LINEAR
from ..shots import Crop, Shot
from .filling import Filled
from .grid import Grid
from .projection import Layer

_GRID_BLUR_TEXELS = 0.75  # what the grid holds is the photo blurred by this much
_FLOOR = 0.01  # added before the logarithm, so that noise in the dark is no detail
_LOG_LEVELS = np.log(TO_LINEAR + _FLOOR)
_MOST_CONTRAST = 0.9  # in log brightness
_SHARP_PIXELS_PER_MM = (1.3, 3.5)  # a photo shows no grain at the first, and all of it at the second
_SKIN_GRAIN, _BEARD_GRAIN, _HAIR_GRAIN = (0.03, 0.06), (0.0, 0.3), 0.22  # least and most, in log brightness
_FEWEST_TEXELS = 30
_NOISE = 512


class Detail(NamedTuple):
    """Planes at the texture's size, of log brightness."""

    photographed: np.ndarray
    grain: np.ndarray


def photo_detail(grid: Grid, size: int, weighted: list[tuple[Layer, np.ndarray]], filled: Filled) -> Detail:
    """Sum the layers' detail by their weights, and make up for what they lack with grain."""
    total, held = np.zeros((size, size), np.float32), np.zeros_like(grid.skin)
    strength = np.zeros_like(held)
    pictures = {shot: _fine_detail(grid, size, shot) for shot in {layer.shot for layer, _ in weighted}}
    for layer, weights in weighted:
        crop, picture = pictures[layer.shot]
        weights = weights * layer.sharpness
        spots = crop.spots(layer.pixels.T).T.astype(np.float32, order="C")
        _add_sampled(total, picture, spots, weights)
        held += weights * float(np.interp(layer.shot.pixels_per_mm, _SHARP_PIXELS_PER_MM, (0.2, 1)))
        strength += weights * np.abs(remapped(picture, spots, nearest=True))

    def typical(region: np.ndarray, limits: tuple[float, float]) -> float:
        """A median, so that moles, wrinkles and edges do not count. Of a normal, it is 0.67 deviations."""
        shown = (region > 0.7) & (held > 0.6 * held.max())
        return float(
            np.clip(np.median(strength[shown]) / 0.67 if shown.sum() > _FEWEST_TEXELS else 0, *limits)
        )

    skin = typical(grid.cheeks * (1 - filled.hair), _SKIN_GRAIN) * (
        1 - 0.7 * np.maximum(grid.lids, grid.lips)
    )
    stubble = typical(grid.beard * (1 - grid.features), _BEARD_GRAIN) * np.maximum(grid.beard, filled.beard)
    # Fair hair lights its own gaps.
    hair = (
        _HAIR_GRAIN * (1 - 0.65 * ramp(filled.albedo[1] - 0.17, 0.25)) * np.maximum(filled.hair, filled.beard)
    )
    wanted = np.max([skin, stubble, hair], 0) * np.sqrt(np.maximum(1 - held**2, 0)) * grid.skin
    return Detail(total, grain(wanted, size))


def plain_detail(grid: Grid, size: int) -> Detail:
    """Return the detail of skin that no photo shows."""
    amounts = (_SKIN_GRAIN[0] + _HAIR_GRAIN * grid.brows) * grid.skin
    return Detail(np.zeros((size, size), np.float32), grain(amounts, size))


def grain(deviations: np.ndarray, size: int) -> np.ndarray:
    """Return noise (size, size) with these standard deviations, given on the grid."""
    noise = resampled(deviations * min(size / 2048, 1), size, size)  # large texels average fine grain away
    return cv2.multiply(noise, _noise(size), noise)


def _fine_detail(grid: Grid, size: int, shot: Shot) -> tuple[Crop, np.ndarray]:
    """Return a crop of the photo, and its log brightness less the part that the grid holds."""
    # Never finer than the texels, which would alias. A small photo is enlarged, as bicubic beats bilinear.
    native = shot.pixels_per_mm
    crop = Crop(shot, min(grid.texels_per_mm * size / grid.size, max(native, min(2 * native, 3.0))))
    logs = cv2.LUT(cv2.cvtColor(np.asarray(crop.image), cv2.COLOR_RGB2GRAY), _LOG_LEVELS)
    sigma = _GRID_BLUR_TEXELS * crop.pixels_per_mm / grid.texels_per_mm
    detail = logs - cv2.log(gaussian(cv2.exp(logs), sigma, truncate=3))
    return crop, np.clip(detail, -_MOST_CONTRAST, _MOST_CONTRAST / 2, detail)


def _add_sampled(total: np.ndarray, picture: np.ndarray, spots: np.ndarray, weights: np.ndarray) -> None:
    """Add the picture at `spots` times `weights`, which are planes of the grid, where any weight is."""
    left, top, width, height = cv2.boundingRect((weights > 0.01).view(np.uint8))
    zoom, size = len(total) / len(weights), len(total)
    window = np.s_[
        int(top * zoom) : int((top + height) * zoom), int(left * zoom) : int((left + width) * zoom)
    ]
    if width:
        columns, rows, share = (resampled(plane, size, size)[window] for plane in (*spots, weights))
        cv2.accumulateProduct(cv2.remap(picture, columns, rows, cv2.INTER_LINEAR), share, total[window])


@lru_cache(maxsize=1)
def _noise(size: int) -> np.ndarray:
    """Return (size, size) of deviation one. It is skewed to the dark, as freckles, pores and stubble are."""
    white = np.random.default_rng(0).standard_normal((2, _NOISE, _NOISE), np.float32)
    fine, coarse = tiling_blur(white[0], (1.4, 0.9)), tiling_blur(white[1], 2.8)
    noise = -np.exp(0.35 * (fine / fine.std() + 0.6 * coarse / coarse.std()))
    return np.tile((noise - noise.mean()) / noise.std(), [-(-size // _NOISE)] * 2)[:size, :size].copy()
