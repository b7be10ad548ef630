"""Fitting a head to a 3D scan."""

from bpy.types import Context

from ..scene.base.records import active_head
from ..scene.scans.captures import active_scan, scan_lines, shows_distances
from .base import Panel, draw_text


class LIKENESS_PT_scan(Panel):
    bl_label = "Scan"
    bl_parent_id = "LIKENESS_PT_more"
    bl_order = 10
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        layout, scan, head = self.layout, active_scan(), active_head()
        if scan is None:
            draw_text(layout, "Select a mesh or point cloud, or open a file")
        else:
            layout.label(text=scan.name, icon="MESH_DATA", translate=False)
        row = layout.row(align=True)
        row.scale_y = 1.3
        row.operator("likeness.fit_scan", text="Fit Scan").keep_frame = False
        row.operator("likeness.fit_scan", text="Fit in Place").keep_frame = True
        layout.operator("likeness.mark_scan", icon="RESTRICT_SELECT_OFF")
        layout.operator("likeness.fit_scan_file", text="From a File…", icon="FILEBROWSER")
        if head is not None and (lines := scan_lines(head)):
            box = layout.box()
            for line in lines:
                draw_text(box, line)
            box.operator("likeness.show_scan_distance", icon="COLOR", depress=shows_distances(head))
            if shows_distances(head):
                draw_text(box, "Blue 0, green 0.5 mm, yellow 1 mm, red 2 mm. Grey is filled in.")


CLASSES = (LIKENESS_PT_scan,)
