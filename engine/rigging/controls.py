"""The bones that an animator grabs: the look-at control, and the controls on the face."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..models.eyes import SIDES
from ..models.morphable import MorphableModel
from .skeleton import EYES, FORWARD, HEAD, ROOT, UP, Bone

LOOK_AT, LOOK_SPACE = "LookAt", "LookSpace"
TRAVEL_MM = 10.0  # a control that is moved this far sets its key to 1
_LOOK_DISTANCE_MM = 250.0
_LENGTH_MM = 10.0
# The axis of a control's bone, and the sign along it. `out` is away from the midline, on the left side.
_WAYS = {"out": (0, 1), "in": (0, -1), "up": (1, 1), "down": (1, -1), "forward": (2, 1), "back": (2, -1)}
_WAYS |= {"left": _WAYS["out"], "right": _WAYS["in"]}


class Control(NamedTuple):
    """A name that ends in * stands for one on each side, and so does a * in its landmark and keys."""

    name: str
    landmark: str
    offset: tuple[float, float, float]  # mm from the landmark: outward, up and forward
    keys: dict[str, str]  # the keys that each way of moving it sets


class Push(NamedTuple):
    control: str
    axis: int
    sign: int


CONTROLS = (
    Control("Brow*", "brow_middle*", (3, 2, 6), {"up": "browOuterUp*", "down": "browDown*"}),
    Control("Brows", "nose_root", (0, 20, 8), {"up": "browInnerUp"}),
    Control(
        "Lid*", "lid_upper_outer*", (-5, 6, 9), {"up": "eyeWide*", "down": "eyeBlink*", "in": "eyeSquint*"}
    ),
    Control(
        "Gaze",
        "nose_root",
        (0, -2, 10),
        {
            "up": "eyeLookUpLeft eyeLookUpRight",
            "down": "eyeLookDownLeft eyeLookDownRight",
            "left": "eyeLookOutLeft eyeLookInRight",
            "right": "eyeLookInLeft eyeLookOutRight",
        },
    ),
    Control("Cheek*", "eye_outer*", (2, -32, 13), {"up": "cheekSquint*", "out": "cheekPuff"}),
    Control("Nose*", "nostril_outer*", (6, 9, 8), {"up": "noseSneer*"}),
    Control(
        "Corner*",
        "mouth_corner*",
        (5, 0, 5),
        {
            "up": "mouthSmile*",
            "down": "mouthFrown*",
            "out": "mouthStretch*",
            "in": "mouthPress*",
            "back": "mouthDimple*",
        },
    ),
    Control(
        "UpperLip*",
        "lip_upper_side*",
        (-2, 3, 7),
        {"up": "mouthUpperUp*", "down": "mouthRollUpper", "forward": "mouthShrugUpper"},
    ),
    Control(
        "LowerLip*",
        "lip_lower_mid*",
        (3, -2, 7),
        {"down": "mouthLowerDown*", "up": "mouthShrugLower", "back": "mouthRollLower"},
    ),
    Control(
        "Mouth",
        "lip_upper_inner",
        (0, 0, 14),
        {
            "left": "mouthLeft",
            "right": "mouthRight",
            "forward": "mouthPucker",
            "up": "mouthFunnel",
            "down": "mouthClose",
        },
    ),
    Control("Tongue", "lip_lower", (0, -10, 7), {"down": "tongueOut"}),
    Control(
        "Chin",
        "chin",
        (0, 8, 24),
        {"down": "jawOpen", "left": "jawLeft", "right": "jawRight", "forward": "jawForward"},
    ),
)


def sided_name(name: str, side: str) -> str:
    """A bone's name with the ending by which Blender mirrors poses."""
    return f"{name}.{side[0].upper()}"


def look_bones(deforming: list[Bone]) -> list[Bone]:
    """The look-at control, and for each eye a target straight ahead of it and a bone that aims."""
    by_name = {bone.name: bone for bone in deforming}
    ahead = {side: by_name[eye].head + _LOOK_DISTANCE_MM * FORWARD for side, eye in EYES.items()}
    return [
        by_name[HEAD]._replace(name=LOOK_SPACE, parent=ROOT),
        _upright(LOOK_AT, LOOK_SPACE, sum(ahead.values(), np.zeros(3)) / 2),
        *(_upright(sided_name("Target", side), LOOK_AT, place) for side, place in ahead.items()),
        *(by_name[eye]._replace(name=sided_name("Aim", side)) for side, eye in EYES.items()),
    ]


def control_bones(model: MorphableModel, vertices: np.ndarray) -> list[Bone]:
    """The controls that the model has keys for, just off the resting face `vertices`."""
    return [
        _upright(one.name, HEAD, model.landmark_points(one.landmark).on(vertices)[0] + one.offset)
        for one in _controls(model)
    ]


def pushes(model: MorphableModel) -> dict[str, list[Push]]:
    """For each of the model's keys, the moves of controls that set it."""
    found: dict[str, list[Push]] = {}
    for control in _controls(model):
        for way, keys in control.keys.items():
            for key in set(keys.split()) & set(model.expression_names):
                found.setdefault(key, []).append(Push(control.name, *_WAYS[way]))
    return found


def _controls(model: MorphableModel) -> Iterator[Control]:
    for control in (one for pattern in CONTROLS for one in _both_sides(pattern)):
        keys = " ".join(control.keys.values()).split()
        if control.landmark in model.landmark_names and set(keys) & set(model.expression_names):
            yield control


def _both_sides(control: Control) -> Iterator[Control]:
    if not control.name.endswith("*"):
        yield control
        return
    for side, sign in SIDES.items():
        ways = {"out": "in", "in": "out"} if sign < 0 else {}
        yield Control(
            sided_name(control.name[:-1], side),
            control.landmark.replace("*", f"_{side}"),
            (sign * control.offset[0], *control.offset[1:]),
            {ways.get(way, way): keys.replace("*", side.title()) for way, keys in control.keys.items()},
        )


def _upright(name: str, parent: str, place: np.ndarray) -> Bone:
    """Its own axes are the engine's: to the person's left, up and forward."""
    return Bone(name, parent, place, place + _LENGTH_MM * UP, FORWARD)
