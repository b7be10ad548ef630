"""Many people at once."""

from bpy.types import Context

from ..operators.batch import BatchSettings
from .base import Panel


class LIKENESS_PT_batch(Panel):
    bl_label = "Batch"
    bl_parent_id = "LIKENESS_PT_more"
    bl_order = 30
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        settings, names = context.scene.likeness_batch, BatchSettings.__annotations__
        for name in names:
            self.layout.prop(settings, name)
        button = self.layout.operator("likeness.batch", icon="PLAY")
        for name in names:
            setattr(button, name, getattr(settings, name))


CLASSES = (LIKENESS_PT_batch,)
