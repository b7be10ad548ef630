"""A head's bones and weights. They lie here, and not with `rigging`, because they follow every edit."""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy
import numpy as np
from bpy.types import Object

from ...engine.models.morphable import MorphableModel
from ...engine.rigging.controls import control_bones, look_bones
from ...engine.rigging.skeleton import BONES, Bone, skeleton
from ..base.bones import armature_modifier, armature_of, bone_named, own_armature, to_armature
from ..base.keys import head_unit
from ..base.records import ARMATURE, KEY, record, start_record
from ..base.units import to_scene

_SAME_MM = 0.02


def follow_joints(head: Object, model: MorphableModel, vertices: np.ndarray) -> None:
    """Move the bones of the head's armature, if it has one, to the resting face `vertices`.

    They move by as much as the face has since they were last placed, so a joint that the artist shifted
    stays shifted. The first call makes the bones.
    """
    armature = own_armature(head)
    if armature is None or not armature.data.is_editable or armature.data.is_editmode:
        return
    deforming = skeleton(model, vertices)
    bones = [*deforming, *look_bones(deforming), *control_bones(model, vertices)]
    matrix, unit = np.array(to_armature(head, armature)), head_unit(head)
    ends = {
        b.name: to_scene(np.array([b.head, b.tail]), unit) @ matrix[:3, :3].T + matrix[:3, 3] for b in bones
    }
    record(armature, ARMATURE)  # refuses one of a newer release
    stored = armature.data.get(KEY) or start_record(armature.data, "bones")  # linked duplicates share both
    placed = {name: np.reshape(list(flat), (2, 3)) for name, flat in stored.get("joints", {}).items()}
    if placed and all(np.allclose(ends[n], placed[n], 0, _SAME_MM * unit) for n in ends.keys() & placed):
        return
    names = {name: bone_named(armature, name) for name in placed}
    with _edit_bones(armature) as edited:
        for bone in bones:
            if not placed:
                _new_bone(edited, bone, ends[bone.name], matrix[:3, :3] @ to_scene(bone.z_axis, 1))
            elif name := names.get(bone.name):
                own = edited[name]
                z_axis = own.z_axis.copy()
                own.head, own.tail = np.array([own.head, own.tail]) + ends[bone.name] - placed[bone.name]
                own.align_roll(z_axis)
    stored["joints"] = {name: both.ravel().tolist() for name, both in ends.items()}
    armature.update_tag()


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
