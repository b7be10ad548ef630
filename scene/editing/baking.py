"""A plain copy of a head: the person in its basis, and only the keys that pose it."""

import bpy
import numpy as np
from bpy.types import Key, Object

from ...engine.models.morphable import MorphableModel
from ..base.keys import basis_vertices, head_unit, key_block, key_offsets, key_values, mixed_offsets
from ..base.records import KEY
from ..base.units import to_scene
from ..models.choices import SCULPT
from ..models.sliders import sculpt_names


def baked_copy(head: Object, model: MorphableModel, keep_keys: bool = True) -> Object:
    """It looks as the head does now, and is in no collection yet.

    It keeps the expressions and the keys that the artist added, with their values and animation.
    """
    values, unit = key_values(head), head_unit(head)
    added = [name for name in sculpt_names(head, model) if name != SCULPT]
    kept = [*model.expression_names, *added] if keep_keys else []
    basis = basis_vertices(head) + mixed_offsets(head, values | dict.fromkeys(kept, 0.0))

    def flat(vertices: np.ndarray) -> np.ndarray:
        return to_scene(vertices, unit).astype(np.float32).ravel()

    copy = head.copy()
    copy.data = bpy.data.meshes.new_from_object(head)  # without the keys
    del copy[KEY]
    copy.active_shape_key_index, copy.show_only_shape_key = 0, False
    copy.data.vertices.foreach_set("co", flat(basis))
    copy.data.update()
    if kept:
        copy.shape_key_add(name="Basis", from_mix=False)
        for name in kept:
            source, block = key_block(head, name), copy.shape_key_add(name=name, from_mix=False)
            block.points.foreach_set("co", flat(basis + key_offsets(head, name)))
            for setting in ("slider_min", "slider_max", "slider_min", "vertex_group"):
                setattr(block, setting, getattr(source, setting))
            block.value = values[name]
        _copy_animation(head.data.shape_keys, copy.data.shape_keys)
    return copy


def _copy_animation(source: Key, target: Key) -> None:
    if source.animation_data is None:
        return
    animation = target.animation_data_create()
    animation.action = source.animation_data.action
    if getattr(source.animation_data, "action_slot", None):  # Blender 4.4 and later
        animation.action_slot = source.animation_data.action_slot
    paths = {block.path_from_id("value") for block in target.key_blocks}
    for driver in source.animation_data.drivers:
        if driver.data_path in paths:
            animation.drivers.from_existing(src_driver=driver)


def remove_copy(copy: Object) -> None:
    bpy.data.batch_remove([copy, copy.data])
