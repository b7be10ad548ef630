"""Leaving Edit Mode for as long as a change takes."""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy

from .records import in_use


@contextmanager
def object_mode() -> Iterator[None]:
    """Edit Mode keeps its own copy of a mesh and its keys, and would write it over any change."""
    edited = bpy.context.view_layer.objects.active
    if edited is None or edited.mode == "OBJECT":
        yield
        return
    mode, name = edited.mode, edited.name
    bpy.ops.object.mode_set(mode="OBJECT")
    try:
        yield
    finally:
        active = bpy.context.view_layer.objects.active
        if in_use(active) and active.name == name:
            bpy.ops.object.mode_set(mode=mode)
