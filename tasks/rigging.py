"""A head's armature and face controls."""

import bpy
from bpy.types import Object

from ..engine.errors import LikenessError
from ..scene.base.bones import own_armature
from ..scene.base.modes import object_mode
from ..scene.base.records import check_editable
from ..scene.rigging.building import build_armature, check_riggable, has_rigging, take_armature_away
from ..scene.rigging.controls import connect_controls, disconnect_controls
from .editing.common import editing


def add_armature(head: Object, *, controls: bool | None = None) -> Object:
    """Give the head bones, a look-at control and face controls, and return the armature.

    A head that has one keeps it. `controls=False` takes the face controls off the expression keys, so that
    other tools can set those, and True puts them on.
    """
    with editing(head) as model:
        armature = own_armature(head)
        if armature is None:
            check_riggable(head, model)
            armature = build_armature(head, model, controls is not False)
        elif controls:
            connect_controls(head, armature, model)
        elif controls is not None:
            disconnect_controls(head)
    bpy.context.view_layer.update()
    return armature


def remove_armature(head: Object) -> None:
    """Give the head back as it was without one. Sliders and their keyframes stay."""
    if not has_rigging(head):
        raise LikenessError(f"{head.name} has no armature to remove; choose a head that has one")
    check_editable(head)
    with object_mode():
        take_armature_away(head)
    bpy.context.view_layer.update()
