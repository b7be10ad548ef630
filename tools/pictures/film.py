"""The README's animation: the astronaut's head turns, blinks and smiles."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from bpy.types import Object
from PIL import Image
from scipy.interpolate import PchipInterpolator

from ... import api
from .renders import make_head, shoot, turn

_SIZE = 256
_FRAMES_A_SECOND = 12


class Pose(NamedTuple):
    preset: str = "neutral"
    yaw: float = 0.0  # degrees, towards the person's left
    nod: float = 0.0
    tilt: float = 0.0
    blink: float = 0.0


# By frame. It ends as it starts, so that it loops.
_PERFORMANCE = {
    0: Pose(),
    4: Pose(yaw=14, nod=2),
    5: Pose(yaw=18, nod=2, blink=1),
    7: Pose(yaw=23, nod=1),
    13: Pose("smile", yaw=12, tilt=-5),
    21: Pose("smile", yaw=-24, nod=2, tilt=3),
    27: Pose("surprise", yaw=-10, nod=-5),
    34: Pose(),
}


def film(head: Object) -> list[Image.Image]:
    """The frames of `_PERFORMANCE`, eased from pose to pose."""
    at_rest, poses = api.get_sliders(head), []
    for pose in _PERFORMANCE.values():
        api.set_expression(head, pose.preset)
        poses.append(api.get_sliders(head) | dict.fromkeys(("eyeBlinkLeft", "eyeBlinkRight"), pose.blink))
    names = [name for name in at_rest if len({keys[name] for keys in poses}) > 1]
    api.set_expression(head, "neutral")
    values = np.column_stack(
        [
            [(pose.yaw, pose.nod, pose.tilt) for pose in _PERFORMANCE.values()],
            [[keys[name] for name in names] for keys in poses],
        ]
    )
    frames = []
    for yaw, nod, tilt, *keys in PchipInterpolator(list(_PERFORMANCE), values)(range(max(_PERFORMANCE))):
        turn(head, yaw, nod, tilt)
        api.set_sliders(head, dict(zip(names, keys, strict=True)))
        frames.append(shoot(_SIZE, samples=5))
    return frames


def draw(folder: Path) -> None:
    first, *rest = film(make_head())
    first.save(
        folder / "performance.webp",
        save_all=True,
        append_images=rest,
        quality=75,
        duration=1000 // _FRAMES_A_SECOND,
        loop=0,
    )
