"""Tracking video, a phone's takes and sequences of scans."""

from bpy.types import Context

from ..scene.base.records import active_head, record
from ..scene.motion.notes import track_warnings
from .base import Panel, draw_text


class LIKENESS_PT_motion(Panel):
    bl_label = "Motion"
    bl_parent_id = "LIKENESS_PT_animate"
    bl_order = 20

    def draw(self, context: Context) -> None:
        layout, head = self.layout, active_head()
        layout.operator("likeness.track_video", text="Track Video…", icon="FILE_MOVIE")
        layout.operator("likeness.track_take", text="Live Link Take…", icon="FILE_TEXT")
        draw_text(layout, f"Onto {head.name}" if head else "Each makes a new head")
        layout.operator("likeness.track_scans", text="Track Scans…", icon="FILE_FOLDER")
        if head is not None and (track := record(head, "head").get("track")):
            box = layout.box()
            draw_text(box, f"{track['frames']} frames keyed", "KEYTYPE_KEYFRAME_VEC")
            for warning in track_warnings(head):
                draw_text(box, warning, "ERROR")


CLASSES = (LIKENESS_PT_motion,)
