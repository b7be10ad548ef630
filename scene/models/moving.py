"""Moves a head to another model: every key gets the new model's content, plus what the artist had added."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from bpy.types import Object
from mathutils import Matrix

from ...engine.editing.expressions import fitted_expressions
from ...engine.errors import LikenessError
from ...engine.models.carrying import Carrier
from ...engine.models.morphable import MorphableModel
from ...engine.rigging.skeleton import BONES, skin_weights
from ..base.bones import armature_of
from ..base.frame import head_frame, remember_model
from ..base.keys import basis_vertices, key_offsets, set_vertices, write_key
from ..base.records import check_editable, record
from .armature import write_weights
from .following import follow_face, forget_written, sculpted_expressions
from .opening import source_of
from .remeshing import read_groups, remesh
from .shapes import neutral_vertices, read_shape
from .sliders import model_sliders
from .smoothing import make_smooth

_ROUNDING_MM = 1e-3


def check_movable(head: Object, old: MorphableModel, new: MorphableModel) -> None:
    check_editable(head)
    source_of(new)  # refuses a model that has no file
    read_shape(head, old)  # refuses a mesh that has left the model's frame
    before, after = ({slider.name for slider in model_sliders(model)} for model in (old, new))
    if taken := sorted((after - before) & set(head.data.shape_keys.key_blocks.keys())):
        raise LikenessError(f"{head.name} has a shape key {taken[0]}, as the new model does; rename it")
    if any(modifier.type == "MULTIRES" for modifier in head.modifiers):
        raise LikenessError(f"{head.name} would lose its Multiresolution sculpt; remove that modifier first")


def move_head(head: Object, old: MorphableModel, new: MorphableModel, carrier: Carrier) -> None:
    """Key values, limits, animation and drivers stay as they are. Call `check_movable` first."""
    before, after = ({slider.name: slider for slider in model_sliders(model)} for model in (old, new))
    own_mesh(head)  # the other objects stay on the old model
    pristine = {name: slider.offsets for name, slider in before.items()}
    pristine |= zip(old.expression_names, fitted_expressions(old, neutral_vertices(head, old)), strict=True)
    sculpted = set(sculpted_expressions(head, old))
    refitted = set(old.expression_names) - sculpted
    armature = armature_of(head)
    painted = armature is not None and _has_painted_weights(head, old)
    with _relative_to_basis(head) as names:
        basis = new.mean + carrier.sources.on(basis_vertices(head) - old.mean)
        changes = {name: key_offsets(head, name) - pristine.get(name, 0) for name in names}
        added = {
            name: carrier.sources.on(change)
            for name, change in changes.items()
            if name not in refitted and np.abs(change).max() > _ROUNDING_MM
        }
        frame = head_frame(head)
        remesh(head, old, new, carrier)
        record(head, "head").update({"model": source_of(new), "fingerprint": new.fingerprint})
        make_smooth(head, new)
        set_vertices(head, basis)
        remember_model(head, new)
        for name in names:
            if name not in after:
                write_key(head, name, added.get(name, np.zeros_like(basis)))
        for name, offsets, limits in after.values():
            if name in names or name not in before:  # a key that the artist deleted stays deleted
                write_key(head, name, offsets + added.get(name, 0), limits)
        forget_written(head, [name for name in names if name not in sculpted or name in after])
        if not np.array_equal(frame, np.eye(4)):
            head.data.transform(Matrix(frame.tolist()), shape_keys=True)
        if armature:  # the nearest old vertex of a lash or a gum may be another bone's
            write_weights(head, armature, skin_weights(new), ~new.part_mask("skin") if painted else None)
        follow_face(head, new)
        for name in added.keys() & set(new.expression_names):
            write_key(head, name, key_offsets(head, name) + added[name])


def _has_painted_weights(head: Object, model: MorphableModel) -> bool:
    groups, unweighted = read_groups(head), np.zeros(len(model.mean))
    return not np.array_equal([groups.get(bone, unweighted) for bone in BONES], skin_weights(model).T)


def own_mesh(head: Object) -> None:
    """Copy a shared mesh. Drivers of the head that read its keys go on to read the copy's."""
    if head.data.users - head.data.use_fake_user == 1:
        return
    shared = head.data.shape_keys
    head.data = head.data.copy()
    for owner in (head, head.data.shape_keys):
        for curve in owner.animation_data.drivers if owner.animation_data else ():
            for target in (one for variable in curve.driver.variables for one in variable.targets):
                if target.id == shared:
                    target.id = head.data.shape_keys


@contextmanager
def _relative_to_basis(head: Object) -> Iterator[list[str]]:
    """Yield the names of the keys, which can be read and written in any order while the block lasts."""
    blocks = head.data.shape_keys.key_blocks
    relatives = {block.name: block.relative_key.name for block in blocks[1:]}
    for block in blocks[1:]:
        block.relative_key = blocks[0]
    try:
        yield list(relatives)
    finally:
        for name, relative in relatives.items():
            blocks[name].relative_key = blocks[relative]
