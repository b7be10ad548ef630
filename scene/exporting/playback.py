"""What a head does as the scene plays, be it by actions, NLA strips, drivers, a parent or constraints."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Driver, Object

from ..base.arrays import read_values
from ..base.curves import curves_of
from ..hair.records import hair_of
from .skeleton import bone_moves, deforming_armature
from .temporary import animatable

_ROUNDING = 1e-5  # in a key's value or a matrix's entry
_TIMELESS = {  # constraints that depend on their target alone
    *("COPY_LOCATION", "COPY_ROTATION", "COPY_SCALE", "COPY_TRANSFORMS", "TRANSFORM", "CHILD_OF"),
    *("LIMIT_DISTANCE", "LIMIT_LOCATION", "LIMIT_ROTATION", "LIMIT_SCALE"),
    *("DAMPED_TRACK", "LOCKED_TRACK", "TRACK_TO", "STRETCH_TO"),
}


class Playback(NamedTuple):
    first_frame: int
    keys: dict[str, np.ndarray]  # (frames,) values of each key that changes
    matrices: np.ndarray | None  # (frames, 4, 4) in the world, if the object moves
    bones: np.ndarray | None = None  # (frames, bones, 4, 4) as `bone_moves` gives them, if any moves

    @property
    def frames(self) -> int:
        tracks = (*self.keys.values(), self.matrices, self.bones)
        return next((len(track) for track in tracks if track is not None), 0)


STILL = Playback(0, {}, None)


def record_playback(obj: Object) -> Playback:
    """Step through the scene's frames and those of the object's own actions. Still ends are cut off."""
    if _is_surely_still(obj):
        return STILL
    scene, armature = bpy.context.scene, deforming_armature(obj)
    owners = [*animatable(obj), *filter(None, [armature])]
    keyed = [frame for owner in owners for curve in curves_of(owner) for frame in curve.range()]
    ends = np.array([scene.frame_start, scene.frame_end, *keyed])
    frames = np.arange(np.floor(ends.min()), np.ceil(ends.max()) + 1, dtype=int)
    with stepping_through_frames(obj):
        samples = np.array([_sample(obj, armature, int(frame)) for frame in frames])
    changing = np.ptp(samples, axis=0) > _ROUNDING
    if not changing.any():
        return STILL
    starts = np.abs(samples - samples[0]).max(1) > _ROUNDING
    stops = np.abs(samples - samples[-1]).max(1) > _ROUNDING
    active = [frames[starts.argmax()] - 1, frames[::-1][stops[::-1].argmax()] + 1, *keyed]
    kept = (frames >= np.floor(min(active))) & (frames <= np.ceil(max(active)))
    names = obj.data.shape_keys.key_blocks.keys() if obj.data.shape_keys else []
    bones = slice(16 + len(names), None)
    return Playback(
        int(frames[kept][0]),
        {name: samples[kept, column] for column, name in enumerate(names, 16) if changing[column]},
        samples[kept, :16].reshape(-1, 4, 4) if changing[:16].any() else None,
        samples[kept, bones].reshape(kept.sum(), -1, 4, 4) if changing[bones].any() else None,
    )


def _sample(obj: Object, armature: Object | None, frame: int) -> np.ndarray:
    """The 16 entries of the world matrix, then each key's value, then 16 for each bone."""
    bpy.context.scene.frame_set(frame)
    depsgraph = bpy.context.evaluated_depsgraph_get()
    numbers = [np.ravel(obj.evaluated_get(depsgraph).matrix_world)]
    if keys := obj.data.shape_keys:
        blocks = keys.evaluated_get(depsgraph).key_blocks
        numbers.append((read_values(blocks, "value", 1) * ~read_values(blocks, "mute", 1, bool)).ravel())
    if armature:
        numbers.append(bone_moves(obj.evaluated_get(depsgraph), armature.evaluated_get(depsgraph)).ravel())
    return np.concatenate(numbers)


