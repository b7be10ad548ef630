"""Expression keys made to fit one face, and named mixes of them."""

from typing import NamedTuple

import numpy as np

from ..errors import LikenessError
from ..geometry.mesh import SurfacePoints
from ..geometry.transforms import unit
from ..landmarks.names import BROW, LOWER_LID, UPPER_LID, sided
from ..models.morphable import MorphableModel
from .projection import per_model
from .untangling import untangle

# A name without a side stands for both.
PRESETS = {
    "neutral": {},
    "smile": {"mouthSmile": 0.75, "cheekSquint": 0.35, "eyeSquint": 0.2, "mouthDimple": 0.1},
    "laugh": {
        "mouthSmile": 0.9,
        "jawOpen": 0.22,
        "mouthUpperUp": 0.55,
        "mouthLowerDown": 0.25,
        "cheekSquint": 0.55,
        "eyeSquint": 0.4,
        "browOuterUp": 0.1,
    },
    "frown": {"mouthFrown": 0.7, "browDown": 0.75, "mouthShrugLower": 0.3, "eyeSquint": 0.15},
    "sadness": {"browInnerUp": 0.7, "mouthFrown": 0.85, "mouthShrugLower": 0.5, "eyeLookDown": 0.25},
    "surprise": {"browInnerUp": 0.7, "browOuterUp": 0.7, "eyeWide": 0.7, "jawOpen": 0.4, "mouthFunnel": 0.15},
    "fear": {
        "browInnerUp": 0.7,
        "browDown": 0.25,
        "eyeWide": 0.9,
        "mouthStretch": 0.8,
        "mouthLowerDown": 0.4,
        "jawOpen": 0.18,
    },
    "anger": {
        "browDown": 1.0,
        "eyeSquint": 0.35,
        "eyeWide": 0.3,
        "noseSneer": 0.6,
        "mouthUpperUp": 0.4,
        "mouthLowerDown": 0.55,
        "mouthFrown": 0.35,
    },
    "disgust": {"noseSneer": 1.0, "mouthUpperUp": 0.6, "browDown": 0.6, "eyeSquint": 0.5, "mouthFrown": 0.6},
    "kiss": {"mouthPucker": 1.0, "eyeBlink": 0.25, "browInnerUp": 0.1},
    "wink": {"eyeBlinkLeft": 1.0, "cheekSquintLeft": 0.4, "mouthSmileLeft": 0.6, "mouthSmileRight": 0.25},
    "sleep": {"eyeBlink": 1.0},
}
# The keys of built-in-2, and of models learned on it, move the lips further and carry the cheeks along.
_FLESH_PRESETS = PRESETS | {
    # Fitted to real smiles, between the average one and the average of those that show teeth.
    "smile": {"mouthSmile": 0.6, "mouthUpperUp": 0.28, "mouthLowerDown": 0.26, "cheekSquint": 0.4},
    "laugh": {
        "mouthSmile": 1.0,
        "jawOpen": 0.22,
        "mouthUpperUp": 0.5,
        "mouthLowerDown": 0.45,
        "cheekSquint": 0.8,
        "eyeSquint": 0.25,
        "eyeBlink": 0.1,
        "browOuterUp": 0.1,
    },
    "fear": PRESETS["fear"] | {"mouthStretch": 0.7, "mouthLowerDown": 0.35, "mouthUpperUp": 0.1},
    "anger": PRESETS["anger"] | {"noseSneer": 0.45, "mouthUpperUp": 0.25, "mouthLowerDown": 0.5},
    "disgust": PRESETS["disgust"] | {"noseSneer": 0.9, "mouthUpperUp": 0.25, "mouthShrugLower": 0.3},
}
_LID_KEYS = ("eye", "cheekSquint", "browDown", "noseSneer")
_LID_REACH_MM = (8.0, 18.0)  # from a lid landmark: fully adapted, and not at all
_CLEARANCE_MM = 0.6


def preset_values(model: MorphableModel, name: str, strength: float = 1.0) -> dict[str, float]:
    """A value for every expression key of the model."""
    if name not in PRESETS:
        raise LikenessError(f"There is no preset {name!r}; choose from {', '.join(PRESETS)}")
    mix = (_FLESH_PRESETS if "gums" in model.part_names else PRESETS)[name]
    return {
        key: strength * mix.get(key, mix.get(key.removesuffix("Left").removesuffix("Right"), 0.0))
        for key in model.expression_names
    }


