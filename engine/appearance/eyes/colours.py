"""The eyeballs' colours: pupil, iris and white."""

import numpy as np

from ...geometry.fades import ramp
from ...models.eyes import GLOBE_RADIUS_MM, IRIS_RADIUS_MM, PUPIL_RADIUS_MM
from ...models.morphable import MorphableModel
from .detail import COLLARETTE, across_iris, iris_fibres, veins

White = float | np.ndarray  # a factor on the white, or one (3,) for each channel
BROWN_IRIS = np.array([0.11, 0.055, 0.025])
_PUPILS = ("pupil_right", "pupil_left")
_FEWEST_IRIS_PIXELS = 12
_REFLECTION = 0.012  # of the room in the cornea, which greys a dark iris
_PUPIL, _WHITE, _CORNER = np.log([(0.004, 0.004, 0.004), (0.54, 0.48, 0.44), (0.42, 0.25, 0.22)])
_BLOOD = np.log([0.88, 0.42, 0.4])  # a vein's tint
_LIMBUS = np.log([0.66, 0.7, 0.76])  # the white is thin beside the iris, and bluish grey
_CONJUNCTIVA = np.log([0.88, 0.76, 0.72])  # it thickens toward the corners
_AMBER = np.log([1.12, 0.96, 0.76])  # the tint round the pupil, where even a blue iris has pigment
_FAIR_SKIN_RED = 0.35  # darker faces get a dimmer white, or it would glare


def from_line_of_sight(model: MorphableModel, places: np.ndarray) -> np.ndarray:
    """Places (n, 3) on the average face's eyeballs, relative to a point behind the nearer pupil."""
    eyes = model.mean[model.part_mask("eyes")]
    if not len(eyes):  # a model of the skin alone
        return places
    midline = eyes[:, 0].mean()
    middles = np.array(
        [(eye.min(0) + eye.max(0)) / 2 for eye in (eyes[eyes[:, 0] < midline], eyes[eyes[:, 0] > midline])]
    )
    if set(_PUPILS) <= set(model.landmark_names):
        middles[:, :2] = model.mean_landmarks(*_PUPILS)[:, :2]
    return places - middles[(places[:, 0] > midline).astype(int)]


def eye_pattern(offsets: np.ndarray, fibres: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The log colour (n, 3) of an eye with a white iris, and each place's share (n,) of iris.

    `offsets` (n, 3) are from `from_line_of_sight`. `fibres` adds the detail that only a texture can hold.
    """
    radius = np.where(offsets[:, 2] > 0, np.hypot(offsets[:, 0], offsets[:, 1]), 20)
    pupil, white = ramp(PUPIL_RADIUS_MM - radius, 0.3), ramp(radius - IRIS_RADIUS_MM, 0.45)
    iris = 1 - pupil - white
    shade = -0.9 * ramp(radius - IRIS_RADIUS_MM + 0.45, 1.0)[:, None]  # the dark ring at the rim
    sclera = _WHITE + np.outer(ramp(radius - GLOBE_RADIUS_MM, 8), _CORNER - _WHITE)
    sclera -= 0.35 * ramp(offsets[:, 1:2] - 2, 7)  # the shadow of lid and lashes
    if fibres:
        inner = 1 - ramp(across_iris(radius) - COLLARETTE, 0.4)
        shade = shade + (iris_fibres(offsets) + _depth_shade(radius, offsets[:, 1]))[:, None]
        shade = shade + np.outer(inner, _AMBER)
        sclera += np.outer(ramp(radius - 10.5, 5), _CONJUNCTIVA)
        sclera += np.outer(veins(offsets), _BLOOD) + np.outer(
            1 - ramp(radius - IRIS_RADIUS_MM - 0.4, 1.4), _LIMBUS
        )
    return np.outer(pupil, _PUPIL) + white[:, None] * sclera + iris[:, None] * shade, iris


def _depth_shade(radius: np.ndarray, height: np.ndarray) -> np.ndarray:
    """Log brightness that a cornea would give an iris: it gathers light from above onto the lower part."""
    return 0.1 - 0.055 * height - 0.6 * ramp(radius - IRIS_RADIUS_MM + 0.7, 1.6)


def coloured_eye(pattern: tuple[np.ndarray, np.ndarray], iris: np.ndarray, white: White = 1.0) -> np.ndarray:
    """Linear RGB (n, 3) from `eye_pattern`, the iris's colour, and a factor on the white."""
    logs, share = pattern
    return np.exp(logs + np.outer(share, np.log(iris)) + np.log(white) * (1 - share[:, None]))


def paint_eyes(
    model: MorphableModel,
    places: np.ndarray,
    iris: np.ndarray = BROWN_IRIS,
    white: White = 1.0,
    iris_radius_mm: float = IRIS_RADIUS_MM,
    fibres: bool = False,
) -> np.ndarray:
    """Linear RGB (n, 3) of places (n, 3) on the average face's eyeballs."""
    offsets = from_line_of_sight(model, places) * (IRIS_RADIUS_MM / iris_radius_mm)
    return coloured_eye(eye_pattern(offsets, fibres), iris, white)


def white_brightness(skin: np.ndarray) -> float:
    """The factor on the white that suits skin of these linear colours (n, 3)."""
    return float(min(np.median(skin[:, 0]) / _FAIR_SKIN_RED, 1) ** 0.36)


def iris_colour(pixels: np.ndarray) -> np.ndarray | None:
    """The colour of pixels (n, 3) on an iris, leaving out glints, the white and the pupil."""
    if len(pixels) < _FEWEST_IRIS_PIXELS:
        return None
    low, high = np.quantile(brightness := pixels.sum(1), (0.15, 0.6))
    colour = np.maximum(pixels[(brightness >= low) & (brightness <= high)].mean(0), 0.005)
    return colour - min(_REFLECTION, 0.6 * colour.min())
