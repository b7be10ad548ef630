"""Fitting a scan, and showing the distance to it."""

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty
from bpy.types import Context

from ...engine.choices import SCAN_SUFFIXES, UNITS
from ...engine.progress import Job
from ...scene.base.records import active_head, record
from ...scene.scans.captures import DISTANCE_MAP, active_scan, scan_lines, shows_distances
from ..base.mixins import PicksFile, file_filter
from ..base.operator import JobOperator, Operator, menu_items
from .marks import NeedsScan


class FitsScan(JobOperator):
    keep_frame: BoolProperty(
        name="On the Scan", description="Leave the head on the scan, in the scan's units"
    )
    unit: EnumProperty(name="Unit", items=menu_items(UNITS))
    neutral: BoolProperty(name="Neutral", description="Drop the scan's expression")
    texture_size: IntProperty(
        name="Texture Size", description="For the scan's colour; 0 bakes none", default=1024, min=0, max=4096
    )

    def source(self) -> bpy.types.Object | str:
        raise NotImplementedError

    def job(self, context: Context) -> Job[str]:
        from ...tasks.scans import fit_scan_job

        head = yield from fit_scan_job(
            self.source(), None, self.keep_frame, self.unit, self.neutral, self.texture_size
        )
        self.present(head, self.keep_frame)
        return scan_lines(head)[0]


class LIKENESS_OT_fit_scan(NeedsScan, FitsScan):
    """Make a head from the selected mesh or point cloud"""

    bl_idname = "likeness.fit_scan"
    bl_label = "Fit Scan"

    def source(self) -> bpy.types.Object:
        return active_scan()


class LIKENESS_OT_fit_scan_file(PicksFile, FitsScan):
    """Make a head from a PLY, OBJ, STL, glTF, FBX or XYZ file, without importing it"""

    bl_idname = "likeness.fit_scan_file"
    bl_label = "Fit Scan File"

    filter_glob: file_filter(*SCAN_SUFFIXES)

    def source(self) -> str:
        return self.filepath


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
        from ...tasks.models.heads import current_head

        head = current_head()
        showing, layers = not shows_distances(head), head.data.color_attributes
        layers.active_color_name = DISTANCE_MAP if showing else layers.default_color_name
        head.data.update()
        if context.space_data and context.space_data.type == "VIEW_3D":
            textured = not showing and record(head, "head").get("texture")
            shading = context.space_data.shading
            shading.type, shading.color_type = "SOLID", "TEXTURE" if textured else "VERTEX"


CLASSES = (
    LIKENESS_OT_fit_scan,
    LIKENESS_OT_fit_scan_file,
    LIKENESS_OT_show_scan_distance,
)
