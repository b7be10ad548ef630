"""Takes out of a layer the light that the fit missed: highlights, shadows, and colours from elsewhere."""

from dataclasses import replace

import numpy as np

from ...geometry.fades import ramp
from ..light import FULL_DELIGHT, LUMINANCE
from .blending import weighted_mean
from .grid import Grid
from .projection import Layer

# Brightness and hue are in log albedo.
_MATT_SHARE = 0.85  # of a face, at least, has no shine on it
_SKIN_SPREADS = (0.6, 0.33)  # how far skin strays from the expected, in brightness and hue
_BLACK_LEVEL = 0.04  # an albedo too dark to have a hue
_BRIGHTEST, _BURNT = 0.5, 1.15  # over the skin: what is left of a highlight, and a burnt one
_BLUEST_LIGHT = 0.7  # blue over green, as of a clear sky
_SHADOW_MM, BROAD_MM = 2.5, 13.0
_SHADOW_HUE = 0.3  # by which a shadow may tint the skin, and more if it is deep
_OWN_ASYMMETRY = 0.3  # up to this, a difference between the sides is as likely the face's as the light's
_DEEPEST_SHADE, _MOST_BLOTCH = 0.55, 0.22  # what is left of a hard shadow, and of a patch of another hue
_KEPT_IN_DOUBT = 0.45  # of the shade where a photo misleads; none of its hue is kept


def bare_skin(grid: Grid, layer: Layer) -> np.ndarray:
    """Return a weight from 0 to 1 where the layer shows skin with no hair or feature on it."""
    return layer.trust * (1 - grid.features) * np.maximum(1 - 2 * (layer.hair + layer.beard), 0)


def skin_tone(grid: Grid, layers: list[Layer], expected: np.ndarray) -> np.ndarray:
    """Return (3, 1, 1): the log albedo of the photos' skin, less `expected`."""
    gaps = np.hstack([(one.albedo - expected)[:, bare_skin(grid, one) * grid.face > 0.5] for one in layers])
    if not gaps.size:
        return np.zeros((3, 1, 1), np.float32)
    return np.median(gaps[:, gaps[1] <= np.quantile(gaps[1], _MATT_SHARE)], 1)[:, None, None]


def colourised(layer: Layer, expected: np.ndarray) -> Layer:
    """Give a greyscale photo's skin the hues of the log albedo `expected`."""
    hues = expected - np.log(np.tensordot(LUMINANCE, np.exp(expected), 1), dtype=np.float32)
    grey = np.log(np.tensordot(LUMINANCE, np.exp(layer.albedo), 1), dtype=np.float32)
    return replace(layer, albedo=grey + hues * (1 - 0.6 * np.maximum(layer.hair, layer.beard)))


def without_outliers(grid: Grid, layer: Layer, expected: np.ndarray) -> Layer:
    """Distrust pixels that skin cannot explain, along edges, where the fit and the reading err most."""
    gaps = layer.albedo - expected
    brightness = gaps[1] - np.minimum(grid.blur(gaps[1], BROAD_MM, layer.trust), 0) / 2
    unlikeness = (brightness / _SKIN_SPREADS[0]) ** 2 + (
        _hue_gap(layer.albedo, expected) / _SKIN_SPREADS[1]
    ) ** 2
    edges = np.maximum(
        layer.near_outline * (1 - np.maximum(grid.brows, grid.openings)), np.maximum(grid.neck, grid.ears)
    )
    doubt = (
        ramp(unlikeness - 1, 1.5) * edges * (1 - np.minimum(2 * (layer.hair * grid.scalp + layer.beard), 1))
    )
    nearby = grid.blur(doubt, _SHADOW_MM, (layer.trust > 0).astype(np.float32))
    # Beside an eye or a mouth, only what is pale is out of place: a white or a tooth.
    pale = ramp(gaps[2] - _SKIN_SPREADS[0], 0.4) * ramp(gaps[2] - gaps[0], 0.3) * layer.near_opening
    return replace(layer, trust=layer.trust * (1 - doubt) * ramp(0.25 - nearby, 0.4) * (1 - pale))


