"""The guided tool that puts landmark empties on a scan."""

from typing import Any, cast

import bpy
from bpy.types import Context, Event

from ...engine.errors import LikenessError
from ...scene.base.records import make_active
from ...scene.scans.captures import active_scan
from ..base.mouse import NAVIGATION, mouse_ray, view_under
from ..base.operator import Operator

_LANDMARKS = ("eye_outer_right", "eye_outer_left", "nose_tip", "mouth_corner_right", "mouth_corner_left")


class NeedsScan:
    @classmethod
    def poll(cls: Any, context: Context) -> bool:
        cls.poll_message_set("Select the scan: a mesh or a point cloud")
        return active_scan() is not None


class LIKENESS_OT_mark_scan(NeedsScan, Operator):
    """Click five landmarks on a scan whose face is not found automatically"""

    bl_idname = "likeness.mark_scan"
    bl_label = "Mark Landmarks"
    bl_options = {"UNDO"}

    def run(self, context: Context) -> None:
        raise LikenessError("Mark Landmarks needs the 3D viewport; in a script, call place_scan_landmark")

    def invoke(self, context: Context, event: Event) -> set[str]:
        from ...engine.scans.picking import Picker, shaded_dots
        from ...scene.scans.marks import mark_empties
        from ...tasks.scans import read_source
        from .clouds import cloud_drawer

        if context.area is None or context.area.type != "VIEW_3D":
            return self.execute(context)
        self._scan = cast(bpy.types.Object, active_scan())
        self._step, self._placed = 0, False
        try:
            scan = read_source(self._scan)
        except LikenessError as error:
            return self.fail(error)
        self._picker, self._drawing = Picker(scan), None
        if not scan.is_mesh:  # Blender draws loose points in one colour, which shows no face
            drawer = cloud_drawer(*shaded_dots(scan), lambda: mark_empties(self._scan))
            self._drawing = bpy.types.SpaceView3D.draw_handler_add(drawer, (), "WINDOW", "POST_VIEW")
            self._scan.hide_set(True)
        context.window_manager.modal_handler_add(self)
        context.window.cursor_modal_set("CROSSHAIR")
        return self._prompt(context)

    def modal(self, context: Context, event: Event) -> set[str]:
        if event.type in NAVIGATION or event.type.startswith("NUMPAD") or event.alt:
            return {"PASS_THROUGH"}
        if event.value != "PRESS":
            return {"RUNNING_MODAL"}
        if event.type in ("ESC", "RET"):
            self._step = len(_LANDMARKS)
        elif event.type == "BACK_SPACE":
            self._step = max(self._step - 1, 0)
        elif event.type == "SPACE" or (event.type == "LEFTMOUSE" and self._place(context, event)):
            self._step += 1
        return self._prompt(context)

    def cancel(self, context: Context) -> None:
        if self._drawing:
            bpy.types.SpaceView3D.draw_handler_remove(self._drawing, "WINDOW")
            self._scan.hide_set(False)
            make_active(self._scan)
        context.window.cursor_modal_restore()
        context.area.header_text_set(None)

    def _prompt(self, context: Context) -> set[str]:
        from ...engine.landmarks.names import LANDMARKS

        if self._step == len(_LANDMARKS):
            self.cancel(context)
            return {"FINISHED" if self._placed else "CANCELLED"}
        name = _LANDMARKS[self._step]
        side = {"right": ", on the person's right", "left": ", on the person's left"}.get(
            name.rpartition("_")[2], ""
        )
        context.area.header_text_set(
            f"Click {self._step + 1} of {len(_LANDMARKS)}: {LANDMARKS[name].hint}{side}    "
            "Space: skip    Backspace: back    Esc: done"
        )
        return {"RUNNING_MODAL"}

    def _place(self, context: Context, event: Event) -> bool:
        import numpy as np

        from ...tasks.scans import place_scan_landmark

        region = view_under(context.area, event)
        point = self._picker.pick(*map(np.array, mouse_ray(region, event))) if region else None
        if point is not None:
            place_scan_landmark(self._scan, _LANDMARKS[self._step], point.tolist())
            self._placed = True
        return point is not None


CLASSES = (LIKENESS_OT_mark_scan,)
