"""Shape keys as arrays in the engine's units."""

from collections.abc import Mapping

import bpy
import numpy as np
from bpy.types import Object, ShapeKey

from ..engine.errors import LikenessError
from .records import record
from .units import to_engine, to_scene

LIMIT = 10.0  # of any slider in Blender


def head_unit(head: Object) -> float:
    """Units of the head's mesh in a millimetre."""
    return record(head, "head")["unit"]


def key_block(head: Object, name: str) -> ShapeKey:
    block = head.data.shape_keys.key_blocks.get(name)
    if block is None:
        raise LikenessError(f"{head.name} has no shape key {name}; undo its removal, or use Restore Keys")
    return block


def _points(block: ShapeKey) -> np.ndarray:
    points = np.empty(len(block.points) * 3, np.float32)
    block.points.foreach_get("co", points)
    return points.reshape(-1, 3)


def basis_vertices(head: Object) -> np.ndarray:
    return to_engine(_points(head.data.shape_keys.reference_key), head_unit(head))


def key_offsets(head: Object, name: str) -> np.ndarray:
    """(vertices, 3) mm by which the key moves the head at a value of 1."""
    block = key_block(head, name)
    return to_engine(_points(block) - _points(block.relative_key), head_unit(head))


def write_key(
    head: Object, name: str, offsets: np.ndarray, limits: tuple[float, float] = (0.0, 1.0)
) -> ShapeKey:
    """Fill the key. One that is missing is added, with a value of 0 and `limits`."""
    block = head.data.shape_keys.key_blocks.get(name)
    if block is None:
        block = head.shape_key_add(name=name, from_mix=False)
        block.slider_min, block.slider_max = limits
        block.value = 0.0
    points = _points(block.relative_key) + to_scene(offsets, head_unit(head))
    block.points.foreach_set("co", points.astype(np.float32, copy=False).ravel())
    head.data.update_tag()
    return block


def key_values(head: Object) -> dict[str, float]:
    """What each key contributes, so 0 for a muted one."""
    return {block.name: 0.0 if block.mute else block.value for block in head.data.shape_keys.key_blocks[1:]}


def set_key_values(head: Object, values: Mapping[str, float]) -> None:
    """Sliders widen, and muted keys wake, to hold their values."""
    blocks = dict(head.data.shape_keys.key_blocks.items())
    for block, value in [(blocks.get(name) or key_block(head, name), v) for name, v in values.items()]:
        if value < block.slider_min:
            block.slider_min = max(np.floor(value), -LIMIT)
        if value > block.slider_max:
            block.slider_max = min(np.ceil(value), LIMIT)
        if value != block.value:
            block.value = value
        if value and block.mute:
            block.mute = False


def mixed_offsets(head: Object, values: Mapping[str, float]) -> np.ndarray:
    """(vertices, 3) mm by which these keys move the head at these values."""
    keys = head.data.shape_keys
    used = [(block, values[block.name]) for block in keys.key_blocks if values.get(block.name)]
    basis = _points(keys.reference_key)
    total = np.zeros_like(basis)
    for block, value in used:
        start = basis if block.relative_key == keys.reference_key else _points(block.relative_key)
        total += _masked(head, block) if block.vertex_group else value * (_points(block) - start)
    return to_engine(total, head_unit(head))


def _masked(head: Object, block: ShapeKey) -> np.ndarray:
    """What a key limited to a vertex group adds now. Blender mixes it, as weights cannot be read in bulk."""
    copy = head.copy()
    copy.data = head.data.copy()
    try:
        copy.show_only_shape_key = False
        for other in copy.data.shape_keys.key_blocks:
            other.mute = other.name != block.name
        return _points(copy.shape_key_add(from_mix=True)) - _points(copy.data.shape_keys.reference_key)
    finally:
        bpy.data.batch_remove([copy, copy.data])


def head_vertices(head: Object) -> np.ndarray:
    """The mix of all keys, the artist's own too, before modifiers."""
    return basis_vertices(head) + mixed_offsets(head, key_values(head))
