"""Giving a head its armature, and taking it away."""

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Matrix

from ...engine.editing.regions import region_weights
from ...engine.errors import LikenessError, warn_user
from ...engine.models.morphable import MorphableModel
from ...engine.rigging.skeleton import BONES, WEIGHT_STEPS, skin_weights
from ..base.bones import RIGGING, armature_of, has_rigging, own_armature
from ..base.curves import curves_of
from ..base.driven import has_controls
from ..base.records import ARMATURE, KEY, in_use, record, start_record
from ..models.armature import (
    add_modifier,
    armature_unit,
    follow_joints,
    unbind,
    write_group,
    write_weights,
)
from ..models.moving import own_mesh
from ..models.shapes import read_shape
from .controls import connect_controls, disconnect_controls
from .display import dress_bones
from .looking import add_lid_keys, add_look_at, remove_lid_keys

_PLACEMENT = (
    "rotation_mode",
    "location",
    "rotation_euler",
    "rotation_quaternion",
    "rotation_axis_angle",
    "scale",
)
_PARENT = ("parent", "parent_type", "parent_bone", "parent_vertices", "matrix_parent_inverse")


def check_riggable(head: Object, model: MorphableModel) -> None:
    read_shape(head, model)  # refuses a mesh that has left the model's frame
    skin_weights(model)  # refuses a model without a face's landmarks
    for modifier in head.modifiers:
        if modifier.type == "ARMATURE" and modifier.object not in (None, armature_of(head)):
            raise LikenessError(
                f"{head.name} is deformed by {modifier.object.name}; remove that modifier first"
            )
    if not has_rigging(head) and (taken := [name for name in BONES if name in head.vertex_groups]):
        raise LikenessError(f"{head.name} has a vertex group {taken[0]}, which a bone needs; rename it")


def build_armature(head: Object, model: MorphableModel, controls: bool) -> Object:
    """Call `check_riggable` first."""
    if has_rigging(head):
        take_armature_away(head)
    own_mesh(head)
    armature = bpy.data.objects.new(f"{head.name} Rig", bpy.data.armatures.new(f"{head.name} Rig"))
    start_record(armature, ARMATURE, head=head)
    for collection in head.users_collection:
        collection.objects.link(armature)
    _attach(head, armature)
    add_modifier(head, armature)
    unit = armature[KEY]["unit"] = armature_unit(head, armature)
    follow_joints(head, model, read_shape(head, model).vertices)
    write_weights(head, armature, skin_weights(model))
    record(head, "head")[RIGGING] = {"groups": " ".join(_add_region_groups(head, model))}
    armature.data = armature.data  # builds the pose bones, without evaluating the whole scene
    dress_bones(armature, model, unit)
    add_look_at(armature, unit)
    add_lid_keys(head, armature, model)
    if controls:
        connect_controls(head, armature, model)
    return armature


def mend_drivers(head: Object, model: MorphableModel) -> None:
    """Connect keys that were deleted and restored, if the head has an armature."""
    if armature := own_armature(head):
        add_lid_keys(head, armature, model)
        if has_controls(head):
            connect_controls(head, armature, model)


def take_armature_away(head: Object) -> None:
    """The head stays where it is. An armature that also deforms something else stays for that."""
    armature, owned = armature_of(head), own_armature(head) is not None
    own_mesh(head)
    disconnect_controls(head)
    remove_lid_keys(head)
    unbind(head)
    for name in record(head, "head").pop(RIGGING)["groups"].split():
        if name in head.vertex_groups:
            head.vertex_groups.remove(head.vertex_groups[name])
    if armature is None:
        return
    if head.parent == armature:
        _detach(head, armature)
    if heirs := [obj for obj in bpy.data.objects if armature_of(obj) == armature and in_use(obj)]:
        if owned:
            armature[KEY]["head"] = heirs[0]
    else:
        _delete(armature, head)


def _add_region_groups(head: Object, model: MorphableModel) -> list[str]:
    """Returns the names of those that were added. One that the artist has already is left alone."""
    regions = {name: one for name, one in region_weights(model).items() if name not in head.vertex_groups}
    for name, weights in regions.items():
        write_group(head, name, np.rint(weights * WEIGHT_STEPS / 4) * 4 / WEIGHT_STEPS)
    return list(regions)


def _moves_by_itself(head: Object) -> bool:
    data = head.animation_data
    curves = [*curves_of(head), *(data.drivers if data else ())]
    keyed = any(curve.data_path.removeprefix("delta_") in _PLACEMENT for curve in curves)
    return keyed or bool(head.constraints or head.rigid_body or (data and data.nla_tracks))


def _attach(head: Object, armature: Object) -> None:
    """The armature takes the head's place and becomes its parent. A head that moves carries it instead."""
    if _moves_by_itself(head):
        armature.parent = head
        return
    for name in (*_PARENT, "matrix_basis"):
        setattr(armature, name, getattr(head, name))
    head.parent = armature
    head.parent_type, head.matrix_parent_inverse = "OBJECT", armature.matrix_basis.inverted_safe()


def _detach(head: Object, armature: Object) -> None:
    moved = armature.matrix_basis @ head.matrix_parent_inverse
    for name in _PARENT:
        setattr(head, name, getattr(armature, name))
    if not np.allclose(moved, Matrix(), atol=1e-5):
        head.matrix_basis = moved @ head.matrix_basis


def _delete(armature: Object, head: Object) -> None:
    """What the artist hung on it goes to the head, and its action stays in the file."""
    bpy.context.view_layer.update()
    for child in armature.children:
        world = child.matrix_world.copy()
        child.parent = head
        child.parent_type, child.matrix_world = "OBJECT", world
    if data := armature.animation_data:
        strips = [strip for track in data.nla_tracks for strip in track.strips]
        for action in {one.action for one in (data, *strips)} - {None}:
            action.use_fake_user = True
            warn_user(
                f"The bones' animation no longer plays; it stays in the file as the action {action.name}"
            )
    shapes = {bone.custom_shape for bone in armature.pose.bones} - {None}
    bones = armature.data
    bpy.data.objects.remove(armature)
    bpy.data.batch_remove([block for block in (bones, *shapes) if not block.users])
