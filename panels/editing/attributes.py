"""The attribute sliders, and the artist's own."""

from itertools import groupby
from typing import TYPE_CHECKING

from bpy.types import Context, Object, UILayout

from ...scene.base.records import all_of
from ...scene.models.choices import OWN, added_keys
from ..base import draw_slider, draw_text
from .base import EditingPanel, draw_other_head, section

if TYPE_CHECKING:
    from ...engine.editing.sliders import Slider
    from ...scene.editing.readouts import Readout


class LIKENESS_PT_attributes(EditingPanel):
    bl_label = "Attributes"
    bl_order = 50
    bl_options = set()

    def draw_header_preset(self, context: Context) -> None:
        self.layout.operator("likeness.reset_attributes", text="", icon="LOOP_BACK", emboss=False)

    def draw_intact(self, context: Context, head: Object, readout: "Readout") -> None:
        from ...engine.editing.sliders import PERSON, attribute_sliders
        from ...engine.models.eyes import LASH_LENGTH, PUPIL_SIZE

        sliders, values = attribute_sliders(readout.model), readout.attributes(head)
        if any(name not in head.data.shape_keys.key_blocks for name in sliders):
            draw_text(self.layout, "Some attribute keys were deleted or renamed.", "ERROR")
            self.layout.operator("likeness.restore_keys", icon="SHAPEKEY_DATA")
        if not readout.model.attributes:
            draw_text(self.layout, f"{readout.model.name} has no age, sex or weight.", "INFO")
        for group, members in groupby(sliders.items(), lambda item: item[1].group):
            if body := self.layout if group == PERSON else section(self.layout, group, group):
                column = body.column(align=True)
                for name, slider in members:
                    _draw_attribute(column, head, name, slider, values[name])
                for name, label in (
                    {PUPIL_SIZE: "Pupils", LASH_LENGTH: "Lashes"}.items() if group == "Eyes" else ()
                ):
                    draw_slider(column, head, name, label)


def _draw_attribute(layout: UILayout, head: Object, name: str, slider: "Slider", value: float) -> None:
    """A shape key's value has no tooltip of its own, so the button beside it carries that."""
    if block := head.data.shape_keys.key_blocks.get(name):
        row = layout.split(factor=0.69, align=True)
        row.prop(block, "value", text=slider.label, slider=True)
        row.operator(
            "likeness.set_attribute", text=_reading(name, value, slider.unit), translate=False
        ).name = name


def _reading(name: str, value: float, unit: str) -> str:
    from ...engine.editing.sliders import CHILD_FROM

    if name == "child":
        return "adult" if value < CHILD_FROM else "child"
    decimals = 0 if unit == "y" or abs(value) >= 99.95 else 1
    return f"{value:z.{decimals}f}{'' if unit == '°' else ' '}{unit}".strip()


class LIKENESS_PT_own_attributes(EditingPanel):
    bl_label = "Your Own Attributes"
    bl_order = 64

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
