"""The guided tool that places landmarks click by click."""

import bpy
from bpy.props import FloatVectorProperty, StringProperty
from bpy.types import Context, Event

from ...engine.errors import LikenessError
from ...scene.base.records import make_active
from ...scene.photos.overlay import get_overlay, set_overlay, show_only
from ..base.mixins import NeedsPhoto
from ..base.mouse import NAVIGATION, view_under
from ..base.operator import Operator

_HELP = "Click: place    Space: skip    Backspace: back    Enter or Esc: done    Wheel: zoom"


class LIKENESS_OT_place_landmarks(NeedsPhoto, Operator):
    """Click the landmarks of the chosen set one by one, guided by a diagram"""

    bl_idname = "likeness.place_landmarks"
    bl_label = "Place"
    bl_options = {"UNDO"}

    landmark: StringProperty(
        name="Landmark", description="For scripts: the one to place", options={"SKIP_SAVE"}
    )
    pixel: FloatVectorProperty(name="Pixel", description="From the top left", size=2, options={"SKIP_SAVE"})

    def run(self, context: Context) -> None:
        from ...tasks.landmarks.empties import set_landmarks
        from ...tasks.photos.stands import current_photo

        if not self.landmark:
            raise LikenessError("Placing by mouse needs a 3D viewport; in a script, give landmark and pixel")
        set_landmarks(current_photo(), {self.landmark: self.pixel[:]})

    def invoke(self, context: Context, event: Event) -> set[str]:
        if self.landmark or context.area is None or context.area.type != "VIEW_3D":
            return self.execute(context)
        from ...scene.photos.viewport import look_through
        from ...tasks.landmarks.placing import Placing
        from ...tasks.photos.stands import current_photo
        from .diagram import Diagram

        if context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        photo, chosen = current_photo(), context.scene.likeness_tools.landmark_set
        space = context.space_data
        try:
            if space.region_3d.view_perspective != "CAMERA" or space.camera != photo.parent:
                look_through(photo, close=True)
        except LikenessError as error:
            return self.fail(error)
        show_only(photo)
        make_active(photo)
        self._placing, self._overlay = Placing(photo, chosen), get_overlay(photo)
        self._diagram = Diagram(self._placing, chosen, context.area)
        set_overlay(photo, 1.0)
        context.window.cursor_modal_set("CROSSHAIR")
        context.workspace.status_text_set(_HELP)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> set[str]:
        from ...scene.photos.viewport import pixel_under

        placing, mouse = self._placing, (event.mouse_x, event.mouse_y)
        if event.type in NAVIGATION or (event.type == "LEFTMOUSE" and event.alt):
            return {"PASS_THROUGH"}
        key = event.type if event.value == "PRESS" else None
        done = key in ("RET", "NUMPAD_ENTER", "ESC", "RIGHTMOUSE")
        if key == "LEFTMOUSE" and not view_under(context.area, event):
            done = True
        elif key == "LEFTMOUSE" and (pixel := pixel_under(placing.photo, context.area, mouse)):
            placing.place(pixel)
        elif key in ("SPACE", "RIGHT_ARROW"):
            placing.skip()
        elif key in ("BACK_SPACE", "LEFT_ARROW") or (key == "Z" and (event.ctrl or event.oskey)):
            placing.back()
        context.area.tag_redraw()
        if not done and placing.current:
            return {"RUNNING_MODAL"}
        self.cancel(context)
        return {"FINISHED"}

    def cancel(self, context: Context) -> None:
        self._diagram.close()
        set_overlay(self._placing.photo, self._overlay)
        if context.window:
            context.window.cursor_modal_restore()
            context.workspace.status_text_set(None)


CLASSES = (LIKENESS_OT_place_landmarks,)
