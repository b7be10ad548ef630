"""How single strands differ from the hair's colour: the streaks of the photos, and darker depths."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..appearance.light import LUMINANCE
from ..geometry.fades import ramp
from ..geometry.transforms import unit
from .chart import read
from .curves import arc_lengths
from .growing import Guides
from .sighting import Sighting
from .volume import Volume

GREY = (0.74, 0.72, 0.69)
STRAND_VARIATION = 0.7  # the range of the log colour among the strands of a tuft
_LOCK_VARIATION, _TUFT_VARIATION = 0.2, 0.3  # standard deviations of the log colour
_LIGHT_MM = 22.0  # changes of brightness that are broader than this are taken for the light's
_PALEST = 0.42  # a streak that is brighter than this is a glint
_WARM = np.array([0.42, -0.08, -0.58], np.float32)  # a step of one in log(red / blue), as bright as before
_DEPTHS = 0.55  # how much darker the log colour is at the scalp than on top


def strand_shades(guides: Guides, volume: Volume, sightings: Sequence[Sighting] = ()) -> np.ndarray:
    """(n, k, 3): each point's colour as a multiple of the plain one, less 1."""
    random, (count, size) = np.random.default_rng(1), guides.points.shape[:2]
    chart = volume.skull.chart
    row, column, _ = chart.locate(guides.points)
    outward = np.where(guides.tail[..., None] > 0, unit(guides.lifts), chart.rays(row, column)[1])
    seen, weights = np.zeros((count, size, 3)), np.zeros((count, size, 1))
    for sighting in sightings:
        streaks = _streaks(sighting)
        for mirror, trust in ((1, 1.0), (-1, 0.1)):
            flip = np.array([mirror, 1, 1])
            points = chart.centre + (guides.points - chart.centre) * flip
            weight = trust * ramp(outward * flip @ sighting.toward - 0.3, 0.8) ** 2 * sighting.at(points).hair
            seen += weight[..., None] * sighting.pixels(streaks, points.reshape(-1, 3)).reshape(seen.shape)
            weights += weight[..., None]
    known = weights / (weights + 0.03)
    own = _LOCK_VARIATION * random.normal(size=guides.locks.max() + 1)[guides.locks, None]
    own = own * (1 - 0.5 * known[..., 0]) + _TUFT_VARIATION * random.normal(size=(count, 1))
    own *= np.interp(arc_lengths(guides.points)[:, -1:], (10, 60), (0.3, 1))  # short tufts would be spots
    layer = np.linalg.norm(guides.lifts, axis=2) / np.maximum(read(volume.thickness, row, column) - 1, 1)
    depth = np.where(guides.tail > 0, 0.3, 1 - np.minimum(layer, 1)) * (1 - guides.fineness[:, None])
    shades = np.exp(known * seen / np.maximum(weights, 1e-9) + (own - _DEPTHS * (depth - 0.25))[..., None])
    return (shades - 1).astype(np.float32)


def _streaks(sighting: Sighting) -> np.ndarray:
    """(height, width, 3): the log colour of the photo's hair over its mean, without the broad light."""
    view = sighting.view
    inside = ndimage.minimum_filter(view.mask, 5)[..., None] ** 2 + np.float32(1e-6)
    both = np.dstack([np.log(view.picture + 0.006) * inside, inside]).astype(np.float32)
    mean = both[::2, ::2].sum((0, 1))
    both = ndimage.uniform_filter(both, 3, axes=(0, 1))
    logs = both[..., :3] / np.maximum(both[..., 3:], 1e-7) - mean[:3] / mean[3]
    brightness = (logs @ LUMINANCE.astype(np.float32))[..., None]
    coarse = np.dstack([brightness * inside, inside])[::8, ::8]
    coarse = ndimage.gaussian_filter(coarse, _LIGHT_MM * view.pixels_per_mm / 8, axes=(0, 1))
    light = (coarse[..., :1] / coarse[..., 1:]).repeat(8, 0).repeat(8, 1)
    palest = np.clip(np.log(_PALEST) - mean[0] / mean[3], 0.2, 0.9)
    streaks = 0.8 * np.clip(brightness - 0.7 * light, -1.1, palest)
    # Locks differ in their pigment, which is warm. Another tint comes from the wall or the sky.
    usual = (mean[0] - mean[2]) / mean[3]
    warmth = np.maximum(logs[..., :1] - logs[..., 2:] + usual, 0) - max(usual, 0)
    return streaks + np.clip(0.7 * warmth, -0.5, 0.5) * _WARM
