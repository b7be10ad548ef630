"""The face that a head's keys make, and changing it through them."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from bpy.types import Object

from ...engine.editing.projection import Shape, nearest_identity
from ...engine.editing.regions import with_regions_kept
from ...engine.editing.sliders import attribute_sliders
from ...engine.errors import LikenessError
from ...engine.models.morphable import Face, MorphableModel, combine
from ..base.driven import set_slider_value, slider_value
from ..base.keys import (
    LIMIT,
    basis_vertices,
    key_block,
    key_offsets,
    key_values,
    mixed_offsets,
    set_key_values,
    write_key,
)
from ..base.records import record
from .choices import DETAIL, FIELDS, LOCKED, SCULPT, chosen
from .sliders import layer_names, pose_names, sculpt_names, slider_identity

_NEGLIGIBLE_MM = 0.005
_NEGLIGIBLE_SIGMAS = 2e-4
_DISPLACED_MM = 15.0  # no sculpt moves half of the vertices this far
_FAINT = 0.05  # dividing a change by a lower value of its key would blow it up


def face_from_keys(head: Object, model: MorphableModel) -> Face:
    """Read the face. What was sculpted by hand is left out, since it stays on top of any face written."""
    values = key_values(head)
    layers = {name: values[name] for name in layer_names(head) if values[name]}
    return Face(
        slider_identity(model, values),
        np.array([values[name] for name in model.expression_names]),
        mixed_offsets(head, layers) if layers else None,
    )


def face_to_keys(head: Object, model: MorphableModel, face: Face) -> None:
    """Write the face. Its identity goes into the components, so the other sliders return to 0."""
    locked = chosen(head, LOCKED)
    before = neutral_vertices(head, model) if locked else model.mean
    detail_value = key_values(head).get(DETAIL)
    values = resting_values(head, model)
    values |= zip(model.component_names, face.identity.tolist(), strict=True)
    values |= zip(model.expression_names, face.expression.tolist(), strict=True)
    if face.detail is not None:
        write_key(head, DETAIL, face.detail)
        values[DETAIL] = detail_value or 1.0
    elif detail_value:
        write_key(head, DETAIL, np.zeros_like(model.mean))
    set_key_values(head, values)
    if locked:
        reshape(head, model, with_regions_kept(model, neutral_vertices(head, model), before, locked))


def resting_values(head: Object, model: MorphableModel) -> dict[str, float]:
    """Zero for every slider that shapes the person, but for the components."""
    present = head.data.shape_keys.key_blocks
    return {name: 0.0 for name in (*attribute_sliders(model), *layer_names(head)) if name in present}


def neutral_vertices(head: Object, model: MorphableModel) -> np.ndarray:
    """(vertices, 3) mm with every key but those that pose the face."""
    values = key_values(head) | dict.fromkeys(pose_names(head, model), 0.0)
    return basis_vertices(head) + mixed_offsets(head, values)


def is_displaced(head: Object, model: MorphableModel) -> bool:
    """Whether the whole basis was turned or scaled without its keys, as happens in Edit Mode."""
    return bool(np.median(np.linalg.norm(basis_vertices(head) - model.mean, axis=1)) > _DISPLACED_MM)


def read_shape(head: Object, model: MorphableModel) -> Shape:
    """The head without its expression, as the editing tools take it."""
    if is_displaced(head, model):
        raise LikenessError(
            f"The mesh of {head.name} was turned or scaled as a whole, without its shape keys; "
            "undo that, and transform the object in Object Mode"
        )
    values = key_values(head)
    vertices, identity = neutral_vertices(head, model), slider_identity(model, values)
    residual = vertices - model.mean - combine(identity, model.identity)
    if np.abs(residual).max() > _NEGLIGIBLE_MM:
        identity = identity + nearest_identity(model, residual)
    by_hand = mixed_offsets(head, {name: values[name] for name in sculpt_names(head, model)})
    return Shape(vertices, identity, basis_vertices(head) - model.mean + by_hand)


def reshape(
    head: Object, model: MorphableModel, vertices: np.ndarray, resculpt: np.ndarray | None = None
) -> None:
    """Give the head these vertices: by its components as far as they go, and by Detail residual that.

    `resculpt` is the part of the change that belongs with the sculpt, and so outlasts a refit.
    """
    if resculpt is not None:
        _add_to_key(head, SCULPT, resculpt)
    change = vertices - neutral_vertices(head, model)
    before = component_values(head, model)
    set_components(head, model, before + nearest_identity(model, change))
    _add_to_key(head, DETAIL, change - combine(component_values(head, model) - before, model.identity))


def component_values(head: Object, model: MorphableModel) -> np.ndarray:
    values = key_values(head)
    return np.array([values[name] for name in model.component_names])


def set_components(head: Object, model: MorphableModel, values: np.ndarray) -> None:
    values = np.clip(values, -LIMIT, LIMIT) * (np.abs(values) > _NEGLIGIBLE_SIGMAS)
    set_key_values(head, dict(zip(model.component_names, values.tolist(), strict=True)))


def _add_to_key(head: Object, name: str, offsets: np.ndarray) -> None:
    """Move the head by `offsets` through this key, which is added or turned on if need be."""
    if np.abs(offsets).max() < _NEGLIGIBLE_MM:
        return
    value = key_values(head).get(name)
    if value is not None and name == SCULPT and (abs(value) < _FAINT or key_block(head, name).vertex_group):
        key_block(head, name).name = f"{SCULPT} (earlier)"  # hidden work is kept, under another name
        value = None
    if value is not None and abs(value) >= _FAINT:
        write_key(head, name, key_offsets(head, name) + offsets / value)
    else:
        write_key(head, name, offsets + (value * key_offsets(head, name) if value else 0))
        set_key_values(head, {name: 1.0})


@contextmanager
def all_or_nothing(head: Object, model: MorphableModel) -> Iterator[None]:
    """If a LikenessError ends the block, the head's keys and choices are as they were before it."""
    blocks, stored = head.data.shape_keys.key_blocks, record(head, "head")
    states = [(b, b.name, b.slider_min, b.slider_max, b.mute, slider_value(b)) for b in blocks]
    changing = [*layer_names(head), *sculpt_names(head, model)]
    contents = {name: key_offsets(head, name) for name in changing}
    choices = {field: value for field, value in stored.to_dict().items() if field in FIELDS}
    try:
        yield
    except LikenessError:
        for block in blocks[len(states) :]:
            head.shape_key_remove(block)
        for block, *state, value in states:
            block.name, block.slider_min, block.slider_max, block.mute = state
            set_slider_value(block, value)
        for name, offsets in contents.items():
            write_key(head, name, offsets)
        for field in FIELDS:
            if field in choices:
                stored[field] = choices[field]
            elif field in stored:
                del stored[field]
        raise
