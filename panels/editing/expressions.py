"""The ARKit keys in groups."""

import re
from typing import TYPE_CHECKING

from bpy.types import Context, Object

from ..base import draw_slider, draw_text
from .base import EditingPanel, section

if TYPE_CHECKING:
    from ...scene.editing.readouts import Readout

_SHORTER = {"Brows": "Brow ", "Eyes": "Eye ", "Gaze": "Eye Look ", "Mouth": "Mouth ", "Lips": "Mouth "}


class LIKENESS_PT_expressions(EditingPanel):
    bl_label = "Expression Keys"
    bl_parent_id = "LIKENESS_PT_edit"
    bl_order = 20

    def draw_intact(self, context: Context, head: Object, readout: "Readout") -> None:
        from ...engine.models.expressions import ARKIT_NAMES, GROUPS

        names = readout.model.expression_names
        if not names:
            draw_text(self.layout, f"{readout.model.name} has no expressions.", "INFO")
            return
        for group, members in (GROUPS | {"Other": [n for n in names if n not in ARKIT_NAMES]}).items():
            if set(members) & set(names) and (body := section(self.layout, f"expression_{group}", group)):
                column = body.column(align=True)
                for name in members:
                    draw_slider(column, head, name, _label(name, group))


def _label(name: str, group: str) -> str:
    """`mouthUpperUpLeft` under Lips is Upper Up L."""
    label = re.sub(r"(?=[A-Z])", " ", name).title().removeprefix(_SHORTER.get(group, ""))
    return label if group == "Jaw" else re.sub(r" (L)eft$| (R)ight$", r" \1\2", label)


CLASSES = (LIKENESS_PT_expressions,)
