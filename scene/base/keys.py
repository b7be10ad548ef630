"""Shape keys as arrays in the engine's units. On a subdivided head these describe the smooth surface."""

from collections.abc import Mapping

import numpy as np
from bpy.types import Object, ShapeKey

from ...engine.errors import MissingKeyError
from .arrays import key_effect, key_points, read_values
from .cage import to_cage, to_surface
from .driven import set_slider_value, slider_value
from .frame import from_mesh, to_mesh
from .records import check_editable, record
from .units import to_scene

LIMIT = 10.0  # of any slider in Blender


def head_unit(head: Object) -> float:
    """Units of the head's mesh in a millimetre, before any scale was applied to it (see `frame.py`)."""
    return record(head, "head")["unit"]


def key_block(head: Object, name: str) -> ShapeKey:
    block = head.data.shape_keys.key_blocks.get(name)
    if block is None:
        raise MissingKeyError(f"{head.name} has no shape key {name}; undo its removal, or use Restore Keys")
    return block


def basis_vertices(head: Object) -> np.ndarray:
    return to_surface(head, from_mesh(head, key_points(head.data.shape_keys.reference_key)))


def set_vertices(head: Object, vertices: np.ndarray) -> None:
    """Place a new mesh's own vertices, and its basis key if it has one. Other keys do not follow."""
    points = to_scene(to_cage(head, vertices), head_unit(head))
    head.data.vertices.foreach_set("co", points.astype(np.float32).ravel())
    if head.data.shape_keys:
        head.data.shape_keys.reference_key.points.foreach_set("co", points.astype(np.float32).ravel())
    head.data.update()


def _surface_offsets(head: Object, offsets: np.ndarray) -> np.ndarray:
    return to_surface(head, from_mesh(head, offsets, offsets=True))


def key_offsets(head: Object, name: str) -> np.ndarray:
    """(vertices, 3) mm by which the key moves the head at a value of 1."""
    block = key_block(head, name)
    return _surface_offsets(head, key_points(block) - key_points(block.relative_key))


def write_key(
    head: Object, name: str, offsets: np.ndarray, limits: tuple[float, float] = (0.0, 1.0)
) -> ShapeKey:
    """Fill the key. One that is missing is added, with a value of 0 and `limits`."""
    return write_cage_key(head, name, to_cage(head, offsets), limits)


def write_cage_key(head: Object, name: str, offsets: np.ndarray, limits: tuple[float, float]) -> ShapeKey:
    """`write_key` of offsets that have been through `to_cage`."""
    check_editable(head)
    block = head.data.shape_keys.key_blocks.get(name)
    if block is None:
        block = head.shape_key_add(name=name, from_mix=False)
        block.slider_min, block.slider_max = limits
        block.value = 0.0
    points = key_points(block.relative_key) + to_mesh(head, offsets, offsets=True)
    block.points.foreach_set("co", points.astype(np.float32, copy=False).ravel())
    head.data.update_tag()
    return block


def key_values(head: Object) -> dict[str, float]:
    """What each key's slider contributes, so 0 for a muted one. A face control may add to it."""
    keys = head.data.shape_keys
    values = _shown_values(head)
    for name in values.keys() & keys.keys():
        if not (block := keys.key_blocks[name]).mute:
            values[name] = slider_value(block)
    return values


def _shown_values(head: Object) -> dict[str, float]:
    blocks = head.data.shape_keys.key_blocks
    values = np.where(read_values(blocks, "mute", 1, bool), 0, read_values(blocks, "value", 1))
    return dict(zip(blocks.keys()[1:], values[1:, 0].tolist(), strict=True))


def set_key_values(head: Object, values: Mapping[str, float]) -> None:
    """Sliders widen, and muted keys wake, to hold their values."""
    keys = head.data.shape_keys
    blocks, maybe_controlled, plain = dict(keys.key_blocks.items()), set(keys.keys()), {}
    for name, block, value in [
        (name, blocks.get(name) or key_block(head, name), v) for name, v in values.items()
    ]:
        if value < block.slider_min:
            block.slider_min = max(np.floor(value), -LIMIT)
        if value > block.slider_max:
            block.slider_max = min(np.ceil(value), LIMIT)
        if name not in maybe_controlled:
            plain[name] = min(max(value, block.slider_min), block.slider_max)
        elif value != slider_value(block):
            set_slider_value(block, value)
        if value and block.mute:
            block.mute = False
    # In one call, as Blender would search the file for the keys' users after each.
    before = read_values(keys.key_blocks, "value", 1)[:, 0]
    after = np.array(list(map(plain.get, blocks, before.tolist())), np.float32)
    if len(changed := np.flatnonzero(after != before)):
        keys.key_blocks.foreach_set("value", after)
        keys.key_blocks[int(changed[0])].value = after[changed[0]]  # this tells Blender of the change


def mixed_offsets(head: Object, values: Mapping[str, float]) -> np.ndarray:
    """(vertices, 3) mm by which these keys move the head at these values."""
    keys = head.data.shape_keys
    used = [(block, values[block.name]) for block in keys.key_blocks if values.get(block.name)]
    basis = key_points(keys.reference_key)
    total = np.zeros_like(basis)
    for block, value in used:
        plain = block.relative_key == keys.reference_key and not block.vertex_group
        total += value * (key_points(block) - basis if plain else key_effect(head, block))
    return _surface_offsets(head, total)


def head_vertices(head: Object) -> np.ndarray:
    """The mix of all keys, the artist's own too, before modifiers."""
    return basis_vertices(head) + mixed_offsets(head, _shown_values(head))
