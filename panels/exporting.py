"""Taking a head out of Likeness."""

from bpy.types import Context

from ..operators.exporting import FORMATS, transfer_pair
from ..scene.base.records import BAKED, active_export, kind_of
from .base import Panel, draw_text, name_in_doubt


class LIKENESS_PT_export(Panel):
    bl_label = "Export"
    bl_order = 50

    def draw_header_preset(self, context: Context) -> None:
        name_in_doubt(self.layout, active_export())

    def draw(self, context: Context) -> None:
        chosen = active_export()
        row = self.layout.row(align=True)
        row.scale_y = 1.2
        for suffix, label, _ in FORMATS:
            row.operator("likeness.export_head", text=label).format = suffix
        row.operator("likeness.bake_copy", text="", icon="DUPLICATE")
        if kind_of(chosen) == BAKED:
            draw_text(self.layout, "A baked copy has no sliders. For them, show and select its head.", "INFO")


class LIKENESS_PT_transfer(Panel):
    bl_label = "Onto Your Character"
    bl_parent_id = "LIKENESS_PT_export"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        head, character = transfer_pair(context)
        if not character:
            draw_text(self.layout, "Select your character's mesh")
        elif head is None:
            draw_text(self.layout, "Also select the head that gives its face")
        else:
            draw_text(self.layout, f"{head.name} onto {character[0].name}", "ARMATURE_DATA")
        self.layout.operator("likeness.transfer_face", text="Put Face On…")
        self.layout.operator("likeness.mark_scan", icon="RESTRICT_SELECT_OFF")


CLASSES = (LIKENESS_PT_export, LIKENESS_PT_transfer)
