"""What a photo shows between the lips: where the rows of teeth begin and end."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...geometry.laplacians import neighbours
from ...geometry.transforms import unit
from ...landmarks.outline import sample_colours
from ...models.morphable import MorphableModel
from ...models.mouth import has_detailed_mouth
from ..shots import Shot

LIPS = ("lip_upper_inner", "lip_lower_inner", "lip_lower")
STEP_MM = 0.25
COLUMNS_MM = np.arange(-22, 22.1, STEP_MM)  # canine to canine
FRONT_MM = 7.0  # to either side: the two front teeth
LEAST_CONTRAST = 1.12  # of the teeth over the lower lip, as encoded
LEAST_FACING = 0.8  # the cosine of the camera's angle from the front
_BEYOND_LIPS_MM = 3.0  # the detector makes an opening too narrow by up to this much on each side
_LEAST_ROW_MM, _WIDEST_LINE_MM = 1.5, 1.5  # the least that shows of a row; the line between two rows
_EDGE_DIP = 0.86  # that line is at most this bright, even where the lower teeth stand right behind it
_LOWEST_START_MM = 1.75  # below the model's upper teeth; a row that starts lower is the lower one
_LEAST_GREEN = 0.8  # of teeth, as a share of their red; lips, gums and skin have less
_LEAST_SPAN = 0.75  # of the front teeth's width that must be bright: a glint on a lip is narrower


class UpperRow(NamedTuple):
    """The upper teeth of a model."""

    vertices: np.ndarray  # mask
    front: np.ndarray  # mask of the two central incisors
    left: list[np.ndarray]  # the vertices of each tooth on the left, from the midline back


class SeenTeeth(NamedTuple):
    """The upper teeth in a photo, laid on the head's upper arch. Heights are y in mm, in head space."""

    colours: np.ndarray  # (rows from the top, COLUMNS_MM, 3), encoded
    top: float
    edge: float  # where they end
    bottom: float  # where the lower teeth end, if those show right below; otherwise the same as `edge`
    edge_shows: bool  # False if the lower lip hides it


@lru_cache(maxsize=4)
def upper_row(model: MorphableModel) -> UpperRow | None:
    """None if the model has no teeth, jaw or lips."""
    if "jawOpen" not in model.expression_names or not set(LIPS) <= set(model.landmark_names):
        return None
    on_jaw = np.linalg.norm(model.expressions[model.expression_names.index("jawOpen")], axis=1) > 1
    upper = model.part_mask("teeth") & ~on_jaw
    across = model.mean[:, 0] - model.mean_landmarks(LIPS[0])[0, 0]
    front = upper & (np.abs(across) < FRONT_MM)
    if not front.any():
        return None
    labels = connected_components(neighbours(model.part_triangles("teeth"), len(model.mean)))[1]
    teeth = [np.flatnonzero(labels == label) for label in np.unique(labels[upper & (across > 2)])]
    return UpperRow(upper, front, sorted(teeth, key=lambda own: across[own].mean()))


def sampled(shot: Shot, x: np.ndarray, y: np.ndarray, z: np.ndarray | float) -> np.ndarray:
    """(y, x, 3): the photo's encoded colours on a grid in head space; black where it may not be used."""
    pixels = shot.camera.project(np.dstack(np.broadcast_arrays(x, y[:, None], z)))
    usable = shot.usable(pixels.reshape(-1, 2)).reshape(len(y), -1, 1)
    return sample_colours(shot.photo.image, pixels) * usable


def whiteness(colours: np.ndarray) -> np.ndarray:
    """High for teeth, and low both for darkness and for red lips, gums and tongue, however bright."""
    return colours[..., 1] - 0.7 * np.abs(colours[..., 0] - colours[..., 1])


def seen_teeth(model: MorphableModel, shot: Shot, least_opening_mm: float) -> SeenTeeth | None:
    """None unless the model has gums, its lips are this far apart, and the photo shows teeth there."""
    row = upper_row(model)
    if row is None or not has_detailed_mouth(model):
        return None
    upper, lower, under_lip = model.landmark_points(*LIPS).on(shot.vertices)
    if upper[1] - lower[1] < least_opening_mm or unit(shot.camera.position - upper)[2] < LEAST_FACING:
        return None
    front = shot.vertices[row.front]
    middle, central = front[:, 0].mean(), np.abs(COLUMNS_MM) < FRONT_MM
    faces = np.array([shot.vertices[own[shot.vertices[own, 2].argmax()]] for own in row.left])
    heights = np.arange(upper[1] + _BEYOND_LIPS_MM, lower[1] - _BEYOND_LIPS_MM, -STEP_MM)
    depths = np.interp(np.abs(COLUMNS_MM), faces[:, 0] - middle, faces[:, 2])
    colours = sampled(shot, middle + COLUMNS_MM, heights, depths)
    on_lip = sampled(
        shot, middle + COLUMNS_MM[central], np.linspace(lower[1], under_lip[1], 7)[2:], under_lip[2]
    )
    lip, levels = float(np.median(whiteness(on_lip))), np.median(whiteness(colours[:, central]), 1)
    peak = int(
        np.argmax(levels * (np.abs(heights - (upper[1] + lower[1]) / 2) < (upper[1] - lower[1]) / 2 + 1))
    )
    red, green, _ = np.median(colours[peak, central], 0)
    halfway = (levels[peak] + lip) / 2
    if not 0 < LEAST_CONTRAST * lip < levels[peak] or green < _LEAST_GREEN * red:
        return None
    if (whiteness(colours[peak, central]) > halfway).mean() < _LEAST_SPAN:
        return None

    bright = levels > halfway
    start = peak - _run(bright[:peak][::-1])
    end = _upper_edge(levels, peak)
    if heights[start] < front[:, 1].min() - _LOWEST_START_MM or (end - start) * STEP_MM < _LEAST_ROW_MM:
        return None
    # Under an edge that shows comes darkness or the lower row, and neither is as red as a lip.
    redness = np.median(colours[:, central, 0] - colours[:, central, 1], 1)
    lip_like = redness > (redness[peak] + np.median(on_lip[..., 0] - on_lip[..., 1])) / 2 + 4
    below = _run(~lip_like[end:]) if heights[end - 1] > lower[1] else 0
    lower_row = levels[end : end + below] > (2 * lip + levels[peak]) / 3
    line = _run(~lower_row)
    seen = _run(lower_row[line:]) * STEP_MM
    meets = line * STEP_MM <= _WIDEST_LINE_MM and seen >= _LEAST_ROW_MM
    edge = heights[end - 1] - STEP_MM / 2
    shows = below * STEP_MM >= 1 or edge > lower[1] + _BEYOND_LIPS_MM  # the tongue is red too, but higher up
    bottom = edge - (line * STEP_MM + seen) * meets
    return SeenTeeth(colours[start:end], heights[start] + STEP_MM / 2, edge, bottom, bool(shows))


def _upper_edge(levels: np.ndarray, peak: int) -> int:
    """The first row past the upper teeth: the steepest fall near the first clear dip after `peak`."""
    dip = peak + _run(levels[peak:] >= _EDGE_DIP * levels[peak])
    near = np.arange(max(dip - 2, peak), min(dip + 4, len(levels)))
    return 1 + int(near[(levels[near] - levels[np.minimum(near + 1, len(levels) - 1)]).argmax()])


def _run(flags: np.ndarray) -> int:
    """How many flags are set before the first that is not."""
    return int(np.append(flags, False).argmin())
