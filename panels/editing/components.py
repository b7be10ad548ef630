"""The model's principal components, each named by what it changes most."""

from typing import TYPE_CHECKING

from bpy.types import Context, Object

from ..base import draw_slider, draw_text
from .base import EditingPanel

if TYPE_CHECKING:
    from ...scene.editing.readouts import Readout

_FIRST = 12


class LIKENESS_PT_components(EditingPanel):
    bl_label = "Components"
    bl_parent_id = "LIKENESS_PT_tools"
    bl_order = 50

    def draw_intact(self, context: Context, head: Object, readout: "Readout") -> None:
        from ...engine.editing.sliders import component_effects

        tools, names = context.scene.likeness_tools, readout.model.component_names
        draw_text(self.layout, "The main ways in which faces differ. Most people lie between -2 and 2.")
        column = self.layout.column(align=True)
        shown = names if tools.all_components else names[:_FIRST]
        for number, (name, effect) in enumerate(
            zip(shown, component_effects(readout.model), strict=False), 1
        ):
            draw_slider(column, head, name, f"{number}. {(effect or 'shape').replace('_', ' ').capitalize()}")
        if len(names) > _FIRST:
            self.layout.prop(tools, "all_components", text=f"Show All {len(names)}")


CLASSES = (LIKENESS_PT_components,)
