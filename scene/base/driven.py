"""Sliders of keys that the face controls drive. Panels use it, so it imports no numpy.

A driver takes a key's value away from whoever else would set it. So while a control drives a key, the key's
slider is a custom property of the same name on the shape keys, and the driver adds the two.
"""

import bpy
from bpy.types import FCurve, Key, Object, ShapeKey

SLIDER = "slider"  # the variable by which such a driver reads the property


def driver_of(block: ShapeKey) -> FCurve | None:
    data = block.id_data.animation_data
    return data and data.drivers.find(block.path_from_id("value"))


def is_controlled(block: ShapeKey) -> bool:
    """Whether a control drives the key. A driver whose armature was deleted drives nothing."""
    curve = driver_of(block) if block.name in block.id_data else None
    if curve is None or curve.mute or SLIDER not in curve.driver.variables:
        return False
    return all(variable.targets[0].id for variable in curve.driver.variables)


def has_controls(head: Object) -> bool:
    keys = head.data.shape_keys
    return bool(keys) and any(map(is_controlled, keys.key_blocks))


def property_path(name: str) -> str:
    return f'["{bpy.utils.escape_identifier(name)}"]'


def slider_of(block: ShapeKey) -> tuple[Key | ShapeKey, str]:
    """The owner and the name of the property to draw as the key's slider."""
    return (block.id_data, property_path(block.name)) if is_controlled(block) else (block, "value")


def slider_path(block: ShapeKey) -> str:
    """What to keyframe, from the shape keys."""
    return property_path(block.name) if is_controlled(block) else block.path_from_id("value")


def slider_value(block: ShapeKey) -> float:
    return block.id_data[block.name] if is_controlled(block) else block.value


def set_slider_value(block: ShapeKey, value: float) -> None:
    if is_controlled(block):
        keys = block.id_data
        block.value += value - keys[block.name]  # as the driver will, at the next update
        keys[block.name] = float(value)
        keys.id_properties_ui(block.name).update(min=block.slider_min, max=block.slider_max)
        keys.update_tag()
    else:
        block.value = value
