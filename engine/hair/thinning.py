"""Where the scalp shows through short hair: a thin crown, or shaved sides."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..geometry.fades import ramp
from .chart import SHAPE, blur
from .sighting import Sighting
from .volume import Volume

_BLACK_LEVEL = 0.02
_LEAST_CONTRAST = 1.0  # in log brightness, between skin and hair that can be told from it
_THIN_MM = 18.0  # what is pale in thicker hair is its shine
_SPARSEST = 0.42  # the cover that is left, which grows a few fine hairs


def thinned(volume: Volume, sightings: Sequence[Sighting]) -> Volume:
    """With less cover where the photos' hair has the skin's colour. The texture shows the rest."""
    skull = volume.skull
    points, sums, weights = skull.chart.surface(skull.bare + 1), np.zeros(SHAPE), np.zeros(SHAPE)
    for sighting in sightings:
        view = sighting.view
        shows = sighting.pixels(scalp_showing(view.picture, view.mask, view.skin), points.reshape(-1, 3))
        weight = ramp(sighting.facing - 0.15, 0.4) * sighting.at(points).hair
        sums, weights = sums + weight * shows.reshape(SHAPE), weights + weight
    sums, weights = (blur(one + 0.2 * one[:, ::-1], 2.0) for one in (sums, weights))
    thin = ramp(sums / (weights + 0.02) - 0.45, 0.5) * ramp(_THIN_MM - volume.thickness, 8)
    return replace(volume, cover=np.minimum(volume.cover, 1 - (1 - _SPARSEST) * thin))


def scalp_showing(picture: np.ndarray, hair: np.ndarray, skin: np.ndarray) -> np.ndarray:
    """From 0 where a linear picture is as dark as its `hair`, to 1 where it has the colour of its `skin`."""
    logs = np.log(ndimage.uniform_filter(picture, 3, axes=(0, 1)) + _BLACK_LEVEL)
    brightness, redness = logs[..., 1], logs[..., 0] - logs[..., 1]
    on_hair, on_skin = hair > 0.8, skin > 0.8
    if not (on_hair.any() and on_skin.any()):
        return np.zeros_like(brightness)
    dark, pale = np.quantile(brightness[on_hair], 0.25), np.median(brightness[on_skin])
    share = np.clip((brightness - dark) / max(pale - dark, _LEAST_CONTRAST), 0, 1)
    # A glint is as pale as skin, but grey.
    fleshy = ramp(redness - 0.35 * np.median(redness[on_skin]), 0.15)
    return share * fleshy * ramp(pale - dark - _LEAST_CONTRAST, 0.4)
