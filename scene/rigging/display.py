"""How the armature looks in the viewport, and which channels of its bones are free."""

import bpy
from bpy.types import Object

from ...engine.models.morphable import MorphableModel
from ...engine.rigging.controls import LOOK_AT, TRAVEL_MM, pushes
from ...engine.rigging.skeleton import BONES, EYES, HEAD, JAW, NECK, ROOT
from ..base.bones import FACE_CONTROLS
from ..base.records import start_record

# Left is blue and right is red, as riggers have them. The theme's colours are too dark against skin.
_COLOURS = {".L": (0.2, 0.6, 1.0), ".R": (1.0, 0.3, 0.3)}
_MIDDLE, _SKELETON, _SELECTED = (1.0, 0.85, 0.1), (0.3, 0.95, 0.5), (1.0, 1.0, 1.0)
# The radius of a bone's ring, and how far along the bone it lies, in mm.
_RINGS_MM = {
    ROOT: (105, 0),
    NECK: (80, 10),
    HEAD: (120, 150),
    JAW: (20, 112),
    **dict.fromkeys(EYES.values(), (6, 26)),
}
_CONTROL_MM, _LOOK_AT_MM = 2.5, 9.0


def dress_bones(armature: Object, model: MorphableModel, unit: float) -> None:
    """Rings and balls take the place of bones, which would hide the face."""
    ring, ball = _shape("CIRCLE"), _shape("SPHERE")
    groups = {name: armature.data.collections.new(name) for name in ("Skeleton", FACE_CONTROLS, "Mechanism")}
    groups["Mechanism"].is_visible = groups[FACE_CONTROLS].is_visible = False
    moves = {push for found in pushes(model).values() for push in found}
    controls = {push.control for push in moves}
    for bone in armature.pose.bones:
        shown = bone.name in (*BONES, LOOK_AT)
        groups[FACE_CONTROLS if bone.name in controls else "Skeleton" if shown else "Mechanism"].assign(bone)
        if not (shown or bone.name in controls):
            continue
        radius, along = _RINGS_MM.get(bone.name, (_LOOK_AT_MM if shown else _CONTROL_MM, 0))
        bone.custom_shape, bone.use_custom_shape_bone_size = ring if bone.name in BONES else ball, False
        bone.custom_shape_scale_xyz, bone.custom_shape_translation = [radius * unit] * 3, (0, along * unit, 0)
        colour = bone.bone.color
        colour.palette, colour.custom.select, colour.custom.active = "CUSTOM", _SELECTED, _SELECTED
        colour.custom.normal = _SKELETON if shown else _COLOURS.get(bone.name[-2:], _MIDDLE)
        if bone.name not in BONES:
            bone.lock_rotation = bone.lock_scale = (True, True, True)
            bone.lock_rotation_w = True
        if bone.name in controls:
            _limit(bone, {(push.axis, push.sign) for push in moves if push.control == bone.name}, unit)


def _limit(bone: bpy.types.PoseBone, ways: set[tuple[int, int]], unit: float) -> None:
    """Let a control move only in the ways that set a key, and only as far."""
    limit = bone.constraints.new("LIMIT_LOCATION")
    limit.owner_space, limit.use_transform_limit = "LOCAL", True
    for axis, letter in enumerate("xyz"):
        for sign, end in ((-1, "min"), (1, "max")):
            setattr(limit, f"use_{end}_{letter}", True)
            setattr(limit, f"{end}_{letter}", sign * TRAVEL_MM * unit * ((axis, sign) in ways))


def _shape(kind: str) -> Object:
    """An empty that is in no scene."""
    empty = bpy.data.objects.new(f"Likeness {kind.lower()}", None)
    empty.empty_display_type = kind
    start_record(empty, "bone shape")
    return empty
