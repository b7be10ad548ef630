"""Dots, lines, pictures and text over the viewport, in pixels."""

from collections.abc import Sequence
from typing import Any

import blf
import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

Colour = tuple[float, float, float, float]
DETECTED, PLACED, DISAGREES = (0.3, 0.9, 0.4, 1.0), (0.25, 0.7, 1.0, 1.0), (1.0, 0.15, 0.1, 1.0)
NEXT, WHITE, DARK = (1.0, 0.65, 0.1, 1.0), (1.0, 1.0, 1.0, 1.0), (0.08, 0.08, 0.08, 0.9)
_RIM = np.exp(2j * np.pi * np.arange(13) / 12)
_DISC = np.column_stack([np.zeros(12), _RIM[:-1], _RIM[1:]]).ravel().view(float).reshape(-1, 2)
_RING = np.column_stack([_RIM[:-1], _RIM[1:]]).ravel().view(float).reshape(-1, 2)


def ui_scale() -> float:
    return bpy.context.preferences.system.ui_scale or 1.0


def _draw(kind: str, points: np.ndarray, colour: Colour) -> None:
    shader = gpu.shader.from_builtin("UNIFORM_COLOR")
    shader.bind()
    shader.uniform_float("color", colour)
    gpu.state.blend_set("ALPHA")
    batch_for_shader(shader, kind, {"pos": np.ascontiguousarray(points.reshape(-1, 2), np.float32)}).draw(
        shader
    )
    gpu.state.blend_set("NONE")


def draw_dots(centres: Sequence[Any], radius: float, colour: Colour) -> None:
    """With a dark rim, to show on any skin."""
    if len(centres):
        for size, fill in ((radius + 1, DARK), (radius, colour)):
            _draw("TRIS", np.array(centres)[:, None] + _DISC * size * ui_scale(), fill)


def draw_rings(centres: Sequence[Any], radius: float, colour: Colour) -> None:
    if len(centres):
        for size, line in ((radius + 1, DARK), (radius, colour), (radius - 0.6, colour)):
            draw_lines(np.array(centres)[:, None] + _RING * size * ui_scale(), line)


def draw_lines(ends: np.ndarray, colour: Colour) -> None:
    """`ends` (n, 2, 2)."""
    _draw("LINES", ends, colour)


def draw_line(start: Sequence[float], end: Sequence[float], colour: Colour) -> None:
    _draw("LINES", np.array([start, end]), colour)


def draw_box(x: float, y: float, width: float, height: float, colour: Colour) -> None:
    _draw(
        "TRI_STRIP", np.array([(x + across, y + up) for up in (0, height) for across in (0, width)]), colour
    )


def draw_label(text: str, x: float, y: float, size: float = 12, colour: Colour = WHITE) -> None:
    blf.size(0, size * ui_scale())
    blf.color(0, *colour)
    blf.position(0, x, y, 0)
    blf.draw(0, text)


def draw_tag(text: str, x: float, y: float) -> None:
    """A label on a dark plate, to be read on any skin."""
    blf.size(0, 12 * ui_scale())
    margin = 5 * ui_scale()
    draw_box(x, y, blf.dimensions(0, text)[0] + 2 * margin, 4 * margin, DARK)
    draw_label(text, x + margin, y + 1.2 * margin)
