"""The eyeballs' colours: pupil, iris and white."""

import numpy as np

from ..geometry.fades import ramp
from ..models.morphable import MorphableModel
from .painting import IRIS_RADIUS_MM

_PUPIL_RADIUS_MM = 1.85
_PUPILS = ("pupil_right", "pupil_left")
_FEWEST_IRIS_PIXELS = 12
_REFLECTION = 0.012  # of the room in the cornea, which greys a dark iris
_PUPIL, _WHITE, _CORNER = np.log([(0.004, 0.004, 0.004), (0.54, 0.48, 0.44), (0.42, 0.25, 0.22)])


def from_line_of_sight(model: MorphableModel, places: np.ndarray) -> np.ndarray:
    """Places (n, 3) on the average face's eyeballs, relative to a point behind the nearer pupil."""
    eyes = model.mean[model.part_mask("eyes")]
    midline = eyes[:, 0].mean()
    middles = np.array(
        [(eye.min(0) + eye.max(0)) / 2 for eye in (eyes[eyes[:, 0] < midline], eyes[eyes[:, 0] > midline])]
    )
    if set(_PUPILS) <= set(model.landmark_names):
        middles[:, :2] = model.mean_landmarks(*_PUPILS)[:, :2]
    return places - middles[(places[:, 0] > midline).astype(int)]


def eye_pattern(offsets: np.ndarray, fibres: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The log colour (n, 3) of an eye with a white iris, and each place's share (n,) of iris."""
    radius = np.where(offsets[:, 2] > 0, np.hypot(offsets[:, 0], offsets[:, 1]), 20)
    pupil, white = ramp(_PUPIL_RADIUS_MM - radius, 0.3), ramp(radius - IRIS_RADIUS_MM, 0.45)
    iris = 1 - pupil - white
    shade = -0.9 * ramp(radius - IRIS_RADIUS_MM + 0.45, 1.0)  # the dark ring at the rim
    if fibres:
        angle = np.arctan2(offsets[:, 1], offsets[:, 0])
        turns = np.array([7, 13, 23, 37, 53, 71])
        waves = np.sin(np.outer(angle, turns) + turns**2 + np.outer(radius, np.cos(turns)))
        shade = shade + 0.09 * waves.sum(1)
    sclera = _WHITE + np.outer(ramp(radius - 12, 8), _CORNER - _WHITE)
    sclera -= 0.35 * ramp(offsets[:, 1:2] - 2, 7)  # lashes shade the eye, and the head has none
    return np.outer(pupil, _PUPIL) + white[:, None] * sclera + (iris * shade)[:, None], iris


def iris_colour(pixels: np.ndarray) -> np.ndarray | None:
    """The colour of pixels (n, 3) on an iris, leaving out glints, the white and the pupil."""
    if len(pixels) < _FEWEST_IRIS_PIXELS:
        return None
    low, high = np.quantile(brightness := pixels.sum(1), (0.15, 0.6))
    colour = np.maximum(pixels[(brightness >= low) & (brightness <= high)].mean(0), 0.005)
    return colour - min(_REFLECTION, 0.6 * colour.min())
