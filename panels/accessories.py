"""The head's glasses and headwear."""

from bpy.types import Context, Object, UILayout

from ..engine.choices import ACCESSORIES
from ..scene.accessories.records import PEAK, accessories_of
from .base import HeadPanel


class LIKENESS_PT_accessories(HeadPanel):
    bl_label = "Accessories"
    bl_parent_id = "LIKENESS_PT_head"
    bl_order = 40

    def draw_head(self, context: Context, head: Object) -> None:
        worn = accessories_of(head)
        row = self.layout.row(align=True)
        row.operator("likeness.add_accessories", text="From Photos")
        plain = row.row(align=True)
        plain.enabled = "glasses" not in worn
        plain.operator("likeness.add_glasses")
        for kind, (label, _) in ACCESSORIES.items():
            if kind in worn:
                column = self.layout.column(align=True)
                row = column.row(align=True)
                row.label(text=label)
                row.operator("likeness.remove_accessory", text="", icon="X").kind = kind
                _draw_settings(column, worn[kind])


def _draw_settings(layout: UILayout, accessory: Object) -> None:
    for material in filter(None, accessory.data.materials):
        nodes = material.node_tree.nodes if material.node_tree else ()
        shader = next((node for node in nodes if node.type == "BSDF_PRINCIPLED"), None)
        if shader and not shader.inputs["Base Color"].is_linked:
            row = layout.row(align=True)
            row.prop(shader.inputs["Base Color"], "default_value", text="")
            name, label = ("Alpha", "Tint") if material.diffuse_color[3] < 1 else ("Metallic", "Metal")
            row.prop(shader.inputs[name], "default_value", text=label, slider=True)
    keys = accessory.data.shape_keys
    if keys and (peak := keys.key_blocks.get(PEAK)):
        layout.prop(peak, "value", text=PEAK, slider=True)


CLASSES = (LIKENESS_PT_accessories,)
