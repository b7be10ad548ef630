"""The head's hair: making it, and its length, volume, curl and colour."""

from bpy.types import Context, Object, UILayout

from ..scene.base.records import active_head, photos_of
from ..scene.hair.graph import input_place
from ..scene.hair.records import GREYING, ROOT_COLOUR, TIP_COLOUR, hair_of, modifier_of
from .base import HeadPanel


class LIKENESS_PT_hair(HeadPanel):
    bl_label = "Hair"
    bl_parent_id = "LIKENESS_PT_head"
    bl_order = 30

    def draw_head(self, context: Context, head: Object) -> None:
        layout, parts = self.layout, hair_of(head)
        row = layout.row(align=True)
        row.scale_y = 1.4
        if photos_of(head):
            row.operator("likeness.add_hair", text="Hair from Photos", icon="OUTLINER_OB_CURVES")
        else:
            row.operator_menu_enum("likeness.add_hair", "style", icon="OUTLINER_OB_CURVES")
        if parts:
            row.operator("likeness.remove_hair", text="", icon="X")
        if photos_of(head):
            row = layout.row(align=True)
            row.operator_menu_enum("likeness.add_hair", "back", text="Back")
            row.operator_menu_enum("likeness.add_hair", "style", text="Style")
        if "scalp" in parts:
            _draw_settings(layout, parts["scalp"])


def _draw_settings(layout: UILayout, hair: Object) -> None:
    if groom := modifier_of(hair, "groom"):
        column = layout.column(align=True)
        for name in ("Length", "Volume", "Curl"):
            column.prop(*input_place(groom, name), text=name, slider=True)
    column = layout.column(align=True)
    row = column.row(align=True)
    row.label(text="Root, Tip")
    for name in (ROOT_COLOUR, TIP_COLOUR):
        row.prop(hair, f'["{name}"]', text="")
    column.prop(hair, f'["{GREYING}"]', text="Grey", slider=True)
    layout.operator("likeness.comb_hair", icon="SCULPTMODE_HLT", depress=hair.mode == "SCULPT_CURVES")


class LIKENESS_PT_hair_masks(HeadPanel):
    bl_label = "Correct"
    bl_parent_id = "LIKENESS_PT_hair"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return active_head() is not None and bool(photos_of(active_head()))

    def draw_head(self, context: Context, head: Object) -> None:
        column = self.layout.column(align=True)
        for photo in photos_of(head):
            row = column.row(align=True)
            row.label(text=photo.name, translate=False)
            for icon, is_hair in (("ADD", True), ("REMOVE", False)):
                button = row.operator("likeness.add_hair_mask", text="", icon=icon)
                button.name, button.hair = photo.name, is_hair
            row.operator("likeness.load_hair_mask", text="", icon="FILEBROWSER").name = photo.name


CLASSES = (LIKENESS_PT_hair, LIKENESS_PT_hair_masks)
