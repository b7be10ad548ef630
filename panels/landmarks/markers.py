"""Draws over the photo in view: the wireframe, and each landmark as detected, placed, doubted or left out."""

from collections import defaultdict
from typing import TYPE_CHECKING

import bpy
from bpy.types import Object

from ...scene.base.records import KEY
from ...scene.photos.overlay import get_overlay, photo_in_view

if TYPE_CHECKING:
    from ...engine.fitting.wireframe import Wireframe

_WIRE, _WIRE_OPACITY = (0.1, 0.6, 1.0), 0.42
_LEFT_OUT = (0.75, 0.75, 0.75, 0.8)
_handlers: list[object] = []


def _draw() -> None:
    photo = photo_in_view()
    if photo is None or not (photo.visible_get() and bpy.context.space_data.overlay.show_overlays):
        return
    from ...operators.base.drawing import draw_lines
    from ...scene.photos.viewport import region_points
    from ...tasks.fitting.correcting import photo_wireframe

    wire = photo_wireframe(photo)
    if wire and (share := get_overlay(photo)):
        draw_lines(region_points(photo, wire.pixels)[wire.edges], (*_WIRE, _WIRE_OPACITY * share))
    _draw_dots(photo, wire)


def _draw_dots(photo: Object, wire: "Wireframe | None") -> None:
    from ...operators.base import drawing
    from ...scene.landmarks import is_detected, landmark_name
    from ...scene.photos.pins import empty_pixel
    from ...scene.photos.viewport import region_point
    from ...tasks.fitting.correcting import dots_of

    size, fit = tuple(photo[KEY]["size"]), photo[KEY].get("fit", {"outliers": ""})
    solid: dict[tuple[float, float, float, float], list] = defaultdict(list)  # by colour
    hollow, labels = defaultdict(list), []
    for dot in dots_of(photo):
        name, point = landmark_name(dot), region_point(photo, empty_pixel(dot, size))
        if not dot.visible_get():
            hollow[_LEFT_OUT].append(point)
            continue
        colour = drawing.DETECTED if is_detected(dot, size) else drawing.PLACED
        doubted, behind = name in fit["outliers"].split(), wire is not None and name in wire.hidden
        if doubted:
            colour = drawing.DISAGREES
            drawing.draw_line(point, region_point(photo, fit["landmarks"][name]), colour)
        (hollow if behind else solid)[colour].append(point)
        if dot.select_get():
            drawing.draw_dots([point], 6, drawing.NEXT)
        if doubted or dot == bpy.context.view_layer.objects.active:
            remark = ": misplaced?" if doubted else ": behind the head" if behind else ""
            labels.append(((name or "pin").replace("_", " ") + remark, point))
    for colour, points in hollow.items():
        drawing.draw_rings(points, 4, colour)
    for colour, points in solid.items():
        drawing.draw_dots(points, 3.5, colour)
    for text, (x, y) in labels:
        drawing.draw_tag(text, x + 10, y + 8)


def register() -> None:
    _handlers.append(bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL"))


def unregister() -> None:
    bpy.types.SpaceView3D.draw_handler_remove(_handlers.pop(), "WINDOW")
