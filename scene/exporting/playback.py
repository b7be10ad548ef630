"""What a head does as the scene plays, be it by actions, NLA strips, drivers, a parent or constraints."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Driver, Object
from mathutils import Matrix

from ..base.arrays import read_values
from ..motion.animation import curves_of, write_curves
from .baking import animatable

_ROUNDING = 1e-5  # in a key's value or a matrix's entry


class Playback(NamedTuple):
    first_frame: int
    keys: dict[str, np.ndarray]  # (frames,) values of each key that changes
    matrices: np.ndarray | None  # (frames, 4, 4) in the world, if the object moves

    @property
    def moves(self) -> bool:
        return bool(self.keys) or self.matrices is not None


STILL = Playback(0, {}, None)


def record_playback(obj: Object) -> Playback:
    """Step through the scene's frames and those of the object's own actions. Still ends are cut off."""
    if _is_surely_still(obj):
        return STILL
    scene = bpy.context.scene
    keyed = [frame for owner in animatable(obj) for curve in curves_of(owner) for frame in curve.range()]
    ends = np.array([scene.frame_start, scene.frame_end, *keyed])
    frames = np.arange(np.floor(ends.min()), np.ceil(ends.max()) + 1, dtype=int)
    with stepping_through_frames(obj):
        samples = np.array([_sample(obj, int(frame)) for frame in frames])
    changing = np.ptp(samples, axis=0) > _ROUNDING
    if not changing.any():
        return STILL
    starts = np.abs(samples - samples[0]).max(1) > _ROUNDING
    stops = np.abs(samples - samples[-1]).max(1) > _ROUNDING
    active = [frames[starts.argmax()] - 1, frames[::-1][stops[::-1].argmax()] + 1, *keyed]
    kept = (frames >= np.floor(min(active))) & (frames <= np.ceil(max(active)))
    names = obj.data.shape_keys.key_blocks.keys() if obj.data.shape_keys else []
    return Playback(
        int(frames[kept][0]),
        {name: samples[kept, column] for column, name in enumerate(names, 16) if changing[column]},
        samples[kept, :16].reshape(-1, 4, 4) if changing[:16].any() else None,
    )


def _sample(obj: Object, frame: int) -> np.ndarray:
    """The 16 entries of the world matrix, then each key's value."""
    bpy.context.scene.frame_set(frame)
    depsgraph = bpy.context.evaluated_depsgraph_get()
    numbers = [np.ravel(obj.evaluated_get(depsgraph).matrix_world)]
    if keys := obj.data.shape_keys:
        blocks = keys.evaluated_get(depsgraph).key_blocks
        numbers.append((read_values(blocks, "value", 1) * ~read_values(blocks, "mute", 1, bool)).ravel())
    return np.concatenate(numbers)


def _is_surely_still(obj: Object) -> bool:
    """Spares a still head the wait while the rest of the scene plays."""
    owners = animatable(obj)

    def reads_only_the_object(driver: Driver) -> bool:
        timeless = driver.type != "SCRIPTED" or (
            driver.is_simple_expression and "frame" not in driver.expression
        )
        return timeless and all(target.id in owners for v in driver.variables for target in v.targets)

    return not (obj.parent or obj.constraints or obj.rigid_body) and all(
        not (data.action or data.nla_tracks)
        and all(reads_only_the_object(curve.driver) for curve in data.drivers)
        for owner in owners
        if (data := owner.animation_data)
    )


@contextmanager
def stepping_through_frames(obj: Object) -> Iterator[None]:
    """Afterwards, come back to this frame and to values that the artist has changed but not keyed."""
    scene = bpy.context.scene
    now, blocks = (scene.frame_current, scene.frame_subframe), getattr(obj.data.shape_keys, "key_blocks", ())
    channels = ("location", "rotation_euler", "rotation_quaternion", "scale")
    pose, values = {name: getattr(obj, name).copy() for name in channels}, [block.value for block in blocks]
    try:
        with _evaluated(obj):
            yield
    finally:
        scene.frame_set(now[0], subframe=now[1])
        for name, value in pose.items():
            if getattr(obj, name) != value:
                setattr(obj, name, value)
        for block, value in zip(blocks, values, strict=True):
            if block.value != value:
                block.value = value


@contextmanager
def _evaluated(obj: Object) -> Iterator[None]:
    """Enable the object, so that Blender animates it, and disable its modifiers, which slow each frame."""
    with ExitStack() as undo:
        everything = bpy.context.scene.collection.objects
        if obj not in everything.values():
            everything.link(obj)
            undo.callback(everything.unlink, obj)
        switches = [(obj, "hide_viewport", False), *((one, "show_viewport", False) for one in obj.modifiers)]
        for owner, name, value in switches if obj.is_editable else ():
            undo.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, value)
        yield


def write_playback(copy: Object, playback: Playback) -> None:
    """Keyframe a copy that has no animation, parent or constraint, on every frame."""
    keys = copy.data.shape_keys
    for name, values in playback.keys.items():
        if block := keys.key_blocks.get(name):
            block.mute = False
            write_curves(keys, block.path_from_id("value"), values[:, None], playback.first_frame)
    if playback.matrices is not None:
        places, turns, scales = zip(
            *(Matrix(matrix).decompose() for matrix in playback.matrices), strict=True
        )
        for earlier, later in pairwise(turns):
            later.make_compatible(earlier)
        for path, channel in (("location", places), ("rotation_quaternion", turns), ("scale", scales)):
            write_curves(copy, path, np.array(channel), playback.first_frame)


def frozen_keys_warning(copy: Object, playback: Playback) -> str | None:
    """Names the keys that change as the scene plays, but that were baked into the copy's basis."""
    frozen = [name for name in playback.keys if name not in copy.data.shape_keys.key_blocks]
    if not frozen:
        return None
    names = ", ".join(frozen[:3]) + (f" and {len(frozen) - 3} more" if frozen[3:] else "")
    return (
        f"The animation of {names} is left out, since the person is baked as on frame "
        f"{bpy.context.scene.frame_current}; to keep it, animate a shape key of your own, or save a .blend"
    )
