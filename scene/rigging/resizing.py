"""Keeps the controls at the size of their face. Applying an armature's scale resizes only its bones."""

import re

from bpy.types import Object

from ..base.bones import own_armature
from ..base.curves import curves_of
from ..base.driven import SLIDER
from ..base.keys import head_unit
from ..base.records import KEY, is_local
from ..models.armature import armature_unit

_TRAVEL = re.compile(r"(control\d+ \* |z \* z\) / )([-+.e\d]+)")  # in the drivers of keys, and of the eyes
_LIMITS = [f"{end}_{axis}" for end in ("min", "max") for axis in "xyz"]


def resize_controls(head: Object) -> None:
    """Scale the controls' shapes, travel and present moves. Animated ones stay, for their keyframes' sake."""
    armature = own_armature(head)
    if armature is None or not is_local(armature, armature.data):
        return
    unit, data = armature_unit(head, armature), armature.animation_data
    factor = unit / armature[KEY].get("unit", head_unit(head))
    if abs(factor - 1) < 0.01 or factor <= 0 or curves_of(armature) or (data and data.nla_tracks):
        return
    for bone in (one for one in armature.pose.bones if KEY in one.bone):
        bone.custom_shape_scale_xyz *= factor
        bone.custom_shape_translation *= factor
        if not bone.bone.use_deform:
            bone.location *= factor
        for limit in (one for one in bone.constraints if one.type == "LIMIT_LOCATION"):
            for name in _LIMITS:
                setattr(limit, name, getattr(limit, name) * factor)
    for owner, power in ((head.data.shape_keys, -1), (armature, 1)):
        for curve in owner.animation_data.drivers if owner.animation_data else ():
            if owner == armature or SLIDER in curve.driver.variables:
                curve.driver.expression = _scaled(curve.driver.expression, factor**power)
    armature[KEY]["unit"] = unit


def _scaled(expression: str, factor: float) -> str:
    return _TRAVEL.sub(lambda found: f"{found[1]}{float(found[2]) * factor:.6g}", expression)
