"""The keyframes of a single shape key's slider."""

import bpy
from bpy.types import ShapeKey

from .curves import curves_of
from .driven import slider_path, slider_value


def keyed_frames(block: ShapeKey) -> list[float]:
    path = slider_path(block)
    curves = [curve for curve in curves_of(block.id_data) if curve.data_path == path]
    return [point.co.x for curve in curves for point in curve.keyframe_points]


def toggle_keyframe(block: ShapeKey) -> None:
    """On the present frame. A keyframe that holds another value than the slider's is updated instead."""
    frame, path = bpy.context.scene.frame_current, slider_path(block)
    keyed = (curve.evaluate(frame) for curve in curves_of(block.id_data) if curve.data_path == path)
    if frame in keyed_frames(block) and abs(next(keyed) - slider_value(block)) < 1e-5:
        block.id_data.keyframe_delete(path)
    else:
        block.id_data.keyframe_insert(path)
