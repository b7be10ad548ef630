"""The place, size and colour of the teeth, from a photo that shows them.

Nothing else in the face tells how far below the resting lip they end, and too short a row leaves a smile with
a gap in which the tongue shows.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.sparse.csgraph import connected_components

from ..geometry.fades import smoothstep
from ..geometry.laplacians import neighbours
from ..geometry.transforms import unit
from ..landmarks.outline import sample_colours
from ..models.morphable import MorphableModel
from ..srgb import TO_LINEAR
from .light import LUMINANCE, Light, Shading, Surface
from .shots import Shot

_MOST_DOWN_MM, _MOST_UP_MM, _MOST_ASIDE_MM = 3.5, 2.0, 2.4
_MOST_GROWTH, _USUAL_GROWTH = 0.12, 0.06  # of the teeth's size; people's vary by about 6%
_USUAL_ASIDE_MM = 1.2
_LEAST_OPENING_MM = 3.0
_LEAST_FACING = 0.8  # the cosine of the camera's angle from the front
_ACROSS_MM = np.linspace(-7, 7, 8)  # the two front teeth
_STEP_MM = 0.25
_COLUMNS_MM = np.arange(-22, 22.1, _STEP_MM)  # canine to canine
_LEAST_CONTRAST = 1.12  # of the teeth over the lower lip, as encoded
_EDGE_DIP = 0.86  # the line under the upper teeth is at most this bright, even with the lower ones behind it
_LEAST_PIXELS_PER_MM = 2.0  # to see the lines between teeth
_LEAST_LINE = 0.015  # their mean depth, as a share of the teeth's brightness
_LIPS = ("lip_upper_inner", "lip_lower_inner", "lip_lower")
_LIT_SHARE = 0.8  # of the light on the face that reaches the front teeth between the lips
_BRIGHTNESS_LIMITS, _MOST_CAST = (0.62, 1.08), 0.3  # beyond these it is the light, and not the teeth


class _Row(NamedTuple):
    """The upper teeth of a model."""

    vertices: np.ndarray  # mask
    front: np.ndarray  # mask of the two central incisors
    left: list[np.ndarray]  # the vertices of each tooth on the left, from the midline back


class _Opening(NamedTuple):
    """A photo's pixels between the lips, laid on the head's upper arch. Rows run downward."""

    heights: np.ndarray  # (rows,), mm in head space
    middle: float  # x of the head's front teeth, from which _COLUMNS_MM count
    colours: np.ndarray  # (rows, columns, 3), encoded
    whiteness: np.ndarray  # (rows, columns)
    band: slice  # the rows of the upper front teeth
    edge_shows: bool  # False if the lower lip hides their edge


def fitted_teeth(model: MorphableModel, shots: Iterable[Shot]) -> np.ndarray:
    """Offsets (vertices, 3) in mm that put the teeth where the photos show them.

    Teeth on gums of their own move and grow as a whole, so that the bite holds. Others are only lengthened.
    """
    offsets = np.zeros(model.mean.shape, np.float32)
    if (row := _upper_row(model)) is None:
        return offsets
    if not model.part_mask("gums").any():
        if lack := max((_lack(model, shot, row.front) for shot in shots), default=0.0):
            heights = model.mean[row.vertices, 1]
            top, edge = model.mean[row.front, 1].max(), model.mean[row.front, 1].min()
            offsets[row.vertices, 1] = -lack * smoothstep((top - heights) / max(0.7 * (top - edge), 1e-3))
    elif seen := [(shot, found) for shot in shots if (found := _opening(model, row, shot))]:
        shot, opening = max(seen, key=lambda pair: len(pair[1].heights[pair[1].band]))
        aside, growth = _midline_and_growth(row, shot, opening)
        rise = opening.heights[opening.band][-1] - _STEP_MM / 2 - shot.vertices[row.front, 1].min()
        rise = np.clip(rise, -_MOST_DOWN_MM, _MOST_UP_MM * opening.edge_shows)
        moved, front = model.part_mask("teeth", "gums", "tongue"), model.mean[row.front]
        incisors = np.array([front[:, 0].mean(), front[:, 1].min(), front[:, 2].max()])
        offsets[moved] = (aside, rise, 0) + growth * (model.mean[moved] - incisors)
    return offsets


def teeth_tint(
    model: MorphableModel, shots: Sequence[Shot], lights: Sequence[Light], gain: np.ndarray
) -> np.ndarray:
    """(3,): the albedo of the teeth in the photos over the model's own; ones if no photo shows teeth.

    Each photo's light is divided out, and `gain` (3,) stands in for its camera's, as for the skin.
    """
    row = _upper_row(model)
    if row is None or model.colours is None or not model.part_mask("gums").any():
        return np.ones(3)
    albedos = []
    for shot, light in zip(shots, lights, strict=True):
        if opening := _opening(model, row, shot):
            central = np.abs(_COLUMNS_MM) < 2 * _ACROSS_MM[-1]
            colours, whiteness = (part[opening.band, central] for part in opening[2:4])
            low, high = np.quantile(whiteness, (0.5, 0.9))  # neither the gaps nor the glints
            seen = TO_LINEAR[colours[(whiteness >= low) & (whiteness <= high)].astype(np.uint8)].mean(0)
            lit = Shading(light, Surface(shot.camera.rotation[None, :, 2], np.ones(1), np.ones(1))).diffuse[0]
            if np.ptp(colours, axis=2).max() > 2:  # a greyscale photo has no tint to give
                albedos.append(seen * gain / (light.gain * lit * _LIT_SHARE))
    if not albedos:
        return np.ones(3)
    ratio = np.median(albedos, 0) / np.quantile(model.colours[row.front], 0.75, 0)
    brightness = ratio @ LUMINANCE
    return np.clip(brightness, *_BRIGHTNESS_LIMITS) * np.clip(
        ratio / brightness, 1 - _MOST_CAST, 1 + _MOST_CAST
    )


@lru_cache(maxsize=4)
def _upper_row(model: MorphableModel) -> _Row | None:
    if "jawOpen" not in model.expression_names or not set(_LIPS) <= set(model.landmark_names):
        return None
    on_jaw = np.linalg.norm(model.expressions[model.expression_names.index("jawOpen")], axis=1) > 1
    upper = model.part_mask("teeth") & ~on_jaw
    across = model.mean[:, 0] - model.mean_landmarks(_LIPS[0])[0, 0]
    front = upper & (np.abs(across) < _ACROSS_MM[-1])
    labels = connected_components(neighbours(model.part_triangles("teeth"), len(model.mean)))[1]
    teeth = [np.flatnonzero(labels == label) for label in np.unique(labels[upper & (across > 2)])]
    return _Row(upper, front, sorted(teeth, key=lambda own: across[own].mean())) if front.any() else None


def _shows_mouth(model: MorphableModel, shot: Shot) -> bool:
    top, bottom = model.landmark_points(*_LIPS[:2]).on(shot.vertices)
    return top[1] - bottom[1] >= _LEAST_OPENING_MM and unit(shot.camera.position - top)[2] >= _LEAST_FACING


def _sampled(shot: Shot, x: np.ndarray, y: np.ndarray, z: np.ndarray | float) -> np.ndarray:
    """(y, x, 3): the photo's encoded colours on a grid in head space; black where it may not be used."""
    pixels = shot.camera.project(np.dstack(np.broadcast_arrays(x, y[:, None], z)))
    return sample_colours(shot.photo.image, pixels) * shot.usable(pixels.reshape(-1, 2)).reshape(
        len(y), -1, 1
    )


