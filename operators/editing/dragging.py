"""Dragging the face in the viewport."""

import bpy
from bpy.props import FloatVectorProperty, StringProperty
from bpy.types import Context, Event, SpaceView3D
from bpy_extras import view3d_utils
from mathutils import Vector

from ...engine.errors import LikenessError
from ...scene.base.records import active_head
from ..base.mixins import NeedsHead
from ..base.mouse import NAVIGATION, mouse_ray, view_under
from ..base.operator import Operator

_HELP = "Drag: pull    Ctrl+click: pin    M: mirror ({})    Ctrl+Z: take back    Enter: done    Esc: cancel"
_PIN_COLOUR, _GRAB_COLOUR = (0.1, 0.55, 1.0, 1.0), (1.0, 0.6, 0.1, 1.0)


class LIKENESS_OT_drag_face(NeedsHead, Operator):
    """Grab any point of the face and pull: the most probable face follows. Ctrl+click pins a point"""

    bl_idname = "likeness.drag_face"
    bl_label = "Drag the Face"
    bl_options = {"UNDO"}

    place: StringProperty(name="Place", description="For scripts: a landmark or a vertex", default="nose_tip")
    offset: FloatVectorProperty(name="Offset", description="For scripts: millimetres left, up and forward")

    def run(self, context: Context) -> None:
        from ...tasks.editing import drag

        settings = context.scene.likeness_editing
        drag(active_head(), self.place, tuple(self.offset), mirror=settings.mirror, reach=settings.reach)

    def invoke(self, context: Context, event: Event) -> set[str]:
        from ...tasks.editing.drag_session import DragSession

        try:
            if context.area is None or context.area.type != "VIEW_3D" or context.mode != "OBJECT":
                raise LikenessError("Dragging works in the 3D viewport; switch to Object Mode there")
            self._session = DragSession(active_head())
        except LikenessError as error:
            return self.fail(error)
        self._area, self._region = context.area, context.region
        self._overlay = SpaceView3D.draw_handler_add(self._draw_points, (), "WINDOW", "POST_PIXEL")
        context.window_manager.modal_handler_add(self)
        context.window.cursor_modal_set("HAND")
        self._show_help(context)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> set[str]:
        session, settings = self._session, context.scene.likeness_editing
        key = event.type if event.value == "PRESS" else ""
        if session.is_pulling:
            if event.type == "MOUSEMOVE":
                session.pull_to(*mouse_ray(self._region, event))
            elif event.type == "LEFTMOUSE" or key in ("ESC", "RIGHTMOUSE"):
                session.release(keep=event.type == "LEFTMOUSE")
        elif key in ("RET", "NUMPAD_ENTER", "RIGHTMOUSE", "SPACE"):
            return self._end(context, {"FINISHED"})
        elif key == "ESC":
            session.take_all_back()
            return self._end(context, {"CANCELLED"})
        elif key == "LEFTMOUSE" and not event.alt:  # Alt+drag orbits without a middle button
            region = view_under(self._area, event)
            if region is None:
                return self._end(context, {"FINISHED", "PASS_THROUGH"})
            self._region = region
            if event.ctrl:
                session.toggle_pin(*mouse_ray(region, event))
            else:
                session.grab(*mouse_ray(region, event), settings.mirror, settings.reach)
        elif key == "M":
            settings.mirror = not settings.mirror
        elif key == "Z" and (event.ctrl or event.oskey):
            session.take_back()
        elif event.type in NAVIGATION or key == "LEFTMOUSE" or event.type.startswith("NUMPAD"):
            return {"PASS_THROUGH"}
        if key or event.type == "LEFTMOUSE":
            self._show_help(context)
        return {"RUNNING_MODAL"}

    def _show_help(self, context: Context) -> None:
        context.workspace.status_text_set(
            _HELP.format("on" if context.scene.likeness_editing.mirror else "off")
        )
        self._area.tag_redraw()

    def _end(self, context: Context, result: set[str]) -> set[str]:
        self.cancel(context)
        return result

    def cancel(self, context: Context) -> None:
        SpaceView3D.draw_handler_remove(self._overlay, "WINDOW")
        if context.window:
            context.window.cursor_modal_restore()
            context.workspace.status_text_set(None)
            for area in context.screen.areas:
                area.tag_redraw()

    def _draw_points(self) -> None:
        import gpu
        from gpu_extras.batch import batch_for_shader

        context = bpy.context
        shader = gpu.shader.from_builtin("UNIFORM_COLOR")
        size = 6 * context.preferences.system.ui_scale
        for points, colour in zip(self._session.markers(), (_PIN_COLOUR, _GRAB_COLOUR), strict=True):
            for point in points:
                if centre := view3d_utils.location_3d_to_region_2d(
                    context.region, context.region_data, point
                ):
                    corners = [centre + size * Vector(arm) for arm in ((1, 0), (0, 1), (0, -1), (-1, 0))]
                    shader.uniform_float("color", colour)
                    batch_for_shader(shader, "TRI_STRIP", {"pos": corners}).draw(shader)


class LIKENESS_OT_clear_pins(NeedsHead, Operator):
    """Remove all pins"""

    bl_idname = "likeness.clear_pins"
    bl_label = "Clear Pins"

    def run(self, context: Context) -> None:
        from ...tasks.editing import pin

        pin(active_head(), [])


CLASSES = (LIKENESS_OT_drag_face, LIKENESS_OT_clear_pins)
