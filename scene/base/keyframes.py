"""The keyframes of a single shape key."""

import bpy
from bpy.types import ShapeKey

from .curves import curves_of


def keyed_frames(block: ShapeKey) -> list[float]:
    path = block.path_from_id("value")
    curves = [curve for curve in curves_of(block.id_data) if curve.data_path == path]
    return [point.co.x for curve in curves for point in curve.keyframe_points]


def toggle_keyframe(block: ShapeKey) -> None:
    """On the present frame. A keyframe that holds another value than the slider's is updated instead."""
    frame, path = bpy.context.scene.frame_current, block.path_from_id("value")
    keyed = (curve.evaluate(frame) for curve in curves_of(block.id_data) if curve.data_path == path)
    if frame in keyed_frames(block) and abs(next(keyed) - block.value) < 1e-5:
        block.keyframe_delete("value")
    else:
        block.keyframe_insert("value")
