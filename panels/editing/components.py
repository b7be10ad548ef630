"""The model's principal components, in standard deviations."""

import re

from bpy.types import Context, Object

from ..base import HeadPanel, draw_slider

_FIRST = 12


class LIKENESS_PT_components(HeadPanel):
    bl_label = "Components (σ)"
    bl_order = 60
    bl_options = {"DEFAULT_CLOSED"}

    def draw_head(self, context: Context, head: Object) -> None:
        keys, tools = head.data.shape_keys, context.scene.likeness_tools
        names = (
            [block.name for block in keys.key_blocks if re.fullmatch(r"pc\d+", block.name)] if keys else []
        )
        column = self.layout.column(align=True)
        for name in names if tools.all_components else names[:_FIRST]:
            draw_slider(column, head, name)
        if len(names) > _FIRST:
            self.layout.prop(tools, "all_components", text=f"Show All {len(names)}")


CLASSES = (LIKENESS_PT_components,)
