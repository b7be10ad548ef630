"""The texture, and the colour sliders."""

from bpy.types import Context, Object, UILayout

from ..scene.base.records import KEY, kind_of, photos_of
from .base import HeadPanel, draw_text

_FIRST_COLOURS = 6


class LIKENESS_PT_appearance(HeadPanel):
    bl_label = "Texture"
    bl_parent_id = "LIKENESS_PT_head"
    bl_order = 20

    def draw_head(self, context: Context, head: Object) -> None:
        layout, look, photos = self.layout, head.likeness_look, photos_of(head)
        row = layout.row(align=True)
        row.operator("likeness.bake_texture", icon="TEXTURE")
        if head[KEY].get("texture"):
            row.operator("likeness.remove_texture", text="", icon="X")
        layout.row().prop(look, "size", expand=True)
        if photos:
            column = layout.column(align=True)
            for name in ("delight", "exposure", "warmth", "tint"):
                column.prop(look, name, slider=True)
            layout.prop(look, "hair")
            column = layout.column(align=True)
            for photo in photos:
                _draw_photo(column, photo)
            layout.operator("likeness.add_light", icon="LIGHT_SUN")


def _draw_photo(layout: UILayout, photo: Object) -> None:
    row = layout.row(align=True)
    row.prop(photo.likeness_look, "used", text=photo.name, translate=False)
    row.operator("likeness.add_mask", text="", icon="MOD_MASK").name = photo.name
    row.operator("likeness.load_mask", text="", icon="FILEBROWSER").name = photo.name
    if photo[KEY].get("mask") or any(kind_of(child) == "mask" for child in photo.children):
        row.operator("likeness.clear_masks", text="", icon="X").name = photo.name


class LIKENESS_PT_colour(HeadPanel):
    bl_label = "Skin Colour"
    bl_parent_id = "LIKENESS_PT_tools"
    bl_order = 5

    def draw_head(self, context: Context, head: Object) -> None:
        layout, look, count = self.layout, head.likeness_look, len(head[KEY].get("colour", ()))
        if textured := bool(head[KEY].get("texture")):
            draw_text(layout, "The texture hides these.", "INFO")
        row = layout.row(align=True)
        row.operator("likeness.match_colour", text="Photos")
        row.operator("likeness.random_colour", text="Random")
        row.operator("likeness.reset_colour", text="", icon="LOOP_BACK")
        column = layout.column(align=True)
        column.active = not textured
        for index in range(count if look.all_colours else min(count, _FIRST_COLOURS)):
            column.prop(
                look, "colour", index=index, text=f"Colour {index + 1}" if index else "Skin Tone", slider=True
            )
        if count > _FIRST_COLOURS:
            layout.prop(look, "all_colours")


CLASSES = (LIKENESS_PT_appearance, LIKENESS_PT_colour)
