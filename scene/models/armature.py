"""A head's bones and weights. They lie here, and not with `rigging`, because they follow every edit."""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy
import numpy as np
from bpy.types import Object

from ...engine.geometry.applied import common_motion
from ...engine.models.morphable import MorphableModel
from ...engine.rigging.controls import control_bones, look_bones
from ...engine.rigging.skeleton import BONES, Bone, skeleton
from ..base.bones import armature_modifier, armature_of, bone_named, own_armature, to_armature
from ..base.frame import head_frame
from ..base.keys import head_unit
from ..base.records import ARMATURE, KEY, is_local, record, start_record
from ..base.units import to_scene

_SAME_MM = 0.02


def follow_joints(head: Object, model: MorphableModel, vertices: np.ndarray) -> None:
    """Move the bones of the head's armature, if it has one, to the resting face `vertices`.

    They move by as much as the face has since they were last placed, so a joint that the artist shifted
    stays shifted. The first call makes the bones.
    """
    armature = own_armature(head)
    if armature is None or not is_local(armature.data) or armature.data.is_editmode:
        return
    deforming = skeleton(model, vertices)
    bones = [*deforming, *look_bones(deforming), *control_bones(model, vertices)]
    matrix, unit = model_to_armature(head, armature), armature_unit(head, armature)
    ends = {
        b.name: to_scene(np.array([b.head, b.tail]), head_unit(head)) @ matrix[:3, :3].T + matrix[:3, 3]
        for b in bones
    }
    record(armature, ARMATURE)  # refuses one of a newer release
    stored = armature.data.get(KEY) or start_record(armature.data, "bones")  # linked duplicates share both
    names = {bone.get(KEY): bone.name for bone in reversed(armature.data.bones)}
    placed = _last_placed(armature, names, _SAME_MM * unit)
    if placed and all(np.allclose(ends[n], placed[n], 0, _SAME_MM * unit) for n in ends.keys() & placed):
        return
    with _edit_bones(armature) as edited:
        for bone in bones:
            if "joints" not in stored:
                _new_bone(edited, bone, ends[bone.name], matrix[:3, :3] @ to_scene(bone.z_axis, 1))
            elif bone.name in placed:
                own = edited[names[bone.name]]
                z_axis = own.z_axis.copy()
                own.head, own.tail = np.array([own.head, own.tail]) + ends[bone.name] - placed[bone.name]
                own.align_roll(z_axis)
    stored["joints"] = {name: both.ravel().tolist() for name, both in ends.items()}
    armature.update_tag()


def model_to_armature(head: Object, armature: Object) -> np.ndarray:
    """Return the 4 × 4 from the head's mesh, as it was made, to the armature's space."""
    return np.array(to_armature(head, armature)) @ head_frame(head)


def armature_unit(head: Object, armature: Object) -> float:
    """Return the armature's units in a millimetre of the head."""
    return head_unit(head) * abs(float(np.linalg.det(model_to_armature(head, armature)))) ** (1 / 3)


def _last_placed(armature: Object, names: dict[str, str], tolerance: float) -> dict[str, np.ndarray]:
    """Return each bone's ends (2, 3) as last placed, after any transform applied to the armature since.

    Such a transform is the one that most bones share. What a bone differs from it by is the artist's.
    """
    stored, bones = armature.data[KEY].get("joints", {}), armature.data.bones
    present = [name for name in names if name and name in stored]
    if not present:
        return {}
    placed = np.reshape([list(stored[name]) for name in present], (-1, 2, 3))
    actual = np.array([(bones[names[name]].head_local, bones[names[name]].tail_local) for name in present])
    moved = np.abs(actual - placed).max((1, 2)) > tolerance
    if moved.mean() > 0.5:
        placed[moved] = common_motion(placed.reshape(-1, 3), actual.reshape(-1, 3)).reshape(-1, 2, 3)[moved]
    return dict(zip(present, placed, strict=True))


def _new_bone(edited: bpy.types.ArmatureEditBones, bone: Bone, ends: np.ndarray, z_axis: np.ndarray) -> None:
    made = edited.new(bone.name)
    made.head, made.tail = ends
    made.align_roll(z_axis)
    made.parent, made.use_deform, made[KEY] = edited.get(bone.parent or ""), bone.name in BONES, bone.name


@contextmanager
def _edit_bones(armature: Object) -> Iterator[bpy.types.ArmatureEditBones]:
    """Bones move in Edit Mode only. A scene of its own spares the artist's mode, selection and hiding."""
    scene, stand_in = bpy.data.scenes.new("Likeness"), bpy.data.objects.new("Likeness", armature.data)
    mirror, armature.data.use_mirror_x = armature.data.use_mirror_x, False
    try:
        scene.collection.objects.link(stand_in)
        layer = scene.view_layers[0]
        layer.objects.active = stand_in
        objects = dict.fromkeys(("object", "active_object", "edit_object"), stand_in)
        with bpy.context.temp_override(scene=scene, view_layer=layer, **objects):
            bpy.ops.object.editmode_toggle()
            try:
                yield armature.data.edit_bones
            finally:
                bpy.ops.object.editmode_toggle()
    finally:
        armature.data.use_mirror_x = mirror
        bpy.data.objects.remove(stand_in)
        bpy.data.scenes.remove(scene)


def write_group(obj: Object, name: str, weights: np.ndarray, where: np.ndarray | None = None) -> None:
    """Set a vertex group's `weights` (vertices,), or only those `where` a mask says."""
    group = obj.vertex_groups.get(name) or obj.vertex_groups.new(name=name)
    chosen = np.arange(len(weights)) if where is None else np.flatnonzero(where)
    group.remove(chosen[weights[chosen] == 0].tolist())
    for weight in np.unique(weights[chosen][weights[chosen] > 0]):  # Blender takes one weight at a time
        group.add(chosen[weights[chosen] == weight].tolist(), weight, "REPLACE")


def write_weights(
    obj: Object, armature: Object, weights: np.ndarray, where: np.ndarray | None = None
) -> None:
    """`weights` is (vertices, BONES)."""
    for bone, column in zip(BONES, weights.T, strict=True):
        if name := bone_named(armature, bone):
            write_group(obj, name, column, where)


def add_modifier(obj: Object, armature: Object) -> None:
    """First in the stack, so that Subdivision smooths the posed cage. It skins linearly, as engines do."""
    modifier = armature_modifier(obj)
    if modifier is None:
        modifier = obj.modifiers.new("Armature", "ARMATURE")
        obj.modifiers.move(obj.modifiers.find(modifier.name), 0)
    modifier.object = armature


def unbind(obj: Object) -> None:
    """Take away the modifier and the bones' vertex groups, also if the armature was deleted."""
    armature = armature_of(obj)
    names = [bone_named(armature, bone) or bone for bone in BONES] if armature else BONES
    for group in [one for one in obj.vertex_groups if one.name in names]:
        obj.vertex_groups.remove(group)
    for modifier in [
        one for one in obj.modifiers if one.type == "ARMATURE" and one.object in (armature, None)
    ]:
        obj.modifiers.remove(modifier)
