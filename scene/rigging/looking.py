"""The look-at control, and the lids that follow the eye bones."""

from math import radians

from bpy.types import Constraint, Object, PoseBone

from ...engine.models.morphable import MorphableModel
from ...engine.rigging.controls import LOOK_AT, LOOK_SPACE, sided_name
from ...engine.rigging.gaze import PITCH, gazes
from ...engine.rigging.skeleton import EYES, HEAD
from ..base.bones import bone_named
from ..base.curves import new_driver, read_bone, read_property
from ..base.driven import driver_of
from ..models.choices import LIDS, derived_keys
from ..models.following import add_derived_keys, remove_derived_keys

_MOST_DEGREES = {"x": 28.0, "z": 45.0}  # that the control turns an eye: up or down, and sideways
_CONVERGED_MM = 40.0  # from its rest, where the eyes are parallel, to where both look right at the control


def add_look_at(armature: Object, unit: float) -> None:
    """An eye bone takes the turn of a hidden bone that aims, so it can still be posed and keyed on top."""
    bones = armature.pose.bones
    _constrain(bones[LOOK_SPACE], "COPY_TRANSFORMS", HEAD).name = "Follow Head"
    for side, eye in EYES.items():
        aim = bones[sided_name("Aim", side)]
        _constrain(aim, "DAMPED_TRACK", sided_name("Target", side))
        driver = new_driver(_constrain(aim, "DAMPED_TRACK", LOOK_AT), "influence")
        for axis in "xyz":
            read_bone(driver, axis, armature, LOOK_AT, f"LOC_{axis.upper()}")
        driver.expression = f"sqrt(x * x + y * y + z * z) / {_CONVERGED_MM * unit:.6g}"
        limit = aim.constraints.new("LIMIT_ROTATION")
        limit.owner_space, limit.euler_order, limit.use_limit_y = "LOCAL", "XYZ", True
        for axis, degrees in _MOST_DEGREES.items():
            setattr(limit, f"use_limit_{axis}", True)
            setattr(limit, f"min_{axis}", -radians(degrees))
            setattr(limit, f"max_{axis}", radians(degrees))
        copy = _constrain(bones[eye], "COPY_ROTATION", aim.name)
        copy.owner_space, copy.target_space, copy.mix_mode, copy.name = "LOCAL", "LOCAL", "BEFORE", "Look At"


def _constrain(bone: PoseBone, kind: str, target: str) -> Constraint:
    constraint = bone.constraints.new(kind)
    constraint.target, constraint.subtarget = bone.id_data, target
    return constraint


def add_lid_keys(head: Object, armature: Object, model: MorphableModel) -> None:
    """Each is the lids' part of a gaze key, driven by an eye bone. A blink takes over from it."""
    keys = head.data.shape_keys
    add_derived_keys(head, model, LIDS, [g.lid_key for g in gazes(model) if g.lid_key not in keys.key_blocks])
    for gaze in gazes(model):
        if gaze.lid_key not in derived_keys(head, LIDS) or not (eye := bone_named(armature, EYES[gaze.side])):
            continue
        block = keys.key_blocks[gaze.lid_key]
        if (curve := driver_of(block)) and curve.driver.is_valid:
            continue
        block.driver_remove("value")
        driver = new_driver(block, "value")
        # An eye bone's X points to the person's right, so a positive turn about it looks up.
        channel, sign = ("ROT_X", -1) if gaze.axis == PITCH else ("ROT_Z", 1)
        read_bone(driver, "turn", armature, eye, channel)
        expression = f"clamp(turn * {sign / radians(gaze.lid_gain * gaze.degrees):.4f})"
        if blink := keys.key_blocks.get(f"eyeBlink{gaze.side.title()}"):
            read_property(driver, "blink", keys, blink.path_from_id("value"))
            expression += " * (1 - clamp(blink))"
        driver.expression = expression


def remove_lid_keys(head: Object) -> None:
    remove_derived_keys(head, LIDS)
