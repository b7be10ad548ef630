"""What the editing panels share."""

from typing import TYPE_CHECKING

from bpy.types import Context, Object, UILayout

from ...engine.errors import LikenessError, MissingKeyError
from ...scene.base.records import active_head, all_of
from ..base import HeadPanel, draw_text

if TYPE_CHECKING:
    from ...scene.editing.readouts import Readout


class EditingPanel(HeadPanel):
    """Subclasses write `draw_intact`. For a head that cannot be edited it says why."""

    bl_options = {"DEFAULT_CLOSED"}

    def draw_head(self, context: Context, head: Object) -> None:
        from ...scene.editing.readouts import readout

        if isinstance(found := readout(head), LikenessError):
            draw_text(self.layout, str(found), "ERROR")
            if isinstance(found, MissingKeyError):
                self.layout.operator("likeness.restore_keys", icon="SHAPEKEY_DATA")
        else:
            self.draw_intact(context, head, found)

    def draw_intact(self, context: Context, head: Object, readout: "Readout") -> None:
        raise NotImplementedError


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
