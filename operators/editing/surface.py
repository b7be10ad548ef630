"""Sculpting the face, and making it plausible."""

import bpy
from bpy.props import BoolProperty
from bpy.types import Context

from ...engine.errors import LikenessError
from ...scene.base.records import active_head, make_active
from ..base.mixins import NeedsHead
from ..base.operator import Operator
from .whole_face import amount_property


class LIKENESS_OT_sculpt(NeedsHead, Operator):
    """Sculpt into a shape key of its own, which stays through slider moves and Reconstruct"""

    bl_idname = "likeness.sculpt"
    bl_label = "Sculpt"

    points: BoolProperty(name="Edit Points", description="In Edit Mode instead", options={"SKIP_SAVE"})

    def run(self, context: Context) -> None:
        from ...tasks.editing.surface import prepare_sculpting
        from ...tasks.models.heads import current_head

        if not (head := current_head()).visible_get():
            raise LikenessError(f"{head.name} is hidden; show it to sculpt it")
        prepare_sculpting(head)
        make_active(head)

    def execute(self, context: Context) -> set[str]:
        result = super().execute(context)
        if result == {"FINISHED"}:
            bpy.ops.object.mode_set(mode="EDIT" if self.points else "SCULPT")
        return result


class LIKENESS_OT_make_plausible(NeedsHead, Operator):
    """Move the head, sculpted or not, towards the nearest believable face of the model"""

    bl_idname = "likeness.make_plausible"
    bl_label = "Make Plausible"

    amount: amount_property(1.0, "1 leaves nothing that the model cannot express")

    def run(self, context: Context) -> None:
        from ...tasks.editing import make_plausible

        make_plausible(active_head(), self.amount)


CLASSES = (LIKENESS_OT_sculpt, LIKENESS_OT_make_plausible)
