"""Colours the landmarks of the photo in view: detected, placed by hand, or at odds with the fit."""

import bpy

from ...scene.base.records import KEY, kind_of, photo_behind

_handlers: list[object] = []


def _draw() -> None:
    space, view = bpy.context.space_data, bpy.context.region_data
    if (
        view.view_perspective != "CAMERA"
        or kind_of(space.camera) != "camera"
        or not space.overlay.show_overlays
    ):
        return
    from ...operators.base.drawing import DETECTED, DISAGREES, NEXT, PLACED, draw_dots, draw_line
    from ...scene.landmarks import empty_pixel, is_detected, landmark_empties
    from ...scene.photos.viewport import region_point

    photo = photo_behind(space.camera)
    if photo is None:
        return
    size, fit = tuple(photo[KEY]["size"]), photo[KEY].get("fit", {"outliers": ""})
    dots: dict = {DETECTED: [], PLACED: [], DISAGREES: []}
    selected = []
    for name, empty in landmark_empties(photo):
        if empty.visible_get():
            point = region_point(photo, empty_pixel(empty, size))
            colour = DETECTED if is_detected(empty, size) else PLACED
            if name in fit["outliers"].split():
                colour = DISAGREES
                draw_line(point, region_point(photo, fit["landmarks"][name]), colour)
            dots[colour].append(point)
            if empty.select_get():
                selected.append(point)
    draw_dots(selected, 6, NEXT)
    for colour, points in dots.items():
        draw_dots(points, 3, colour)


def register() -> None:
    _handlers.append(bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL"))


def unregister() -> None:
    bpy.types.SpaceView3D.draw_handler_remove(_handlers.pop(), "WINDOW")
