"""Expression presets, and restoring deleted keys."""

from bpy.props import FloatProperty, StringProperty
from bpy.types import Context

from ...scene.base.records import active_head
from ..base.mixins import NeedsHead
from ..base.operator import Operator


class LIKENESS_OT_set_expression(NeedsHead, Operator):
    """Set all expression sliders to this preset"""

    bl_idname = "likeness.set_expression"
    bl_label = "Expression Preset"

    preset: StringProperty(name="Preset", default="neutral", options={"HIDDEN"})
    strength: FloatProperty(name="Strength", default=1.0, min=0, max=1, subtype="FACTOR")

    def run(self, context: Context) -> None:
        from ...tasks.editing import set_expression

        set_expression(active_head(), self.preset, self.strength)


class LIKENESS_OT_restore_keys(NeedsHead, Operator):
    """Add the deleted shape keys again, at 0. The head keeps its present shape"""

    bl_idname = "likeness.restore_keys"
    bl_label = "Restore Keys"

    def run(self, context: Context) -> str:
        from ...tasks.editing import restore_keys

        return f"Restored {len(restore_keys(active_head()))} shape keys"


CLASSES = (LIKENESS_OT_set_expression, LIKENESS_OT_restore_keys)
