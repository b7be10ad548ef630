"""Skin, lips and brows in flat colours, for the made-up portraits and the registration of learning.

Heads are coloured by `colour.py`. The shipped detector response was measured on exactly these colours.
"""

from dataclasses import dataclass

import numpy as np

from ..geometry.fades import straight_ramp
from ..landmarks.names import BROW, LOWER_LIP, UPPER_LID, UPPER_LIP, sided
from ..models.morphable import MorphableModel
from .eyes.colours import paint_eyes

Colour = tuple[float, float, float] | np.ndarray
INSIDE_COLOURS = {"sockets": (0.4, 0.16, 0.14), "mouth": (0.25, 0.06, 0.06), "teeth": (0.7, 0.64, 0.52)}


@dataclass(frozen=True)
class Complexion:
    """Linear RGB, and sizes in mm."""

    skin: Colour = (0.52, 0.32, 0.235)
    lip_tint: Colour = (0.88, 0.55, 0.62)
    hair: Colour = (0.07, 0.04, 0.028)
    brow_density: float = 0.6
    brow_thickness: float = 7.0
    brow_lift: tuple[float, float] = (0.0, 0.0)  # outer and inner end
    lip_spread: float = 0.0
    lashes: float = 0.6
    softness: float = 1.6


def paint_skin(model: MorphableModel, points: np.ndarray, complexion: Complexion | None = None) -> np.ndarray:
    """The colour (n, 3) of points (n, 3) on the skin of the model's average face."""
    look = complexion or Complexion()
    x, y = np.abs(points[:, 0]), points[:, 1]
    corner = model.mean_landmarks("eye_outer_left")[0]
    in_front = straight_ramp(points[:, 2] - corner[2] + 28, 6)

    def height(names: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray]:
        """A curve's y at each point's x, and how far that x is inside the curve's ends."""
        curve = model.mean_landmarks(*names)
        curve = curve[np.argsort(curve[:, 0])]
        return np.interp(x, curve[:, 0], curve[:, 1]), np.minimum(x - curve[0, 0], curve[-1, 0] - x)

    (top, within), (bottom, _) = height(UPPER_LIP), height(LOWER_LIP)
    lips = straight_ramp(np.minimum(top - y, y - bottom) + look.lip_spread, look.softness) * straight_ramp(
        within + 1, 2
    )

    top, within = height(sided("left", BROW))
    ends = model.mean_landmarks("brow_inner_left", "brow_outer_left")[:, 0]
    top = top + np.interp(x, ends, look.brow_lift[::-1])
    thickness = look.brow_thickness * np.interp(x, [ends[0], ends.mean(), ends[1]], [1.1, 1.0, 0.45])
    brows = straight_ramp(np.minimum(top - y, y - top + thickness), 1.5 * look.softness) * straight_ramp(
        within + 1, 4
    )

    top, within = height(sided("left", UPPER_LID))
    lashes = straight_ramp(1.1 - np.abs(y - top), 1.0) * straight_ramp(within - 1, 3)

    colours = look.skin * (1 + np.outer(lips * in_front, np.subtract(look.lip_tint, 1)))
    hair = np.maximum(brows * look.brow_density, lashes * look.lashes) * in_front
    return colours + hair[:, None] * np.subtract(look.hair, colours)


def paint_model(model: MorphableModel) -> np.ndarray:
    """A colour for every vertex."""
    colours = paint_skin(model, model.mean)
    for part, colour in INSIDE_COLOURS.items():
        colours[model.part_mask(part) & ~model.part_mask("skin")] = colour
    eyes = model.part_mask("eyes")
    colours[eyes] = paint_eyes(model, model.mean[eyes])
    return colours.astype(np.float32)
