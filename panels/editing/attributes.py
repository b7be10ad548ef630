"""The attribute sliders, and the artist's own."""

from itertools import groupby
from typing import TYPE_CHECKING

from bpy.types import Context, Object

from ...engine.editing.attribute_names import DESCRIPTIONS
from ...scene.base.records import all_of
from ...scene.models.choices import OWN, added_keys
from ..base import draw_slider, draw_text
from .base import EditingPanel, draw_attribute, draw_other_head, section

if TYPE_CHECKING:
    from ...scene.editing.readouts import Readout


class LIKENESS_PT_attributes(EditingPanel):
    bl_label = "Features"
    bl_parent_id = "LIKENESS_PT_edit"
    bl_order = 10

    def draw_intact(self, context: Context, head: Object, readout: "Readout") -> None:
        from ...engine.editing.sliders import attribute_sliders
        from ...engine.models.eyes import LASH_LENGTH, PUPIL_SIZE

        sliders = attribute_sliders(readout.model)
        if any(name not in head.data.shape_keys.key_blocks for name in sliders):
            draw_text(self.layout, "Some attribute keys were deleted or renamed.", "ERROR")
            self.layout.operator("likeness.restore_keys", icon="SHAPEKEY_DATA")
        if not readout.model.attributes:
            draw_text(self.layout, f"{readout.model.name} has no age, sex or weight.", "INFO")
        for group, members in groupby(sliders.items(), lambda item: item[1].group):
            if body := section(self.layout, group, group):
                column = body.column(align=True)
                for name, slider in members:
                    if name in DESCRIPTIONS:
                        draw_attribute(column, head, name)
                    else:  # a learned model's own
                        draw_slider(column, head, name, slider.label)
                for name, label in (
                    {PUPIL_SIZE: "Pupils", LASH_LENGTH: "Lashes"}.items() if group == "Eyes" else ()
                ):
                    draw_slider(column, head, name, label)


class LIKENESS_PT_own_attributes(EditingPanel):
    bl_label = "Your Own Attributes"
    bl_parent_id = "LIKENESS_PT_tools"
    bl_order = 40

    def draw_intact(self, context: Context, head: Object, readout: "Readout") -> None:
        layout = self.layout
        column = layout.column(align=True)
        for name in added_keys(head, OWN):
            row = column.row(align=True)
            row.prop(head.data.shape_keys.key_blocks[name], "value", text=name, slider=True, translate=False)
            row.operator("likeness.copy_attribute", text="", icon="DUPLICATE").name = name
            row.operator("likeness.save_attribute", text="", icon="FILE_TICK").name = name
        if len(heads := all_of("head")) < 2:
            draw_text(layout, "Add more heads and rate them, or load a file.", "INFO")
        else:
            layout.label(text="Rate the heads from 1 to 10:")
            column = layout.column(align=True)
            for rated in heads:
                column.prop(rated, "likeness_rating", text=rated.name, slider=True, translate=False)
            column.operator("likeness.learn_attribute", icon="ADD")
            column = layout.column(align=True)
            draw_other_head(column, context, "Towards")
            column.operator("likeness.attribute_from_difference", icon="ADD")
        layout.operator("likeness.load_attribute", icon="FILEBROWSER")


CLASSES = (LIKENESS_PT_attributes, LIKENESS_PT_own_attributes)
