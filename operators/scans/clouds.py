"""A point cloud in colour, in the viewport."""

from collections.abc import Callable

import gpu
import numpy as np
from bpy.types import Object
from gpu_extras.batch import batch_for_shader

from ..base.drawing import DARK, WHITE, ui_scale


def cloud_drawer(
    points: np.ndarray, colours: np.ndarray, marks: Callable[[], dict[str, Object]]
) -> Callable[[], None]:
    """A draw handler for points in world space. It would hide the landmarks, so it draws `marks()` too."""
    try:
        shader = gpu.shader.from_builtin("POINT_FLAT_COLOR")
    except ValueError:  # before Blender 4.5
        shader = gpu.shader.from_builtin("FLAT_COLOR")
    opaque = np.column_stack([colours, np.ones(len(colours))])
    batch = batch_for_shader(shader, "POINTS", {"pos": points.tolist(), "color": opaque.tolist()})

    def draw() -> None:
        gpu.state.depth_test_set("LESS_EQUAL")
        gpu.state.depth_mask_set(True)
        gpu.state.point_size_set(5 * ui_scale())
        batch.draw(shader)
        gpu.state.depth_mask_set(False)
        gpu.state.depth_test_set("NONE")
        if places := [tuple(empty.matrix_world.translation) for empty in marks().values()]:
            for size, colour in ((13, DARK), (9, WHITE)):
                gpu.state.point_size_set(size * ui_scale())
                dots = {"pos": places, "color": [colour] * len(places)}
                batch_for_shader(shader, "POINTS", dots).draw(shader)

    return draw
