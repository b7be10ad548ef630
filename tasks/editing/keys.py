"""Whole sets of keys: expression presets, a baked copy, and keys that were deleted."""

import bpy
from bpy.types import Object

from ...engine.editing.expressions import preset_values
from ...engine.errors import LikenessError, warn_user
from ...scene.base.keys import set_key_values, write_key
from ...scene.base.modes import object_mode
from ...scene.base.records import check_editable
from ...scene.editing.readouts import forget_readouts
from ...scene.exporting.baking import baked_copy
from ...scene.exporting.materials import flatten_materials
from ...scene.exporting.playback import frozen_keys_warning, record_playback
from ...scene.models.following import follow_face, forget_written
from ...scene.models.head import head_model, mesh_model
from ...scene.models.sliders import model_sliders
from ...scene.rigging.building import mend_drivers
from .common import check_range, posing


def set_expression(head: Object, preset: str, strength: float = 1.0) -> None:
    """Set all expression keys to a preset such as `smile`; `neutral` clears them."""
    check_range("The strength", strength)
    with posing(head) as model:
        if not model.expression_names:
            raise LikenessError(f"The model {model.name} has no expressions; use the built-in model")
        set_key_values(head, preset_values(model, preset, strength))


def bake_copy(head: Object) -> Object:
    """A plain mesh in the head's place, with the person in its basis and the expression keys, to rig."""
    with object_mode():
        model = head_model(head)
        follow_face(head, model)
        copy = baked_copy(head, model)
        if warning := frozen_keys_warning(copy, record_playback(head)):
            warn_user(warning)
    copy.name = copy.data.name = f"{head.name} Baked"
    flatten_materials(copy)
    bpy.context.collection.objects.link(copy)
    return copy


def restore_keys(head: Object) -> list[str]:
    """Add the deleted or renamed keys again, at 0. Returns their names."""
    with object_mode():
        model = mesh_model(head)
        check_editable(head)
        if head.data.shape_keys is None:
            head.shape_key_add(name="Basis", from_mix=False)
        missing = [s for s in model_sliders(model) if s.name not in head.data.shape_keys.key_blocks]
        for slider in missing:
            write_key(head, *slider)
        forget_written(head, [slider.name for slider in missing])
        follow_face(head, model)
        mend_drivers(head, model)
    forget_readouts()
    return [slider.name for slider in missing]