def _is_surely_still(obj: Object) -> bool:
    """Whether nothing that it depends on knows the time. That spares it the wait while the scene plays."""
    seen, waiting = set(), [obj]
    while waiting:
        if (owner := waiting.pop()) is None or owner in seen:
            continue
        seen.add(owner)
        if data := getattr(owner, "animation_data", None):
            if data.action or data.nla_tracks or any(_knows_time(curve.driver) for curve in data.drivers):
                return False
            waiting += [t.id for curve in data.drivers for v in curve.driver.variables for t in v.targets]
        if isinstance(owner, Object):
            bones = owner.pose.bones if owner.pose else ()
            constraints = [one for holder in (owner, *bones) for one in holder.constraints]
            if owner.rigid_body or any(one.type not in _TIMELESS for one in constraints):
                return False
            targets = [getattr(one, "target", None) for one in constraints]
            if any(one and one.type not in ("ARMATURE", "EMPTY") for one in targets):  # its points may move
                return False
            waiting += [owner.parent, owner.data, getattr(owner.data, "shape_keys", None), *targets]
            waiting.append(deforming_armature(owner))
        elif isinstance(owner, bpy.types.Scene):
            return False
    return True


def _knows_time(driver: Driver) -> bool:
    if any(variable.type == "CONTEXT_PROP" for variable in driver.variables):
        return True
    return driver.type == "SCRIPTED" and (not driver.is_simple_expression or "frame" in driver.expression)


@contextmanager
def stepping_through_frames(obj: Object) -> Iterator[None]:
    """Afterwards, come back to this frame."""
    scene = bpy.context.scene
    frame, subframe = scene.frame_current, scene.frame_subframe
    with keeping_unkeyed(obj):
        try:
            with _evaluated(obj):
                yield
        finally:
            scene.frame_set(frame, subframe=subframe)


@contextmanager
def keeping_unkeyed(obj: Object) -> Iterator[None]:
    """Afterwards, restore what the artist has changed but not keyed, which any animation overwrites."""
    armature, blocks = deforming_armature(obj), getattr(obj.data.shape_keys, "key_blocks", ())
    movers = (obj, armature, *armature.pose.bones) if armature else (obj,)
    channels = ("location", "rotation_euler", "rotation_quaternion", "scale")
    before = [(mover, name, getattr(mover, name).copy()) for mover in movers for name in channels]
    before += [(block, "value", block.value) for block in blocks]
    try:
        yield
    finally:
        bpy.context.view_layer.update()
        for owner, name, value in before:
            if getattr(owner, name) != value:
                setattr(owner, name, value)
        bpy.context.view_layer.update()


@contextmanager
def _evaluated(obj: Object) -> Iterator[None]:
    """Enable the object, so that Blender animates it, but spare each frame its keys, modifiers and hair."""
    with ExitStack() as undo:

        def switch(owner: bpy.types.bpy_struct, name: str, value: bool) -> None:
            if owner.id_data.is_editable:
                undo.callback(setattr, owner, name, getattr(owner, name))
                setattr(owner, name, value)

        everything = bpy.context.scene.collection.objects
        for needed in filter(None, (obj, deforming_armature(obj))):
            if needed not in everything.values():
                everything.link(needed)
                undo.callback(everything.unlink, needed)
            switch(needed, "hide_viewport", False)
        switch(obj, "show_only_shape_key", True)
        for modifier in obj.modifiers:
            switch(modifier, "show_viewport", False)
        for hair in hair_of(obj).values():
            switch(hair, "hide_viewport", True)
        yield


def frozen_keys_warning(copy: Object, playback: Playback, sliders: Collection[str] = ()) -> str | None:
    """Names the keys that change as the scene plays, but that are neither the copy's nor among `sliders`."""
    frozen = [
        name for name in playback.keys if name not in (*copy.data.shape_keys.key_blocks.keys(), *sliders)
    ]
    if not frozen:
        return None
    names = ", ".join(frozen[:3]) + (f" and {len(frozen) - 3} more" if frozen[3:] else "")
    return (
        f"The animation of {names} is left out, since the person is baked as on frame "
        f"{bpy.context.scene.frame_current}; to keep it, export with the sliders, or save a .blend"
    )
