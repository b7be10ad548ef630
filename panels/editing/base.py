"""What the editing panels share."""

from typing import TYPE_CHECKING

import bpy
from bpy.types import Context, Object, UILayout

from ...engine.editing.attribute_names import TRAITS
from ...engine.errors import LikenessError
from ...scene.base.records import active_head, all_of
from ..base import HeadPanel, draw_keyframe_dot, draw_text

if TYPE_CHECKING:
    from ...scene.editing.readouts import Readout


class EditingPanel(HeadPanel):
    """Subclasses write `draw_intact`. For a head that cannot be edited, the Edit panel says why."""

    def draw_head(self, context: Context, head: Object) -> None:
        from ...scene.editing.readouts import readout

        if isinstance(found := readout(head), LikenessError):
            draw_text(self.layout, "See the top of the Edit panel.", "INFO")
        else:
            self.draw_intact(context, head, found)

    def draw_intact(self, context: Context, head: Object, readout: "Readout") -> None:
        raise NotImplementedError


def draw_attribute(layout: UILayout, head: Object | None, name: str) -> None:
    """In its own unit, with a button to reset it and one to keyframe its shape key."""
    keys = head and head.data.shape_keys
    block = keys and keys.key_blocks.get(name)
    row = layout.row(align=True)
    row.enabled = bool(block)
    row.prop(bpy.context.scene.likeness_face, name, slider=name in TRAITS)
    row.operator("likeness.set_slider", text="", icon="LOOP_BACK").name = name
    draw_keyframe_dot(row, block)


def draw_other_head(layout: UILayout, context: Context, label: str) -> bool:
    """The field for a second head. Returns whether there is one."""
    others = [head for head in all_of("head") if head != active_head()]
    if not others:
        layout.label(text=f"{label}: needs a second head", icon="INFO")
        return False
    row = layout.split(factor=0.33, align=True)
    row.label(text=label)
    placeholder = others[0].name if len(others) == 1 else "Choose a head"
    row.prop(context.scene.likeness_editing, "other", text="", placeholder=placeholder)
    return True


def section(layout: UILayout, name: str, label: str, closed: bool = True) -> UILayout | None:
    """A part of a panel that folds away; None while it is closed."""
    header, body = layout.panel(f"likeness_{name}", default_closed=closed)
    header.label(text=label)
    return body
