"""Landmark empties on a scan."""

import re

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Vector

from ...engine.files.text import normal_name
from ...engine.landmarks.names import LANDMARKS
from ..base.records import kind_of, record, start_record


def mark_empties(scan: Object) -> dict[str, Object]:
    """The scan's children that were placed with the tool, or are empties with a landmark's name."""
    found = {}
    for child in scan.children:
        placed = kind_of(child) == "scan landmark"
        name = (
            record(child, "scan landmark")["name"]
            if placed
            else normal_name(re.sub(r"\.\d+$", "", child.name))
        )
        if child.type == "EMPTY" and child.users_collection and name in LANDMARKS:
            found[name] = child
    return found


def read_marks(scan: Object) -> dict[str, np.ndarray]:
    """Read the scan's visible landmarks, in world space."""
    bpy.context.view_layer.update()
    empties = mark_empties(scan).items()
    return {name: np.array(empty.matrix_world.translation) for name, empty in empties if empty.visible_get()}


def write_mark(scan: Object, name: str, point: np.ndarray) -> Object:
    empty = mark_empties(scan).get(name)
    if empty is None:
        empty = bpy.data.objects.new(name, None)
        start_record(empty, "scan landmark", name=name)
        empty.empty_display_type, empty.show_in_front, empty.parent = "SPHERE", True, scan
        empty.empty_display_size = 0.008 * float(np.ptp(scan.bound_box, axis=0).max())
        (scan.users_collection or [bpy.context.collection])[0].objects.link(empty)
    empty.hide_set(False)
    empty.location = (scan.matrix_world @ empty.matrix_parent_inverse).inverted_safe() @ Vector(point)
    return empty