def without_shine(grid: Grid, layer: Layer, expected: np.ndarray, amount: float) -> Layer:
    """Compress highlights towards the skin's own colour. On dark skin they are many times as bright as it."""
    cheek = weighted_mean(expected, grid.cheeks)
    excess = np.maximum(layer.albedo - np.maximum(expected, cheek), 0)
    # Lipstick is no brighter in green, blue paint is bluer than any light, and grey hair is no highlight.
    share = ramp(excess[1] - 0.08, 0.16) * np.maximum(1 - 2 * (layer.hair + layer.beard), 0)
    share *= min(amount / FULL_DELIGHT, 1) * ramp(_BLUEST_LIGHT - layer.albedo[2] + layer.albedo[1], 0.4)
    limited = _BRIGHTEST * np.tanh(excess / _BRIGHTEST)
    slope = 1 - share * (limited[1] / _BRIGHTEST) ** 2
    # Under a burnt highlight nothing is left of the skin's own colour.
    burnt = np.minimum(2 * grid.blur(share * ramp(excess[1] - _BURNT, 0.5), 1.5), 1)
    return replace(
        layer,
        albedo=layer.albedo - share * (excess - limited),
        trust=layer.trust * (1 - burnt),
        sharpness=layer.sharpness * np.maximum(slope, 0.25),
    )


def evenly_lit(grid: Grid, layer: Layer, expected: np.ndarray, amount: float) -> Layer:
    """Lift hard and one-sided shadows, and pull bare skin towards `expected` where a photo misleads."""
    gaps = layer.albedo - expected
    deep = np.maximum(-gaps[1], 0)
    unpainted = ramp(2 * _SKIN_SPREADS[1] + _SHADOW_HUE * deep - _hue_gap(layer.albedo, expected), 0.4)
    bare = bare_skin(grid, layer) * unpainted
    local = grid.blur(gaps, _SHADOW_MM, bare)
    one_sided = amount * _one_sided(grid, local, grid.blur(bare, _SHADOW_MM))
    broad = grid.blur(gaps - one_sided, BROAD_MM, bare)
    local -= one_sided + broad

    # Skin seen at a slant mirrors the room, and the neck lies in the shadow of the chin and the collar.
    doubt = np.max([ramp(0.55 - layer.facing, 0.4) * grid.sides, grid.neck, grid.ears], 0)
    blotch = broad - broad[1]
    blotch -= _MOST_BLOTCH * np.tanh(blotch / _MOST_BLOTCH)
    broad = amount * (doubt * (broad - _KEPT_IN_DOUBT * np.minimum(broad[1], 0)) + (1 - doubt) * blotch)
    hue, brightness = local - local[1], local[1].copy()
    local -= _MOST_BLOTCH * np.tanh(hue / _MOST_BLOTCH) * (1 - doubt)
    local -= _DEEPEST_SHADE * np.tanh(brightness / _DEEPEST_SHADE) * (1 - (1 - _KEPT_IN_DOUBT) * doubt)
    local *= min(amount / FULL_DELIGHT, 1) * unpainted * (1 - grid.features)
    skin = np.maximum(1 - layer.hair - layer.beard, 0)
    return replace(layer, albedo=layer.albedo - (one_sided + broad + local) * skin)


def _one_sided(grid: Grid, gaps: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Return the part of `gaps` (3, ...) in log albedo that is light or shadow on one side of the face."""
    twin = grid.mirrored(gaps)
    uneven, further = gaps - twin, ramp(np.abs(gaps[1]) - np.abs(twin[1]), 0.3)
    colourless = ramp(_SHADOW_HUE * (1 + np.abs(uneven[1])) - np.ptp(uneven, axis=0), _SHADOW_HUE)
    further *= ramp(np.abs(uneven[1]) - _OWN_ASYMMETRY, 2 * _OWN_ASYMMETRY)
    return uneven * further * colourless * ramp(np.minimum(seen, grid.mirrored(seen)) - 0.2, 0.4)


def _hue_gap(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return how far the hues of two log albedos differ, leaving out what is too dark to measure."""
    return np.ptp(np.log((np.exp(first) + _BLACK_LEVEL) / (np.exp(second) + _BLACK_LEVEL)), axis=0)
