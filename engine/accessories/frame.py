"""A spectacle frame as a few numbers, and the surface before the face on which it lies."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# The left rim, in mm from between the pupils. Each number has an average and a spread, which stand for
# usual frames for adults: lenses of about 52 by 34 mm, that lie 17 mm apart.
OUTLINE = {
    "inner": (8.5, 1.8),  # the nasal edge's x
    "width": (52.0, 4.5),
    "top": (12.0, 4.0),
    "bottom": (-22.0, 4.5),
    "upper_squareness": (2.9, 0.8),  # the superellipse's exponent; 2 is round
    "lower_squareness": (2.7, 0.7),
    "taper": (0.08, 0.06),  # how much narrower the bottom is than the top
    "lift": (0.0, 0.06),  # the slope of the top edge, as in a cat-eye frame
    "sweep": (0.0, 0.07),  # the slope of the bottom edge
    "lean": (-0.04, 0.07),  # of the sides; negative leaves room for the nose
}
AVERAGE, SPREAD = np.array(list(OUTLINE.values())).T
LOWEST, HIGHEST = AVERAGE - 3 * SPREAD, AVERAGE + 3 * SPREAD
LOWEST[2], HIGHEST[3] = 6.0, -17.0  # one looks through a lens, so its edges are not on the lids
_WRAP_RADIUS_MM, _TILT = 380.0, 0.1  # a front curves round the face, and its bottom leans towards the cheeks


def rim_outline(numbers: np.ndarray, count: int) -> np.ndarray:
    """Return (..., count, 2): the left rim's middle line for numbers (..., OUTLINE).

    It starts at the outer side and runs over the top.
    """
    inner, width, top, bottom, upper, lower, taper, lift, sweep, lean = np.moveaxis(numbers, -1, 0)[..., None]
    height = top - bottom
    turn = np.linspace(0, 2 * np.pi, count, endpoint=False, dtype=numbers.dtype)
    cos, sin = np.cos(turn), np.sin(turn)
    power = np.clip(np.where(sin > 0, upper, lower), 1.8, 6)
    reach = (np.abs(cos) ** power + np.abs(sin) ** power) ** (-1 / power)
    x, y = cos * reach, sin * reach
    across = x * (1 + taper * (y - 0.5)) + lean * y * (1 - x) / 2
    up = y + x * (lift * (1 + y) + sweep * (1 - y)) * (width / height / 2)
    return np.stack([inner + (across + 1) * width / 2, top + (up - 1) * height / 2], -1)


class Front(NamedTuple):
    """The surface on which the rims lie."""

    origin: np.ndarray  # (3,) mm, before the middle between the pupils

    def at(self, places: np.ndarray) -> np.ndarray:
        """Return points (..., 3) in head space for places (..., 2) in mm."""
        x, y = places[..., 0], places[..., 1]
        return self.origin + np.stack([x, y, _TILT * y - x**2 / (2 * _WRAP_RADIUS_MM)], -1)


@dataclass(frozen=True, eq=False)
class SpectacleFrame:
    """All that a photo tells of a pair of glasses."""

    outline: np.ndarray  # see OUTLINE
    upper_mm: float  # the rim's width at the top
    lower_mm: float  # and at the bottom, where a half-rimmed frame has only a thread
    bridge_mm: float  # its height
    bridge: float  # the y of its middle
    hinge: float  # the y at which the arms leave the rims
    colour: np.ndarray  # (3,) linear
    tint: np.ndarray | None = None  # (3,) linear, of dark lenses