def fitted_expressions(model: MorphableModel, vertices: np.ndarray) -> np.ndarray:
    """(expressions, vertices, 3): the model's keys, corrected for a face without expression."""
    vertices = vertices.astype(np.float32)
    keys = model.expressions.astype(np.float32)
    for eye in _eyes(model):
        lids = np.ix_(eye.keys, eye.lids)
        keys[lids] += eye.warp @ eye.marks.on(vertices - model.mean)
        keys[lids] *= eye.gain
        if len(eye.ball):
            keys[lids] += _lift_over_ball(vertices, keys, eye)
    untangle(model, vertices, keys)
    if {"jawOpen", "mouthClose"} <= set(model.expression_names):
        jaw, close = map(model.expression_names.index, ("jawOpen", "mouthClose"))
        keys[close] -= keys[jaw] - model.expressions[jaw]  # the pair must still shut the lips
    return keys


class _Eye(NamedTuple):
    marks: SurfacePoints
    keys: np.ndarray
    lids: np.ndarray
    ball: np.ndarray
    warp: np.ndarray  # (keys, lids, marks)
    gain: np.ndarray  # (keys, lids, 1)


@per_model
def _eyes(model: MorphableModel) -> list[_Eye]:
    """The landmarks bend the space around each eye, and a key's path bends with it.

    So an upper lid that reaches the lower on the average face reaches it on any.
    """
    eyes = []
    for side, other, sign in (("left", "Right", 1), ("right", "Left", -1)):
        names = tuple(dict.fromkeys(sided(side, f"{UPPER_LID} {LOWER_LID} {BROW}")))
        if not set(names) <= set(model.landmark_names):
            continue
        points = model.landmark_points(*names)
        marks = points.on(model.mean).astype(float)
        on_side = model.mean[:, 0] * sign > 0
        distances = np.linalg.norm(model.mean[:, None] - marks[:6], axis=2).min(1)
        lids = np.flatnonzero(model.part_mask("skin", "sockets") & on_side & (distances < _LID_REACH_MM[1]))
        keys = np.flatnonzero(
            [name.startswith(_LID_KEYS) and not name.endswith(other) for name in model.expression_names]
        )
        start = model.mean[lids]
        warp = _shares(marks, start + model.expressions[np.ix_(keys, lids)]) - _shares(marks, start)
        warp *= np.interp(distances[lids], _LID_REACH_MM, [1, 0])[:, None]
        # A round eye shuts last beside its inner corner, so the blink goes a little further there.
        last = model.mean_landmarks(*sided(side, "eye_inner lid_upper_inner"))[:, 0].mean()
        blinks = [model.expression_names[key].startswith("eyeBlink") for key in keys]
        gain = 1 + 0.18 * np.outer(blinks, np.exp(-(((start[:, 0] - last) / 3.0) ** 2)))[..., None]
        eyes.append(_Eye(points, keys, lids, np.flatnonzero(model.part_mask("eyes") & on_side), warp, gain))
    return eyes


def _shares(marks: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(..., marks): how much of each mark's displacement a point takes, by a spline seen from the front."""

    def terms(places: np.ndarray) -> np.ndarray:
        distances = np.sqrt(((places[..., None, :2] - marks[:, :2]) ** 2).sum(-1) + 2.0**2)
        return np.concatenate([distances, np.ones_like(distances[..., :1])], -1)

    system = np.vstack([terms(marks), np.r_[np.ones(len(marks)), 0]])
    return terms(points) @ np.linalg.pinv(system)[:, :-1]


def _lift_over_ball(vertices: np.ndarray, keys: np.ndarray, eye: _Eye) -> np.ndarray:
    """What to add to the keys so that a lid outside the eyeball stays outside, at the end and halfway."""
    lids, moves = vertices[eye.lids], keys[np.ix_(eye.keys, eye.lids)]
    resting = _heights(vertices[eye.ball], lids)[0]
    least = np.where(resting > 0, np.minimum(resting, _CLEARANCE_MM), -np.inf)
    lift = np.zeros(moves.shape[:2])
    for value in (0.5, 1.0):
        ball = vertices[eye.ball] + value * keys[np.ix_(eye.keys, eye.ball)]
        heights, outward = _heights(ball, lids + value * moves)
        lift = np.maximum(lift, (least - heights) / value)
    return lift[..., None] * outward


def _heights(ball: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far points (..., n, 3) lie outside the sphere through `ball`, and which way is out."""
    terms = np.concatenate([2.0 * ball, np.ones((*ball.shape[:-1], 1))], -1)
    centre = (np.linalg.pinv(terms) @ (ball**2).sum(-1, keepdims=True))[..., None, :3, 0]
    radius = np.linalg.norm(ball - centre, axis=-1).mean(-1, keepdims=True)
    return np.linalg.norm(points - centre, axis=-1) - radius, unit(points - centre)
