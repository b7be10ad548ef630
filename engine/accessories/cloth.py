"""The texture of headwear: the photos where they show it well, and cloth of the same grain elsewhere."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ..geometry.fades import ramp
from ..geometry.filters import blurred, eroded, resampled
from ..hair.chart import COLUMNS, read
from ..landmarks.parts import Part
from ..srgb import to_srgb
from .shell import Shell, facing
from .sight import Sight

SIZE = 512
_COARSE = 170  # the grid on which smooth things are worked out
_SHADING_REMOVED = 0.55  # of broad changes in colour; the rest may be the cloth's own colours
_STIFF_TO_FOLDED = (0.1, 0.2)  # deviations of log brightness about the local mean
_FOLD_SHADE = 0.25  # in log brightness; the photo's own folds have their shade in them too
_MARGIN_ROWS = 2.0


class Cloth(NamedTuple):
    picture: np.ndarray  # (SIZE, SIZE, 3) sRGB bytes
    colour: np.ndarray  # (3,) linear, its average
    foldedness: float  # from 0 for a stiff hat to 1 for wound cloth


def disc_uvs(row: np.ndarray, column: np.ndarray, last_row: float) -> np.ndarray:
    """Return (..., 2) for places on the chart. The crown is the middle, so there is no seam."""
    turn, radius = (column + 0.5) * (2 * np.pi / COLUMNS), (row + 0.5) / (last_row + _MARGIN_ROWS) / 2
    return 0.5 + radius[..., None] * np.stack([-np.sin(turn), np.cos(turn)], -1)


def paint_cloth(shell: Shell, sights: list[Sight], last_row: float, ridges: np.ndarray) -> Cloth:
    """Return the texture for `disc_uvs`. `ridges`, from −1 to 1 at each node, are where folds would lie."""
    y, x = (np.indices((_COARSE, _COARSE)) + 0.5) / _COARSE - 0.5
    row = np.hypot(x, y) * 2 * (last_row + _MARGIN_ROWS) - 0.5
    column = np.arctan2(-x, -y) % (2 * np.pi) * (COLUMNS / (2 * np.pi)) - 0.5
    nodes = shell.skull.chart.surface(shell.radii)
    coarse = read(nodes, row, column)
    points = np.moveaxis(_enlarged(np.moveaxis(coarse, 2, 0)), 0, 2)
    total, weight = np.zeros((3, SIZE, SIZE), np.float32), np.zeros((_COARSE, _COARSE), np.float32)
    for sight in sights:
        pure = eroded(ramp(sight.share(coarse, Part.HEADWEAR) - 0.75, 0.3), 3)
        own = pure * read(ramp(facing(nodes, sight) - 0.4, 0.3) * (shell.cover > 0.5), row, column)
        own = (own * (row < last_row) + 1e-4 * pure).astype(np.float32)
        total += _enlarged(own) * np.log(np.moveaxis(sight.colours(points, 1.5), 2, 0) + 0.004)
        weight += own
    seen = total / (_enlarged(weight) + 1e-9)
    weight = np.minimum(weight, 1)

    sums = resampled(seen, _COARSE, _COARSE) * weight
    average = _usual_colour(resampled(seen, _COARSE, _COARSE)[:, weight >= 0.5 * weight.max()])[:, None, None]
    broad = (blurred(sums, 10) + 0.05 * average) / (blurred(weight, 10) + 0.05)
    local = (blurred(sums, 3) + 0.05 * broad) / (blurred(weight, 3) + 0.05)
    known = _enlarged(weight)
    detail = np.clip((seen - _enlarged(local)).mean(0), -0.7, 0.7) * known
    contrast = 1.5 * float(np.median(np.abs(detail[known >= 0.8 * known.max()])))
    foldedness = 1.0 if shell.is_scarf else float(np.interp(contrast, _STIFF_TO_FOLDED, (0, 1)))
    light = _SHADING_REMOVED * (broad - average)
    shade = _FOLD_SHADE * foldedness * _enlarged(read(ridges, row, column))
    invented = _enlarged(local) + 0.35 * contrast * _grain_like(detail) + shade
    colours = np.exp(known * seen + (1 - known) * invented - _enlarged(light)) - 0.003
    return Cloth(to_srgb(np.moveaxis(np.minimum(colours, 0.85), 0, 2)), np.exp(average.ravel()), foldedness)


def _usual_colour(colours: np.ndarray) -> np.ndarray:
    """Return the median (3,) of the brighter half of log colours (3, n): shade says little of a colour."""
    levels = colours.mean(0)
    return np.median(colours[:, levels >= np.median(levels)], 1) - 0.1


def _enlarged(planes: np.ndarray) -> np.ndarray:
    return resampled(planes, SIZE, SIZE)


def _grain_like(detail: np.ndarray) -> np.ndarray:
    """Return noise of deviation 1 with the fine part of `detail`'s spectrum (Galerne et al. 2011)."""
    noise = np.random.default_rng(0).standard_normal(detail.shape, np.float32)
    grain = fft.irfft2(fft.rfft2(detail - blurred(detail, 4)) * fft.rfft2(noise))
    return grain / (grain.std() + 1e-9)
