"""Blender's collections of values as numpy arrays."""

import bpy
import numpy as np
from bpy.types import Mesh, Object, ShapeKey


def read_values(
    collection: bpy.types.bpy_prop_collection, field: str, width: int, kind: type = np.float32
) -> np.ndarray:
    values: np.ndarray = np.empty(len(collection) * width, kind)
    collection.foreach_get(field, values)
    return values.reshape(-1, width)


def read_attribute(mesh: Mesh, name: str, field: str, width: int, kind: type = np.float32) -> np.ndarray:
    """Many times faster than through the vertices and loops."""
    found = mesh.attributes.get(name)
    return read_values(found.data, field, width, kind) if found else np.zeros((0, width), kind)


def corner_vertices(mesh: Mesh) -> np.ndarray:
    return read_attribute(mesh, ".corner_vert", "value", 1, np.int32)[:, 0]


def key_points(block: ShapeKey) -> np.ndarray:
    return read_values(block.points, "co", 3)


def key_effect(obj: Object, block: ShapeKey) -> np.ndarray:
    """What the key adds at a value of 1, within its vertex group if it has one."""
    if not block.vertex_group:
        return key_points(block) - key_points(block.relative_key)
    copy = obj.copy()  # Blender mixes it, as a group's weights cannot be read in bulk
    copy.data, copy.show_only_shape_key = obj.data.copy(), False
    try:
        blocks = copy.data.shape_keys.key_blocks
        for other in blocks:
            other.mute = other.name != block.name
        own = blocks[block.name]
        own.slider_min, own.slider_max, own.value = -10.0, 1.0, 1.0
        return key_points(copy.shape_key_add(from_mix=True)) - key_points(blocks[0])
    finally:
        bpy.data.batch_remove([copy, copy.data])
