"""Taking a head out of Likeness."""

from bpy.types import Context, Object

from ..operators.exporting import FORMATS
from .base import HeadPanel


class LIKENESS_PT_export(HeadPanel):
    bl_label = "Export"
    bl_order = 70
    bl_options = {"DEFAULT_CLOSED"}

    def draw_head(self, context: Context, head: Object) -> None:
        row = self.layout.row(align=True)
        row.scale_y = 1.2
        for suffix, label, _ in FORMATS:
            row.operator("likeness.export_head", text=label).format = suffix
        self.layout.operator("likeness.bake_copy", icon="DUPLICATE")


CLASSES = (LIKENESS_PT_export,)
