"""A head's armature, face controls and speech shapes."""

import bpy
from bpy.types import Object

from ..engine.errors import LikenessError, warn_user
from ..engine.rigging.visemes import VISEMES, check_speaks
from ..scene.base.bones import has_rigging, own_armature
from ..scene.base.modes import object_mode
from ..scene.base.records import check_editable, record
from ..scene.models.choices import SPEECH, derived_keys
from ..scene.models.following import add_derived_keys, remove_derived_keys
from ..scene.rigging.building import build_armature, check_riggable, take_armature_away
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
            if armature.parent == head and "track" in record(head, "head"):
                warn_user(
                    f"{head.name} was tracked as a whole, neck and all; track it again to move the bones"
                )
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


def add_visemes(head: Object) -> list[str]:
    """Add the 15 Oculus visemes as shape keys that follow the face, and return their names."""
    with editing(head) as model:
        check_speaks(model)
        missing = [name for name in VISEMES if name not in derived_keys(head, SPEECH)]
        if taken := [name for name in missing if name in head.data.shape_keys.key_blocks]:
            raise LikenessError(f"{head.name} has a shape key called {taken[0]} already; rename it")
        add_derived_keys(head, model, SPEECH, missing)
    return list(VISEMES)


def remove_visemes(head: Object) -> None:
    """With their keyframes. One that was sculpted stays."""
    with editing(head):
        remove_derived_keys(head, SPEECH)


def rig_head(head: Object, rig: bool = False, visemes: bool = False) -> None:
    """What `--rig` and `--visemes` ask for."""
    if rig:
        add_armature(head)
    if visemes:
        add_visemes(head)
