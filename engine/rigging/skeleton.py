"""Where a head's joints lie, and how much of each vertex every bone moves."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..editing.projection import per_model
from ..geometry.fades import smoothstep
from ..geometry.mesh import vertex_areas
from ..geometry.transforms import Similarity, fit_similarity
from ..models.eyes import GLOBE_RADIUS_MM, SIDES, posed_globe, sclera_vertices
from ..models.morphable import MorphableModel
from .gaze import eyeball_mask

BONES = ROOT, NECK, HEAD, LEFT_EYE, RIGHT_EYE, JAW = "Root", "Neck", "Head", "LeftEye", "RightEye", "Jaw"
EYES = {"left": LEFT_EYE, "right": RIGHT_EYE}
UP, FORWARD = np.array([0.0, 1, 0]), np.array([0.0, 0, 1])
WEIGHT_STEPS = 1024  # weights are whole multiples of its inverse, so they sum to one exactly

# Places in mm on the built-in average head. Its landmarks carry them over to any other model.
_LANDMARKS = {
    "eye_outer_left": (44.3, 32.6, 73.4),
    "eye_outer_right": (-44.3, 32.6, 73.4),
    "nose_tip": (0, 1, 119.1),
    "chin": (0, -82.7, 81),
}
_PLACES = {
    ROOT: (0, -140, -12),
    NECK: (0, -106, -12),
    HEAD: (0, -32, 0),  # just under the ears, where the skull rests on the spine
    JAW: (0, -22, 12),
    "crown": (0, 140, 0),
}
_SKULL_BASE = np.array([0, -84.0, 76]), np.array([0, -0.9, -0.43])  # a point and the normal, towards the body
_NECK_MM = (35.0, 90.0)  # below that plane: an open edge is the neck's from here on, and the body begins here
_JOINT_REACH_MM = 45.0  # a joint moves with the skin at about this distance
_OPEN_JAW_DEGREES = 22.0
_JAW_SHARES = (0.06, 0.9)  # of the jaw's own travel in `jawOpen`: less is the skull's flesh, more the jaw's


class Bone(NamedTuple):
    name: str
    parent: str | None
    head: np.ndarray  # (3,) mm
    tail: np.ndarray
    z_axis: np.ndarray


def skeleton(model: MorphableModel, vertices: np.ndarray) -> list[Bone]:
    """The bones that deform the resting face `vertices` (vertices, 3), parents first."""
    places, shares = _joint_regressor(model)
    at = dict(zip(_PLACES, places + shares @ (vertices - model.mean), strict=True))
    at[ROOT] = at[NECK] - UP * np.linalg.norm(at[NECK] - at[ROOT])
    eyes = {name: eye_centre(model, vertices, side) for side, name in EYES.items()}
    return [
        Bone(ROOT, None, at[ROOT], at[NECK], FORWARD),
        Bone(NECK, ROOT, at[NECK], at[HEAD], FORWARD),
        Bone(HEAD, NECK, at[HEAD], at[HEAD] + UP * (at["crown"] - at[HEAD]), FORWARD),
        *(Bone(name, HEAD, eye, eye + 2 * GLOBE_RADIUS_MM * FORWARD, UP) for name, eye in eyes.items()),
        Bone(JAW, HEAD, at[JAW], model.landmark_points("chin").on(vertices)[0], UP),
    ]


def eye_centre(model: MorphableModel, vertices: np.ndarray, side: str) -> np.ndarray:
    """(3,) mm. Without an eyeball it is where one would be."""
    if len(sclera_vertices(model, side)):
        return posed_globe(model, side, vertices).centre[0]
    corners = model.landmark_points(f"eye_inner_{side}", f"eye_outer_{side}").on(vertices)
    return corners.mean(0) - 0.6 * GLOBE_RADIUS_MM * FORWARD


@per_model
def skin_weights(model: MorphableModel) -> np.ndarray:
    """(vertices, BONES). A row sums to one, and has at most four entries, as game engines want.

    Along the neck they are the quadratic Bernstein polynomials. So a turn of either Neck or Head is spread
    over the whole neck, and its lower edge stays on the body.
    """
    rise = _rise(model)
    weights = np.zeros((len(model.mean), len(BONES)))
    weights[:, :3] = np.column_stack([(1 - rise) ** 2, 2 * rise * (1 - rise), rise**2])
    weights[:, BONES.index(JAW)] = weights[:, BONES.index(HEAD)] * _jaw_share(model)
    weights[:, BONES.index(HEAD)] -= weights[:, BONES.index(JAW)]
    for side in SIDES:
        weights[eyeball_mask(model, side)] = np.array(BONES) == EYES[side]
    return np.diff(np.rint(np.cumsum(weights, 1) * WEIGHT_STEPS), prepend=0) / WEIGHT_STEPS


def _from_standard(model: MorphableModel) -> Similarity:
    return fit_similarity(np.array(list(_LANDMARKS.values())), model.mean_landmarks(*_LANDMARKS))


@per_model
def _joint_regressor(model: MorphableModel) -> tuple[np.ndarray, np.ndarray]:
    """_PLACES on the model's average face, and (places, vertices) shares of the skin's movement."""
    places = _from_standard(model).apply(np.array(list(_PLACES.values()), float))
    distances = np.linalg.norm(model.mean - places[:, None], axis=2)
    shares = np.exp(-((distances / _JOINT_REACH_MM) ** 2)) * vertex_areas(
        model.mean, model.part_triangles("skin")
    )
    return places, shares / shares.sum(1, keepdims=True)


def _rise(model: MorphableModel) -> np.ndarray:
    """(vertices,): 0 on the body or the neck's lower edge, and 1 on the skull and all that is in it."""
    places = _from_standard(model).inverse().apply(model.mean)
    below = np.maximum((places - _SKULL_BASE[0]) @ _SKULL_BASE[1], 0) * model.part_mask("skin")
    above = np.maximum(_NECK_MM[1] - below, 0)
    triangles = model.part_triangles("skin")
    edges = np.sort(np.column_stack([triangles.ravel(), np.roll(triangles, 1, 1).ravel()]), axis=1)
    edges, uses = np.unique(edges, axis=0, return_counts=True)
    rim = np.unique(edges[uses == 1])
    if len(rim := rim[below[rim] > _NECK_MM[0]]):
        above = np.minimum(above, cKDTree(places[rim]).query(places)[0])
    share = np.where(below > 0, above / np.maximum(above + below, 1e-9), 1)
    return share + share**2 * (1 - share)  # level at the skull, where a crease would show


def _jaw_share(model: MorphableModel) -> np.ndarray:
    """(vertices,): how much of a turn about the hinge each makes in the model's own `jawOpen`."""
    if "jawOpen" not in model.expression_names:
        return np.zeros(len(model.mean))
    opening = model.expressions[model.expression_names.index("jawOpen")]
    arms = model.mean - _joint_regressor(model)[0][list(_PLACES).index(JAW)]
    turned = np.radians(_OPEN_JAW_DEGREES) * np.cross((1, 0, 0), arms)
    # The hinge's own surroundings hardly move either way; the 4 mm keep their share from being noise.
    shares = (opening * turned).sum(1) / ((turned**2).sum(1) + 4.0**2)
    shares /= max(model.landmark_points("chin").on(shares[:, None])[0, 0], 1e-6)
    if (teeth := model.part_mask("teeth", "gums")).any():
        shares[teeth] = shares[teeth] > 0.4
    straight = np.interp(shares, _JAW_SHARES, (0, 1))
    return (straight + smoothstep(straight)) / 2
