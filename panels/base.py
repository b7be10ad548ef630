"""What all panels of the sidebar share."""

import textwrap

import bpy
from bpy.types import Context, Object, ShapeKey, UILayout

from ..scene.base.driven import slider_of
from ..scene.base.records import BAKED, active_head, all_of

_PIXELS_PER_LETTER = 6.4
_MARGIN_PIXELS = 75


class Panel(bpy.types.Panel):
    """`bl_order` places it in the workflow."""

    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Likeness"


class HeadPanel(Panel):
    """A panel within another, closed at first. Subclasses write `draw_head`."""

    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        if (head := active_head()) is None:
            draw_text(self.layout, "Make or select a head first.", "INFO")
        else:
            self.draw_head(context, head)

    def draw_head(self, context: Context, head: Object) -> None:
        raise NotImplementedError


def name_in_doubt(layout: UILayout, obj: Object | None) -> None:
    """`draw_name`, if the scene has several heads or this one is hidden."""
    if obj and (not obj.visible_get() or len(all_of("head")) + len(all_of(BAKED)) > 1):
        draw_name(layout, obj)


def draw_name(layout: UILayout, obj: Object) -> None:
    """Which object the buttons below act on; in red if the artist cannot see it."""
    row = layout.row()
    row.alert = hidden = not obj.visible_get()
    text = f"Hidden: {obj.name}" if hidden else obj.name
    row.label(text=text, icon="HIDE_ON" if hidden else "USER", translate=False)


def draw_text(layout: UILayout, text: str, icon: str = "NONE", letters: int = 0) -> None:
    """A label that wraps to the sidebar's width, or after so many `letters`."""
    width = bpy.context.region.width / (bpy.context.preferences.system.ui_scale or 1) - _MARGIN_PIXELS
    column = layout.column(align=True)
    column.scale_y = 0.85
    for number, line in enumerate(textwrap.wrap(text, letters or max(int(width / _PIXELS_PER_LETTER), 12))):
        column.label(text=line, icon="BLANK1" if number and icon != "NONE" else icon, translate=False)


def draw_slider(layout: UILayout, head: Object, name: str, label: str | None = None) -> None:
    """The shape key's own value, or what a face control adds to, with buttons to reset and keyframe it."""
    keys = head.data.shape_keys
    if keys and (block := keys.key_blocks.get(name)):
        row = layout.row(align=True)
        row.prop(*slider_of(block), text=label or name, slider=True)
        row.operator("likeness.set_slider", text="", icon="LOOP_BACK").name = name
        draw_keyframe_dot(row, block)


def draw_keyframe_dot(row: UILayout, block: ShapeKey | None) -> None:
    from ..scene.base.keyframes import keyed_frames

    frames = keyed_frames(block) if block else []
    icon = "DECORATE_ANIMATE" if frames else "DECORATE"
    icon = "DECORATE_KEYFRAME" if bpy.context.scene.frame_current in frames else icon
    row.operator("likeness.keyframe_slider", text="", icon=icon, emboss=False).name = (
        block.name if block else ""
    )
