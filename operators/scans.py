"""Fitting a scan, marking landmarks on it, and showing the distance to it."""

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty, StringProperty
from bpy.types import Context, Event

from ..engine.errors import LikenessError
from ..engine.progress import Job
from ..scene.captures import DISTANCE_MAP, active_scan, scan_lines, shows_distances
from ..scene.records import active_head, make_active
from .base import NAVIGATION, JobOperator, Operator, PicksFile

UNITS = [
    ("auto", "Automatic", "Judge by the size of the face"),
    *((unit, name, "") for unit, name in (("m", "Metres"), ("cm", "Centimetres"), ("mm", "Millimetres"))),
    *((unit, name, "") for unit, name in (("dm", "Decimetres"), ("in", "Inches"))),
    ("none", "None", "The scan has no true scale; make a head of average size"),
]
_LANDMARKS = ("eye_outer_right", "eye_outer_left", "nose_tip", "mouth_corner_right", "mouth_corner_left")


class FitsScan(JobOperator):
    keep_frame: BoolProperty(
        name="On the Scan", description="Leave the head on the scan, in the scan's units"
    )
    unit: EnumProperty(name="Unit", items=UNITS)
    neutral: BoolProperty(name="Neutral", description="Drop the scan's expression")
    texture_size: IntProperty(
        name="Texture Size", description="For the scan's colour; 0 bakes none", default=1024, min=0, max=4096
    )

    def source(self) -> bpy.types.Object | str:
        raise NotImplementedError

    def job(self, context: Context) -> Job[str]:
        from ..tasks.scans import fit_scan_job

        head = yield from fit_scan_job(
            self.source(), None, self.keep_frame, self.unit, self.neutral, self.texture_size
        )
        make_active(head)
        return scan_lines(head)[0]


class NeedsScan:
    @classmethod
    def poll(cls: type[bpy.types.Operator], context: Context) -> bool:
        cls.poll_message_set("Select the scan: a mesh or a point cloud")
        return active_scan() is not None


class LIKENESS_OT_fit_scan(NeedsScan, FitsScan):
    """Make a head from the selected mesh or point cloud"""

    bl_idname = "likeness.fit_scan"
    bl_label = "Fit Scan"

    def source(self) -> bpy.types.Object:
        return active_scan()


class LIKENESS_OT_fit_scan_file(PicksFile, FitsScan):
    """Make a head from a PLY, OBJ, STL, glTF or XYZ file, without importing it"""

    bl_idname = "likeness.fit_scan_file"
    bl_label = "Fit Scan File"

    filter_glob: StringProperty(default="*.ply;*.obj;*.stl;*.glb;*.gltf;*.xyz", options={"HIDDEN"})

    def source(self) -> str:
        return self.filepath


class LIKENESS_OT_mark_scan(NeedsScan, Operator):
    """Click five landmarks on a scan whose face is not found automatically"""

    bl_idname = "likeness.mark_scan"
    bl_label = "Mark Landmarks"
    bl_options = {"UNDO"}

    def run(self, context: Context) -> None:
        raise LikenessError("Mark Landmarks needs the 3D viewport; in a script, call place_scan_landmark")

    def invoke(self, context: Context, event: Event) -> set[str]:
        from ..engine.scans.picking import Picker
        from ..tasks.scans import read_source

        if context.area is None or context.area.type != "VIEW_3D":
            return self.execute(context)
        self._scan, self._step, self._placed = active_scan(), 0, False
        try:
            self._picker = Picker(read_source(self._scan))
        except LikenessError as error:
            return self.fail(error)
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
        context.window.cursor_modal_restore()
        context.area.header_text_set(None)

    def _prompt(self, context: Context) -> set[str]:
        from ..engine.landmarks.names import LANDMARKS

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
        from bpy_extras.view3d_utils import region_2d_to_origin_3d, region_2d_to_vector_3d

        from ..tasks.scans import place_scan_landmark

        region = next(region for region in context.area.regions if region.type == "WINDOW")
        view = (region, region.data, (event.mouse_x - region.x, event.mouse_y - region.y))
        point = self._picker.pick(
            np.array(region_2d_to_origin_3d(*view)), np.array(region_2d_to_vector_3d(*view))
        )
        if point is not None:
            place_scan_landmark(self._scan, _LANDMARKS[self._step], point.tolist())
            self._placed = True
        return point is not None


class LIKENESS_OT_show_scan_distance(Operator):
    """Colour the head by its distance to the scan"""

    bl_idname = "likeness.show_scan_distance"
    bl_label = "Show Distance"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select a head that was fitted to a scan")
        head = active_head()
        return head is not None and DISTANCE_MAP in head.data.color_attributes

    def run(self, context: Context) -> None:
        from ..tasks.heads import current_head

        head = current_head()
        showing, layers = not shows_distances(head), head.data.color_attributes
        layers.active_color_name = DISTANCE_MAP if showing else layers.default_color_name
        head.data.update()
        if context.space_data and context.space_data.type == "VIEW_3D":
            shading = context.space_data.shading
            shading.type, shading.color_type = "SOLID", "VERTEX" if showing else "TEXTURE"


CLASSES = (
    LIKENESS_OT_fit_scan,
    LIKENESS_OT_fit_scan_file,
    LIKENESS_OT_mark_scan,
    LIKENESS_OT_show_scan_distance,
)
