"""The drivers from the face controls to the expression keys (see `base/driven.py`)."""

from bpy.types import Object

from ...engine.errors import warn_user
from ...engine.models.morphable import MorphableModel
from ...engine.rigging.controls import TRAVEL_MM, pushes
from ..base.bones import bone_named, own_armature, show_controls
from ..base.curves import new_driver, read_bone, read_property, redirect_curves
from ..base.driven import SLIDER, driver_of, is_controlled, property_path
from ..base.keys import head_unit
from ..base.records import KEY


def connect_controls(head: Object, armature: Object, model: MorphableModel) -> None:
    """Each key's value and keyframes move to its slider. A key that the artist drives is left to them."""
    keys, paths, taken = head.data.shape_keys, {}, []
    unit = armature[KEY].get("unit", head_unit(head))
    for name, moves in pushes(model).items():
        block = keys.key_blocks[name]
        moves = [
            push._replace(control=bone) for push in moves if (bone := bone_named(armature, push.control))
        ]
        if curve := driver_of(block):
            if is_controlled(block):  # Blender 4.2 keeps a deleted key's driver, and marks it as broken
                curve.is_valid = curve.driver.is_valid = True
            else:
                taken.append(name)
        if curve or not moves:
            continue
        keys[name] = block.value
        keys.id_properties_ui(name).update(min=block.slider_min, max=block.slider_max, default=0.0)
        keys.property_overridable_library_set(property_path(name), True)
        driver = new_driver(block, "value")
        read_property(driver, SLIDER, keys, property_path(name))
        terms = []
        for number, push in enumerate(moves, 1):
            read_bone(driver, f"control{number}", armature, push.control, f"LOC_{'XYZ'[push.axis]}")
            terms.append(f"control{number} * {push.sign / (TRAVEL_MM * unit):.6g}")
        driver.expression = f"{SLIDER} + max(0, {', '.join(terms)})"
        paths[block.path_from_id("value")] = property_path(name)
    redirect_curves(keys, paths)
    show_controls(armature, True)
    if taken:
        warn_user(
            f"No control moves {', '.join(sorted(taken))}, since {head.name} has a driver there already"
        )


def disconnect_controls(head: Object) -> None:
    """Each key gets the value and the keyframes of its slider back."""
    keys, paths = head.data.shape_keys, {}
    for block in keys.key_blocks if keys else ():
        curve = driver_of(block)
        if variable := curve and curve.driver.variables.get(SLIDER):
            path, working = (
                variable.targets[0].data_path,
                all(v.targets[0].id for v in curve.driver.variables),
            )
            if (name := path[2:-2]) in keys:  # it is the key's own name, unless that was changed
                block.driver_remove("value")
                value = keys.pop(name)
                block.value = value if working else block.value
                paths[path] = block.path_from_id("value")
    if paths:
        redirect_curves(keys, paths)
    if armature := own_armature(head):
        show_controls(armature, False)