def _whiteness(colours: np.ndarray) -> np.ndarray:
    """High for teeth, and low both for darkness and for red lips, gums and tongue, however bright."""
    return colours[..., 1] - 0.7 * np.abs(colours[..., 0] - colours[..., 1])


def _opening(model: MorphableModel, row: _Row, shot: Shot) -> _Opening | None:
    """None unless the photo shows the upper front teeth."""
    if not _shows_mouth(model, shot):
        return None
    top, bottom, chin_side = model.landmark_points(*_LIPS).on(shot.vertices)
    front = shot.vertices[row.front]
    faces = np.array([shot.vertices[own[shot.vertices[own, 2].argmax()]] for own in row.left])
    middle, heights = front[:, 0].mean(), np.arange(top[1] + 1, bottom[1] - 1.5, -_STEP_MM)
    depths = np.interp(np.abs(_COLUMNS_MM), faces[:, 0] - middle, faces[:, 2])
    colours = _sampled(shot, middle + _COLUMNS_MM, heights, depths)
    whiteness = _whiteness(colours)
    levels = np.median(whiteness[:, np.abs(_COLUMNS_MM) < _ACROSS_MM[-1]], 1)
    on_lip = _sampled(shot, middle + _ACROSS_MM, np.linspace(bottom[1], chin_side[1], 7)[2:], chin_side[2])
    lip = float(np.median(_whiteness(on_lip)))
    if not 0 < _LEAST_CONTRAST * lip < levels.max():
        return None
    start = int((levels > (levels.max() + lip) / 2).argmax())
    dips = np.append(levels[start:] < _EDGE_DIP * np.maximum.accumulate(levels[start:]), True)
    dip = start + int(dips.argmax())
    near_edge = np.arange(max(dip - 2, start), min(dip + 4, len(levels)))
    end = 1 + int(
        near_edge[(levels[near_edge] - levels[np.minimum(near_edge + 1, len(levels) - 1)]).argmax()]
    )
    if heights[start] < front[:, 1].min() - _MOST_DOWN_MM / 2 or (end - start) * _STEP_MM < 1.5:
        return None  # the lower teeth, or a glint on the lip
    # Under an edge that shows come darkness or the lower teeth, where a lip would be redder than that.
    below = np.median(colours[end : end + 4, np.abs(_COLUMNS_MM) < _ACROSS_MM[-1]].reshape(-1, 3), 0)
    shows = (
        heights[end - 1] > bottom[1] + 1
        and below[0] - below[1] < 0.7 * np.median(-np.diff(on_lip)[..., 0]) + 8
    )
    return _Opening(heights, middle, colours, whiteness, slice(start, end), bool(shows))


