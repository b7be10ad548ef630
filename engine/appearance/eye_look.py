"""What photos say of a person's eyes: the colour of the iris, and how dark and long the lashes are."""

from typing import NamedTuple

import numpy as np

from ..models.morphable import MorphableModel
from .eyes import coloured_eye, eye_pattern, from_line_of_sight

_FAIR_LASHES, _BLACK_LASHES = np.log([(0.16, 0.1, 0.055), (0.006, 0.005, 0.005)])


class EyeLook(NamedTuple):
    iris: np.ndarray | None = None  # linear RGB; None where no colour photo shows it
    lash_darkness: float = 0.65  # 0 is fair, 1 is black
    lash_length: float = 0.0  # the value of the control


def lash_colour(darkness: float) -> np.ndarray:
    """Linear RGB."""
    return np.exp(_FAIR_LASHES + darkness * (_BLACK_LASHES - _FAIR_LASHES))


def typical_iris(model: MorphableModel, colours: np.ndarray) -> np.ndarray:
    """The iris's colour among a head's vertex colours (vertices, 3)."""
    eyes = model.part_mask("eyes")
    logs, share = eye_pattern(from_line_of_sight(model, model.mean[eyes]))
    return np.exp(np.median((np.log(colours[eyes]) - logs)[share > 0.99], 0))


def with_eye_colours(model: MorphableModel, colours: np.ndarray, look: EyeLook, white: float) -> np.ndarray:
    """Vertex colours with eyes, film and lashes painted, for views that draw everything opaque."""
    colours, wet = colours.copy(), model.part_mask("eyes", "tears")
    iris = typical_iris(model, colours) if look.iris is None else look.iris
    colours[wet] = coloured_eye(eye_pattern(from_line_of_sight(model, model.mean[wet])), iris, white)
    colours[model.part_mask("lashes")] = lash_colour(look.lash_darkness)
    return colours
