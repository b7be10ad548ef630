"""A plain copy of a head: the person in its basis, and only the keys that pose it."""

from collections.abc import Sequence

import bpy
import numpy as np
from bpy.types import Object

from ...engine.errors import LikenessError
from ...engine.models.eyes import LASH_LENGTH
from ...engine.models.morphable import MorphableModel
from ..base.cage import has_cage
from ..base.frame import to_mesh
from ..base.keys import basis_vertices, head_unit, key_offsets, key_values, mixed_offsets
from ..base.records import BAKED, start_record
from ..hair.records import hair_of
from ..models.choices import SCULPT
from ..models.skin import keep_skin
from ..models.sliders import pose_names, sculpt_names
from .temporary import animatable, duplicate


def baked_copy(head: Object, model: MorphableModel) -> Object:
    """It looks as the head does now, and is in no collection yet.

    It keeps the expressions and the keys that the artist added, with their values and animation.
    """
    values, unit = key_values(head), head_unit(head)
    kept = {*pose_names(head, model), *sculpt_names(head, model)} - {SCULPT, LASH_LENGTH}
    basis = basis_vertices(head) + mixed_offsets(head, values | dict.fromkeys(kept, 0.0))

    def coordinates(vertices: np.ndarray) -> np.ndarray:
        return to_mesh(head, vertices).astype(np.float32).ravel()

    copy = duplicate(head)  # the only way to copy NLA strips whole
    start_record(copy, BAKED, unit=unit, **({"had_hair": True} if hair_of(head) else {}))
    if has_cage(head):  # the copy holds the smooth surface itself, which subdividing would shrink
        for modifier in [one for one in copy.modifiers if one.type == "SUBSURF"]:
            copy.modifiers.remove(modifier)
    reference, *blocks = copy.data.shape_keys.key_blocks
    for block in reversed(blocks):
        if block.name in kept:
            block.relative_key = reference
            block.points.foreach_set("co", coordinates(basis + key_offsets(head, block.name)))
        else:
            if animation := copy.data.shape_keys.animation_data:  # Blender 4.2 would leave its drivers
                for curve in list(animation.drivers):
                    if curve.data_path.startswith(block.path_from_id()):
                        animation.drivers.remove(curve)
            copy.shape_key_remove(block)
    reference.points.foreach_set("co", coordinates(basis))
    copy.data.vertices.foreach_set("co", coordinates(basis))
    copy.data.update()
    copy.active_shape_key_index, copy.show_only_shape_key = 0, False
    keep_skin(copy, head)
    _retarget_drivers(copy, head)
    return copy


def slider_offsets(
    head: Object, model: MorphableModel | None, copy: Object, wanted: bool | Sequence[str]
) -> dict[str, np.ndarray]:
    """Return the mesh's offsets of each `wanted` slider that the copy lacks. True is the attributes."""
    if not wanted:
        return {}
    if model is None:
        raise LikenessError(
            f"{head.name} is a baked copy, without sliders; export its head, or leave them out"
        )
    present = key_values(head)
    names = [name for name in model.attributes if name in present] if isinstance(wanted, bool) else wanted
    if unknown := [name for name in names if name not in present]:
        raise LikenessError(f"{head.name} has no slider {unknown[0]!r}; choose among its shape keys")
    missing = [name for name in names if name not in copy.data.shape_keys.key_blocks]
    return {name: to_mesh(head, key_offsets(head, name), offsets=True) for name in missing}


def _retarget_drivers(copy: Object, head: Object) -> None:
    """A driver that read the head reads the copy, unless it reads a key that only the head has."""
    pairs = list(zip(animatable(head), animatable(copy), strict=True))
    targets = (
        target
        for owner in animatable(copy)
        for curve in (owner.animation_data.drivers if owner.animation_data else ())
        for variable in curve.driver.variables
        for target in variable.targets
    )
    for target in targets:
        for original, own in pairs:
            if target.id in (original, own):
                target.id = own if _has_path(own, target.data_path) else original


def _has_path(owner: bpy.types.ID, path: str) -> bool:
    try:
        owner.path_resolve(path or "name")
    except ValueError:
        return False
    return True
