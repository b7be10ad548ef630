"""The place, size and colour of the teeth, and how far the lips bare them, from a photo that shows them.

Nothing else in the face tells how far below the resting lip they end, and too short a row leaves a smile with
a gap in which the tongue shows.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import ndimage

from ...geometry.fades import smoothstep
from ...geometry.transforms import unit
from ...models.morphable import MorphableModel
from ...models.mouth import has_detailed_mouth
from ...srgb import TO_LINEAR
from ..light import LUMINANCE, Light, Shading, Surface
from ..shots import Shot
from .smile import (
    COLUMNS_MM,
    FRONT_MM,
    LEAST_CONTRAST,
    LEAST_FACING,
    LIPS,
    STEP_MM,
    SeenTeeth,
    UpperRow,
    sampled,
    seen_teeth,
    upper_row,
    whiteness,
)

_LEAST_OPENING_MM = 3.0
_MOST_DOWN_MM, _MOST_UP_MM = 3.5, 1.5
_MOST_ASIDE_MM, _USUAL_ASIDE_MM = 2.4, 1.2
_MOST_GROWTH, _USUAL_GROWTH = 0.1, 0.05  # as shares of the teeth's size
_PRIOR_WEIGHT = 0.04  # one usual deviation must make the lines between the teeth this much clearer
_LEAST_PIXELS_PER_MM = 2.0  # to see those lines
_LEAST_LINE = 0.015  # their mean depth, as a share of the teeth's brightness
_LINE_WEIGHTS = (2, 2, 1, 3, 2, 2, 1)  # right, midline, left; those behind the canines are often hidden
_LIT_SHARE = 0.68  # of the light on the face that reaches the front teeth between the lips
_BRIGHTNESS_LIMITS, _MOST_CAST = (0.62, 1.03), 0.3  # beyond these it is the light, and not the teeth
_LIP_SHADOW_MM = 0.25  # from a lip's landmark to where the teeth look bright
_MOST_BARED_MM = 3.0
_BITING_JAW = 0.03  # jawOpen when the incisors are edge to edge or nearer


def fitted_teeth(model: MorphableModel, shots: Iterable[Shot]) -> np.ndarray:
    """Offsets (vertices, 3) in mm that put the teeth where the photos show them.

    Teeth on gums of their own move and grow as a whole, so that the bite holds. Others are only lengthened.
    """
    offsets = np.zeros(model.mean.shape, np.float32)
    if (row := upper_row(model)) is None:
        return offsets
    if not has_detailed_mouth(model):
        if lack := max((_lack(model, shot, row.front) for shot in shots), default=0.0):
            heights = model.mean[row.vertices, 1]
            top, edge = model.mean[row.front, 1].max(), model.mean[row.front, 1].min()
            offsets[row.vertices, 1] = -lack * smoothstep((top - heights) / max(0.7 * (top - edge), 1e-3))
    elif found := [(shot, seen) for shot in shots if (seen := seen_teeth(model, shot, _LEAST_OPENING_MM))]:
        shot, seen = max(found, key=lambda pair: pair[1].top - pair[1].edge)
        aside, growth = _midline_and_growth(row, shot, seen)
        rise = np.clip(
            seen.edge - shot.vertices[row.front, 1].min(), -_MOST_DOWN_MM, _MOST_UP_MM * seen.edge_shows
        )
        moved, front = model.part_mask("teeth", "gums", "tongue"), model.mean[row.front]
        incisors = np.array([front[:, 0].mean(), front[:, 1].min(), front[:, 2].max()])
        offsets[moved] = (aside, rise, 0) + growth * (model.mean[moved] - incisors)
    return offsets


def bared_expression(model: MorphableModel, shot: Shot, expression: np.ndarray) -> np.ndarray:
    """`expression` (expressions,), which poses `shot`, with the lips drawn off all the teeth that it shows.

    The detector makes a smile's opening too narrow, and takes a lowered lip for a dropped jaw. Where the
    photo shows the two rows together, the jaw shuts and the lip stays down.
    """
    if not (seen := seen_teeth(model, shot, -np.inf)):
        return expression
    points, names, bared = model.landmark_points(*LIPS[:2]), model.expression_names, expression.copy()
    upper, lower = points.on(shot.vertices)[:, 1]
    slopes = points.on(model.expressions)[..., 1]
    up = np.clip(seen.top + _LIP_SHADOW_MM - upper, 0, _MOST_BARED_MM)
    down = np.clip(lower - seen.bottom + _LIP_SHADOW_MM, 0, _MOST_BARED_MM)
    jaw = names.index("jawOpen")
    raisers, lowerers = (np.char.startswith(names, stem) for stem in ("mouthUpperUp", "mouthLowerDown"))
    bared[raisers] += up / slopes[raisers, 0].sum()
    bared[lowerers] -= down / slopes[lowerers, 1].sum()
    if seen.bottom < seen.edge:
        rate = slopes[jaw, 1] / slopes[lowerers, 1].sum()
        shut = max(min(bared[jaw] - _BITING_JAW, (1 - bared[lowerers].max()) / rate), 0)
        bared[jaw] -= shut
        bared[lowerers] += rate * shut
    return np.clip(bared, 0, 1)


def teeth_tint(
    model: MorphableModel, shots: Sequence[Shot], lights: Sequence[Light], gain: np.ndarray
) -> np.ndarray:
    """(3,): the albedo of the teeth in the photos over the model's own; ones if no photo shows teeth.

    Each photo's light is divided out, and `gain` (3,) stands in for its camera's, as for the skin.
    """
    albedos = []
    for shot, light in zip(shots, lights, strict=True):
        seen = seen_teeth(model, shot, _LEAST_OPENING_MM)
        if seen and np.ptp(seen.colours, axis=2).max() > 2:  # a greyscale photo has no tint to give
            colours = seen.colours[:, np.abs(COLUMNS_MM) < 2 * FRONT_MM]
            levels = whiteness(colours)
            low, high = np.quantile(levels, (0.5, 0.9))  # neither the gaps nor the glints
            colour = TO_LINEAR[np.rint(colours[(levels >= low) & (levels <= high)]).astype(np.uint8)].mean(0)
            lit = Shading(light, Surface(shot.camera.rotation[None, :, 2], np.ones(1), np.ones(1))).diffuse[0]
            albedos.append(colour * gain / (light.gain * lit * _LIT_SHARE))
    if not albedos or model.colours is None or (row := upper_row(model)) is None:
        return np.ones(3)
    ratio = np.median(albedos, 0) / np.quantile(model.colours[row.front], 0.9, 0)
    brightness = ratio @ LUMINANCE
    cast = np.clip(ratio / brightness, 1 - _MOST_CAST, 1 + _MOST_CAST)
    return np.clip(brightness, *_BRIGHTNESS_LIMITS) * cast


def _midline_and_growth(row: UpperRow, shot: Shot, seen: SeenTeeth) -> tuple[float, float]:
    """The shift in mm and the relative growth that lay the lines between the front teeth on the photo's."""
    if shot.pixels_per_mm < _LEAST_PIXELS_PER_MM:
        return 0.0, 0.0
    profile = whiteness(seen.colours[: 3 * len(seen.colours) // 4]).mean(0)
    lines = (ndimage.grey_closing(profile, int(2.5 / STEP_MM) | 1) - profile) / profile.max()
    lines = np.sqrt(ndimage.gaussian_filter1d(lines, 0.4 / STEP_MM))  # so that one wide gap decides nothing
    ends = (
        np.array([shot.vertices[own, 0].max() for own in row.left[:3]]) - shot.vertices[row.front, 0].mean()
    )
    aside, growth = np.meshgrid(
        np.linspace(-_MOST_ASIDE_MM, _MOST_ASIDE_MM, 49), np.linspace(-_MOST_GROWTH, _MOST_GROWTH, 21)
    )
    places = aside[..., None] + (1 + growth[..., None]) * np.r_[-ends, 0, ends]
    found = np.average(np.interp(places, COLUMNS_MM, lines), 2, _LINE_WEIGHTS)
    rarity = (aside / _USUAL_ASIDE_MM) ** 2 + (growth / _USUAL_GROWTH) ** 2
    best = (found * np.exp(-_PRIOR_WEIGHT * rarity)).argmax()
    return (aside.flat[best], growth.flat[best]) if found.flat[best] ** 2 > _LEAST_LINE else (0.0, 0.0)


def _lack(model: MorphableModel, shot: Shot, front: np.ndarray) -> float:
    """How many mm further down the bright band under the upper lip ends than the head's front teeth do."""
    top, bottom, chin_side = model.landmark_points(*LIPS).on(shot.vertices)
    teeth = shot.vertices[front]
    if top[1] - bottom[1] < _LEAST_OPENING_MM or unit(shot.camera.position - top)[2] < LEAST_FACING:
        return 0.0

    def green(heights: np.ndarray, depth: float) -> np.ndarray:
        return np.median(
            sampled(shot, top[0] + np.linspace(-FRONT_MM, FRONT_MM, 8), heights, depth)[..., 1], 1
        )

    heights = np.arange(top[1], bottom[1] - 1, -STEP_MM)
    levels = green(heights, teeth[:, 2].max())
    lip = float(np.median(green(np.linspace(bottom[1], chin_side[1], 5), chin_side[2])))
    if not 0 < LEAST_CONTRAST * lip < levels.max():
        return 0.0
    bright = levels > (levels.max() + lip) / 2
    start = int(bright.argmax())
    if heights[start] < teeth[:, 1].min() - _MOST_DOWN_MM:  # those are the lower teeth
        return 0.0
    end = start + int(np.append(bright[start:], False).argmin())
    return float(np.clip(teeth[:, 1].min() - heights[end - 1], 0, _MOST_DOWN_MM))
