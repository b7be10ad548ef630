"""The length of the upper teeth, from a photo that shows them.

Nothing else in the face tells how far below the resting lip they end, and too short a row leaves a smile with
a gap in which the tongue shows.
"""

from collections.abc import Iterable

import numpy as np

from ..geometry.fades import smoothstep
from ..geometry.transforms import unit
from ..landmarks.outline import sample_colours
from ..models.morphable import MorphableModel
from .shots import Shot

_MOST_MM = 3.5
_LEAST_OPENING_MM = 3.0
_ACROSS_MM = np.linspace(-7, 7, 8)  # the two front teeth
_STEP_MM = 0.25
_LEAST_CONTRAST = 1.12  # of the teeth's green over the lower lip's, as encoded
_LIPS = ("lip_upper_inner", "lip_lower_inner", "lip_lower")


def fitted_teeth(model: MorphableModel, shots: Iterable[Shot]) -> np.ndarray:
    """Offsets (vertices, 3) that draw the upper crowns down to where the photos show them end."""
    offsets = np.zeros(model.mean.shape, np.float32)
    if "jawOpen" not in model.expression_names or not set(_LIPS) <= set(model.landmark_names):
        return offsets
    on_jaw = np.linalg.norm(model.expressions[model.expression_names.index("jawOpen")], axis=1) > 1
    upper = model.part_mask("teeth") & ~on_jaw
    front = upper & (np.abs(model.mean[:, 0] - model.mean_landmarks(_LIPS[0])[0, 0]) < _ACROSS_MM[-1])
    lacks = [_lack(model, shot, front) for shot in shots] if front.any() else []
    if lack := max(lacks, default=0.0):
        heights = model.mean[upper, 1]
        top, edge = model.mean[front, 1].max(), model.mean[front, 1].min()
        offsets[upper, 1] = -lack * smoothstep((top - heights) / max(0.7 * (top - edge), 1e-3))
    return offsets


def _lack(model: MorphableModel, shot: Shot, front: np.ndarray) -> float:
    """How many mm further down the bright band under the upper lip ends than the head's front teeth do."""
    top, bottom, chin_side = model.landmark_points(*_LIPS).on(shot.vertices)
    teeth = shot.vertices[front]
    if top[1] - bottom[1] < _LEAST_OPENING_MM or unit(shot.camera.position - top)[2] < 0.8:
        return 0.0

    def green(heights: np.ndarray, depth: float) -> np.ndarray:
        x, y = np.meshgrid(top[0] + _ACROSS_MM, heights)
        pixels = shot.camera.project(np.dstack([x, y, np.full(x.shape, depth)]))
        usable = shot.usable(pixels.reshape(-1, 2)).reshape(x.shape)
        return np.median(sample_colours(shot.photo.image, pixels)[..., 1] * usable, 1)

    heights = np.arange(top[1], bottom[1] - 1, -_STEP_MM)
    levels = green(heights, teeth[:, 2].max())
    lip = float(np.median(green(np.linspace(bottom[1], chin_side[1], 5), chin_side[2])))
    if not 0 < _LEAST_CONTRAST * lip < levels.max():
        return 0.0
    bright = levels > (levels.max() + lip) / 2
    start = int(bright.argmax())
    if heights[start] < teeth[:, 1].min() - _MOST_MM:  # those are the lower teeth
        return 0.0
    end = start + int(np.append(bright[start:], False).argmin())
    return float(np.clip(teeth[:, 1].min() - heights[end - 1], 0, _MOST_MM))