def _midline_and_growth(row: _Row, shot: Shot, opening: _Opening) -> tuple[float, float]:
    """The shift in mm and the relative growth that lay the lines between the front teeth on the photo's."""
    if shot.pixels_per_mm < _LEAST_PIXELS_PER_MM:
        return 0.0, 0.0
    band = opening.whiteness[opening.band]
    profile = band[: max(3 * len(band) // 4, 1)].mean(0)
    lines = (ndimage.grey_closing(profile, int(2.5 / _STEP_MM) | 1) - profile) / profile.max()
    lines = np.sqrt(ndimage.gaussian_filter1d(lines, 0.4 / _STEP_MM))  # so that one wide gap decides nothing
    ends = np.array([shot.vertices[own, 0].max() for own in row.left[:3]]) - opening.middle
    aside, growth = np.meshgrid(
        np.linspace(-_MOST_ASIDE_MM, _MOST_ASIDE_MM, 49), np.linspace(-_MOST_GROWTH, _MOST_GROWTH, 25)
    )
    places = aside[..., None] + (1 + growth[..., None]) * np.r_[-ends, 0, ends]
    found = np.average(np.interp(places, _COLUMNS_MM, lines), 2, [2, 2, 1, 3, 2, 2, 1])
    odds = found * np.exp(-0.04 * ((aside / _USUAL_ASIDE_MM) ** 2 + (growth / _USUAL_GROWTH) ** 2))
    best = odds.argmax()
    return (aside.flat[best], growth.flat[best]) if found.flat[best] ** 2 > _LEAST_LINE else (0.0, 0.0)


def _lack(model: MorphableModel, shot: Shot, front: np.ndarray) -> float:
    """How many mm further down the bright band under the upper lip ends than the head's front teeth do."""
    if not _shows_mouth(model, shot):
        return 0.0
    top, bottom, chin_side = model.landmark_points(*_LIPS).on(shot.vertices)
    teeth = shot.vertices[front]

    def green(heights: np.ndarray, depth: float) -> np.ndarray:
        return np.median(_sampled(shot, top[0] + _ACROSS_MM, heights, depth)[..., 1], 1)

    heights = np.arange(top[1], bottom[1] - 1, -_STEP_MM)
    levels = green(heights, teeth[:, 2].max())
    lip = float(np.median(green(np.linspace(bottom[1], chin_side[1], 5), chin_side[2])))
    if not 0 < _LEAST_CONTRAST * lip < levels.max():
        return 0.0
    bright = levels > (levels.max() + lip) / 2
    start = int(bright.argmax())
    if heights[start] < teeth[:, 1].min() - _MOST_DOWN_MM:  # those are the lower teeth
        return 0.0
    end = start + int(np.append(bright[start:], False).argmin())
    return float(np.clip(teeth[:, 1].min() - heights[end - 1], 0, _MOST_DOWN_MM))
