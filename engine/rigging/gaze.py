"""The gaze keys taken apart: the eyeball's turn, which a bone can make, and what the lids do meanwhile."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..editing.projection import per_model
from ..geometry.laplacians import neighbours
from ..geometry.transforms import angles_from_rotation, fit_similarity
from ..models.eyes import SIDES, has_detailed_eyes, sclera_vertices
from ..models.morphable import MorphableModel

YAW, PITCH = 0, 1
_LEAST_DEGREES = 2.0  # a key that turns the eyeball less is no gaze
_LIDS_DEGREES = 28.0  # a bone turns an eye further up and down than a key does, and the lids must keep up


class Gaze(NamedTuple):
    key: str  # such as eyeLookUpLeft
    side: str
    axis: int  # YAW or PITCH
    degrees: float  # at a value of 1; positive is to the person's left, or down

    @property
    def lid_key(self) -> str:
        return self.key.replace("eyeLook", "lidsLook")

    @property
    def lid_gain(self) -> float:
        """How many times the gaze key's own movement of the lids their key holds."""
        return max(_LIDS_DEGREES / abs(self.degrees), 1.0) if self.axis == PITCH else 1.0


@per_model
def gazes(model: MorphableModel) -> list[Gaze]:
    """The model's gaze keys, each with the turn that it gives the eyeball."""
    found = []
    for side in SIDES:
        ball = sclera_vertices(model, side)
        for way, axis in (("Up", PITCH), ("Down", PITCH), ("In", YAW), ("Out", YAW)):
            if (key := f"eyeLook{way}{side.title()}") in model.expression_names and len(ball):
                moves = model.expressions[model.expression_names.index(key), ball]
                turn = fit_similarity(model.mean[ball], model.mean[ball] + moves).rotation
                found.append(Gaze(key, side, axis, angles_from_rotation(turn)[axis]))
    return [gaze for gaze in found if abs(gaze.degrees) > _LEAST_DEGREES]


def eyeball_mask(model: MorphableModel, side: str) -> np.ndarray:
    """(vertices,): the eyeball, with the clear film over it if it has one."""
    return _eyeballs(model) & (model.mean[:, 0] * SIDES[side] > 0)


@per_model
def _eyeballs(model: MorphableModel) -> np.ndarray:
    balls = model.part_mask("eyes") & ~model.part_mask("skin")
    if not has_detailed_eyes(model):
        return balls
    pieces = connected_components(neighbours(model.triangles, len(model.mean)), directed=False)[1]
    return balls | np.isin(pieces, pieces[model.landmark_points("pupil_left", "pupil_right").corners])


def lid_offsets(model: MorphableModel, gaze_offsets: np.ndarray) -> np.ndarray:
    """A gaze key (vertices, 3) without the eyeballs."""
    return gaze_offsets * ~_eyeballs(model)[:, None]


def eye_angles(model: MorphableModel, expressions: np.ndarray) -> dict[str, np.ndarray]:
    """Each side's (frames, 2) yaw and pitch in degrees, from the key values (frames, expressions)."""
    angles = {gaze.side: np.zeros((len(expressions), 2)) for gaze in gazes(model)}
    for gaze in gazes(model):
        angles[gaze.side][:, gaze.axis] += (
            gaze.degrees * expressions[:, model.expression_names.index(gaze.key)]
        )
    return angles
