"""Keyframes and drivers, in any Blender."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import bpy
import numpy as np
from bpy.types import ID, Action, Driver, FCurve, Object, PoseBone
from mathutils import Matrix

_LINEAR = 1  # Keyframe.interpolation, as foreach_set takes it


def curves_of(owner: ID) -> list[FCurve]:
    """Those of its present action."""
    return _curves_in(owner.animation_data) if owner.animation_data else []


def _curves_in(player: bpy.types.AnimData | bpy.types.NlaStrip) -> list[FCurve]:
    if player.action is None:
        return []
    if not hasattr(player, "action_slot"):  # before Blender 4.4
        return list(player.action.fcurves)
    strips = [strip for layer in player.action.layers for strip in layer.strips] if player.action_slot else []
    return [curve for one in strips if (bag := one.channelbag(player.action_slot)) for curve in bag.fcurves]


def write_curves(owner: ID, path: str, values: np.ndarray, first_frame: int = 1) -> None:
    """Replace the keyframes of a property with linear ones, from `values` (frames, channels)."""
    # One inserted key makes the action and its curves in any Blender.
    owner.keyframe_insert(path, frame=first_frame)
    frames = first_frame + np.arange(len(values))
    for curve in curves_of(owner):
        if curve.data_path == path:
            points = curve.keyframe_points
            points.clear()
            points.add(len(values))
            points.foreach_set(
                "co", np.column_stack([frames, values[:, curve.array_index]]).astype(np.float32).ravel()
            )
            points.foreach_set("interpolation", np.full(len(values), _LINEAR, np.int32))
            curve.update()


def write_turns(posed: Object | PoseBone, matrices: Sequence[Matrix]) -> None:
    """Replace the keyframes of its rotation with those of `matrices`, in its own rotation mode."""
    if posed.rotation_mode == "AXIS_ANGLE":
        posed.rotation_mode = "QUATERNION"
    quaternion = posed.rotation_mode == "QUATERNION"
    turns = [one.to_quaternion() if quaternion else one.to_euler(posed.rotation_mode) for one in matrices]
    for before, turn in pairwise(turns):
        turn.make_compatible(before)
    path = posed.path_from_id("rotation_quaternion" if quaternion else "rotation_euler")
    write_curves(posed.id_data, path, np.array(turns))


def remove_curves(owner: ID, paths: set[str]) -> None:
    """Delete the keyframes of these properties."""
    if not any(curve.data_path in paths for curve in curves_of(owner)):
        return
    own_action(owner)
    data = owner.animation_data
    if hasattr(data, "action_slot"):
        bags = [strip.channelbag(data.action_slot) for layer in data.action.layers for strip in layer.strips]
    else:
        bags = [data.action]
    for bag in filter(None, bags):
        for curve in [one for one in bag.fcurves if one.data_path in paths]:
            bag.fcurves.remove(curve)


def own_action(owner: ID) -> None:
    """Give it a copy of an action whose curves also play on something else, such as a duplicate."""
    data = owner.animation_data
    if data is None or data.action is None:
        return
    slot = getattr(data, "action_slot", None)
    if (len(slot.users()) if slot else data.action.users - data.action.use_fake_user) > 1:
        _play(data, data.action.copy())


def redirect_curves(owner: ID, paths: Mapping[str, str]) -> None:
    """Have the keyframes of each property in `paths`, NLA strips included, animate another."""
    data = owner.animation_data
    if data is None:
        return
    strips = [strip for track in data.nla_tracks for strip in track.strips]
    for strip in strips:  # it grows while it is read
        strips += strip.strips
    players = [one for one in (data, *strips) if any(curve.data_path in paths for curve in _curves_in(one))]
    for action in {player.action for player in players}:
        own = [player for player in players if player.action == action]
        others = bpy.data.user_map(subset=[action], value_types={owner.id_type})[action] - {owner}
        if others or not action.is_editable:
            copy = action.copy()
            for player in own:
                _play(player, copy)
    for curve in (curve for player in players for curve in _curves_in(player)):
        curve.data_path, curve.is_valid = paths.get(curve.data_path, curve.data_path), True


def _play(player: bpy.types.AnimData | bpy.types.NlaStrip, copy: Action) -> None:
    slot = getattr(player, "action_slot", None)
    player.action = copy
    if slot:
        player.action_slot = copy.slots[slot.identifier]


def new_driver(owner: bpy.types.bpy_struct, path: str) -> Driver:
    """One that passes its expression's value on unchanged."""
    curve = owner.driver_add(path)
    curve.keyframe_points.clear()
    return curve.driver


def read_property(driver: Driver, name: str, owner: ID, path: str) -> None:
    """Add a variable for a property."""
    variable = driver.variables.new()
    variable.name, target = name, variable.targets[0]
    target.id_type, target.id, target.data_path = owner.id_type, owner, path


def read_bone(driver: Driver, name: str, armature: Object, bone: str, channel: str) -> None:
    """Add a variable for a channel such as `LOC_X`, from the bone's rest and after its constraints."""
    variable = driver.variables.new()
    variable.name, variable.type = name, "TRANSFORMS"
    target = variable.targets[0]
    target.id, target.bone_target, target.transform_type = armature, bone, channel
    target.transform_space, target.rotation_mode = "LOCAL_SPACE", "XYZ"
