"""Gives the stand-ins shape keys, an armature and keyframes, for Blender's FBX and OBJ exporters."""

from contextlib import ExitStack

import bpy
import numpy as np
from bpy.types import Object, PoseBone
from mathutils import Matrix

from ...engine.exporting.character import Deformation, Pose, Skeleton, Take, decompose, local_matrices
from ..base.arrays import read_attribute
from ..base.units import to_scene
from ..motion.animation import write_curves
from .meshes import METRES
from .skeleton import engine_matrix
from .stand_in import StandIns
from .temporary import lend_name

_ARMATURE = "Armature"  # Unreal makes a further root bone of an armature by any other name
_WEIGHT_STEPS = 4096  # Blender takes weights one value at a time


def pose_stand_ins(stand_ins: StandIns, cleanup: ExitStack, show_default: bool = False) -> list[Object]:
    """Returns all the objects, their parent first. `show_default` goes to a frame with the default pose."""
    objects, character = stand_ins
    for obj in objects:
        _add_keys(obj, character.meshes[obj.name])
    top = _add_armature(character.skeleton, cleanup) if character.skeleton else objects[0]
    for obj in objects:
        if character.skeleton:
            _bind(obj, top, character.skeleton, character.meshes[obj.name])
        if obj != top:
            obj.parent = top
    everything = list(dict.fromkeys([top, *objects]))
    if character.take:
        scene = bpy.context.scene
        first, _, poses = character.take
        if show_default:
            poses = _with_default_last(character.take, character.pose, scene.frame_end)
        _pose(top, objects, character.skeleton, poses, first)
        for owner in (top, *(obj.data.shape_keys for obj in objects)):
            if owner and owner.animation_data and owner.animation_data.action:
                cleanup.callback(_remove_action, owner.animation_data.action.name)
        if show_default:
            scene.frame_set(first + len(poses.matrix) - 1)
    else:
        values, matrix, bones = character.pose
        one = Pose({name: value[None] for name, value in values.items()}, matrix[None], bones[None])
        _pose(top, objects, character.skeleton, one, 0)
    return everything


def _with_default_last(take: Take, default: Pose, scene_end: int) -> Pose:
    """FBX takes its default pose from the current frame, so that pose is keyed just after the scene's end."""
    count = len(take.poses.matrix)
    held = np.minimum(np.arange(max(scene_end - take.first_frame + 1, count)), count - 1)

    def extended(track: np.ndarray, last: np.ndarray) -> np.ndarray:
        return np.concatenate([track[held], last[None]])

    return Pose(
        {name: extended(track, default.values[name]) for name, track in take.poses.values.items()},
        extended(take.poses.matrix, default.matrix),
        extended(take.poses.bones, default.bones),
    )


def _pose(top: Object, objects: list[Object], skeleton: Skeleton | None, poses: Pose, first: int) -> None:
    """Set each channel, and keyframe those that change over the frames of `poses`."""
    to_mm = engine_matrix(METRES)
    tracks = _transform_tracks(top, np.linalg.inv(to_mm) @ poses.matrix @ to_mm)
    if skeleton:
        rest = local_matrices(skeleton, np.eye(4))
        own = np.linalg.inv(rest) @ local_matrices(skeleton, poses.bones)
        own[..., :3, 3] *= METRES
        for number, name in enumerate(skeleton.names):
            tracks += _transform_tracks(top.pose.bones[name], own[:, number])
    for obj in objects:
        for block in obj.data.shape_keys.key_blocks[1:] if obj.data.shape_keys else ():
            values = poses.values[block.name]
            block.slider_min, block.slider_max = (
                np.floor(values.min(initial=0)),
                np.ceil(values.max(initial=1)),
            )
            tracks.append((block, "value", values))
    for owner, name, values in tracks:
        setattr(owner, name, values[-1].tolist())
        if np.ptp(values, axis=0).max() > 1e-6:
            write_curves(owner.id_data, owner.path_from_id(name), values.reshape(len(values), -1), first)


def _transform_tracks(owner: Object | PoseBone, matrices: np.ndarray) -> list[tuple[Object, str, np.ndarray]]:
    location, rotation, scale = decompose(matrices)
    channels = {"location": location, "rotation_quaternion": np.roll(rotation, 1, 1), "scale": scale}
    return [(owner, name, values) for name, values in channels.items()]


def _add_keys(obj: Object, deformation: Deformation) -> None:
    points = read_attribute(obj.data, "position", "vector", 3)
    if deformation.morphs:
        obj.shape_key_add(name="Basis", from_mix=False)
    for name, morph in deformation.morphs.items():
        block = obj.shape_key_add(name=name, from_mix=False)
        block.points.foreach_set("co", (points + to_scene(morph.offsets, METRES)).astype(np.float32).ravel())


def _add_armature(skeleton: Skeleton, cleanup: ExitStack) -> Object:
    armature = bpy.data.objects.new(_ARMATURE, bpy.data.armatures.new(_ARMATURE))
    cleanup.callback(bpy.data.batch_remove, [armature, armature.data])
    if armature.name != _ARMATURE:
        lend_name(armature, bpy.data.objects[_ARMATURE, None], cleanup)
    armature.rotation_mode = "QUATERNION"
    bpy.context.scene.collection.objects.link(armature)
    bpy.context.view_layer.update()
    layer = bpy.context.view_layer.objects
    layer.active = armature
    armature.select_set(True)
    rest = np.linalg.inv(engine_matrix(METRES)) @ skeleton.rest
    rest[:, :3, :3] /= METRES
    bpy.ops.object.mode_set(mode="EDIT")
    try:
        bones = [armature.data.edit_bones.new(name) for name in skeleton.names]
        for bone, parent, length, matrix in zip(bones, skeleton.parents, skeleton.lengths, rest, strict=True):
            bone.tail = (0, length * METRES, 0)
            bone.matrix, bone.parent = Matrix(matrix), bones[parent] if parent >= 0 else None
    finally:
        bpy.ops.object.mode_set(mode="OBJECT")
    return armature


def _bind(obj: Object, armature: Object, skeleton: Skeleton, deformation: Deformation) -> None:
    assert deformation.weights is not None
    for name, steps in zip(skeleton.names, np.rint(deformation.weights.T * _WEIGHT_STEPS), strict=True):
        group = obj.vertex_groups.new(name=name)
        for step in np.unique(steps[steps > 0]):
            group.add(np.flatnonzero(steps == step).tolist(), step / _WEIGHT_STEPS, "REPLACE")
    obj.modifiers.new(_ARMATURE, "ARMATURE").object = armature


def _remove_action(name: str) -> None:
    if action := bpy.data.actions.get((name, None)):  # from Blender 4.4, an object and its keys may share one
        bpy.data.actions.remove(action)
