"""Finding the armature that deforms an object. Panels use it, so it imports no numpy."""

from bpy.types import Modifier, Object
from mathutils import Matrix

from .records import ARMATURE, KEY, head_of, kind_of, record

RIGGING = "rigging"  # a field of the head's record
FACE_CONTROLS = "Face Controls"  # a bone collection


def has_rigging(head: Object) -> bool:
    """Also true of what is left when the armature was deleted, or the head was duplicated without it."""
    return RIGGING in record(head, "head")


def armature_modifier(obj: Object) -> Modifier | None:
    found = (one for one in obj.modifiers if one.type == "ARMATURE" and kind_of(one.object) == ARMATURE)
    return next(found, None)


def armature_of(obj: Object) -> Object | None:
    """The Likeness armature that deforms a head or a baked copy."""
    modifier = armature_modifier(obj)
    return modifier and modifier.object


def own_armature(head: Object) -> Object | None:
    """The same, unless it is another head's: a head that was duplicated alone still reads its original's."""
    armature = armature_of(head)
    return armature if armature and head in (armature[KEY].get("head"), head_of(armature)) else None


def bone_named(armature: Object, name: str) -> str | None:
    """The present name of a bone that Likeness made, which the artist may have renamed or deleted."""
    return next((bone.name for bone in armature.data.bones if bone.get(KEY) == name), None)


def show_controls(armature: Object, shown: bool) -> bool:
    """Show or hide the face controls, and return whether they were shown."""
    group = armature.data.collections_all.get(FACE_CONTROLS)
    was_shown = bool(group and group.is_visible)
    if group:
        group.is_visible = shown
    return was_shown


def to_armature(head: Object, armature: Object) -> Matrix:
    """From the head's space to the armature's. World matrices are the last resort, as they may be stale."""
    if head.parent == armature and head.parent_type == "OBJECT":
        return head.matrix_parent_inverse @ head.matrix_basis
    if armature.parent == head:
        return (armature.matrix_parent_inverse @ armature.matrix_basis).inverted_safe()
    return armature.matrix_world.inverted_safe() @ head.matrix_world


def face_matrix(head: Object) -> Matrix:
    """From the head's space to the world, for the face: it moves with the Head bone."""
    armature = armature_of(head)
    name = armature and bone_named(armature, "Head")
    if not (armature and name and armature_modifier(head).show_viewport):  # type: ignore[union-attr]
        return head.matrix_world
    bone, world = armature.pose.bones[name], armature.matrix_world
    return world @ bone.matrix @ bone.bone.matrix_local.inverted() @ world.inverted_safe() @ head.matrix_world
