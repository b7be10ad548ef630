"""Correcting with the mouse: press on a dot or on the wireframe and drag; right-click to remove."""

import math

import bpy
from bpy.props import BoolProperty
from bpy.types import Context, Event, Object

from ...scene.base.records import active_photo, head_of, make_active
from ...scene.photos.overlay import get_overlay, photo_in_view, set_overlay
from ..base.keymaps import bind, unbind
from ..base.mixins import NeedsPhoto
from ..base.operator import Operator
from .live import refit_now

_REACH, _JITTER = 11, 3  # screen pixels: to take a dot, and before a click is a drag
_HELP = "Drag: correct    Shift: slowly    Esc: cancel    Right-click on a dot: remove it"


class LIKENESS_OT_correct(NeedsPhoto, Operator):
    """Show the head as a wireframe over the photo. Drag a dot, or any point of the wireframe, to where
    the photo has it. Right-click a dot to remove it"""

    bl_idname = "likeness.correct"
    bl_label = "Correct"
    bl_options = {"UNDO"}

    def run(self, context: Context) -> None:
        from ...scene.photos.viewport import look_through

        photo = active_photo()
        correcting = head_of(photo) is None or not (photo_in_view() == photo and get_overlay(photo))
        set_overlay(photo, float(correcting))
        look_through(photo, close=correcting)
        make_active(photo if correcting else head_of(photo))


class LIKENESS_OT_touch_landmark(bpy.types.Operator):
    """Drag the landmark under the mouse, or pin the wireframe there and drag that"""

    bl_idname = "likeness.touch_landmark"
    bl_label = "Move Landmark"
    bl_options = {"UNDO", "INTERNAL"}

    remove: BoolProperty(name="Remove", description="Remove the dot instead", options={"SKIP_SAVE"})

    @classmethod
    def poll(cls, context: Context) -> bool:
        photo = photo_in_view()
        usable = photo is not None and photo.visible_get() and photo.is_editable
        return bool(usable and context.space_data.overlay.show_overlays)

    def invoke(self, context: Context, event: Event) -> set[str]:
        from ...scene.photos.pins import empty_pixel
        from ...scene.photos.stand import photo_size
        from ...scene.photos.viewport import plane_pixel
        from ...tasks.fitting.correcting import add_pin, dot_near, remove_dot
        from ..base.drawing import ui_scale

        photo, (x, y) = photo_in_view(), (event.mouse_x, event.mouse_y)
        pixel, beside = (plane_pixel(photo, context.area, (x + dx, y)) for dx in (0, _REACH * ui_scale()))
        dot = dot_near(photo, pixel, math.dist(pixel, beside))
        if self.remove and dot and dot.visible_get():
            remove_dot(dot)
            make_active(photo)
            _follow(photo)
            return {"FINISHED"}
        self._is_new = dot is None
        if self.remove or not (dot := dot or (get_overlay(photo) and add_pin(photo, pixel))):
            return {"PASS_THROUGH"}
        self._was_hidden = dot.hide_get()
        dot.hide_set(False)
        make_active(dot)
        self._dot, self._start, self._mouse, self._dragging = dot, dot.location.copy(), (x, y), False
        self._pixel = empty_pixel(dot, photo_size(photo))
        context.workspace.status_text_set(_HELP)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> set[str]:
        from ...scene.photos.viewport import plane_pixel
        from ...tasks.fitting.correcting import move_dot, remove_dot

        mouse, photo = (event.mouse_x, event.mouse_y), self._dot.parent
        if event.type == "MOUSEMOVE" and (self._dragging or math.dist(mouse, self._mouse) > _JITTER):
            (x0, y0), (x1, y1) = (plane_pixel(photo, context.area, at) for at in (self._mouse, mouse))
            pace = 0.2 if event.shift else 1.0
            self._pixel = self._pixel[0] + pace * (x1 - x0), self._pixel[1] + pace * (y1 - y0)
            self._mouse, self._dragging = mouse, True
            move_dot(self._dot, self._pixel)
        elif event.type == "LEFTMOUSE" and event.value == "RELEASE":
            self.cancel(context)
            return {"FINISHED"}
        elif event.type in ("ESC", "RIGHTMOUSE") and event.value == "PRESS":
            self._dot.location = self._start
            if self._is_new or self._was_hidden:
                remove_dot(self._dot)
                make_active(photo)
            _follow(photo)
            self.cancel(context)
            return {"CANCELLED"}
        return {"RUNNING_MODAL"}

    def cancel(self, context: Context) -> None:
        if context.workspace:
            context.workspace.status_text_set(None)


def _follow(photo: Object) -> None:
    from ...scene.fitting import is_out_of_date

    if (head := head_of(photo)) and is_out_of_date(photo):
        refit_now(head, dragged=True)


def register() -> None:
    bind(LIKENESS_OT_touch_landmark.bl_idname, "LEFTMOUSE")
    bind(LIKENESS_OT_touch_landmark.bl_idname, "RIGHTMOUSE", remove=True)


def unregister() -> None:
    unbind(LIKENESS_OT_touch_landmark.bl_idname)


CLASSES = (LIKENESS_OT_correct, LIKENESS_OT_touch_landmark)
