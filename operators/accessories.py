"""The buttons of the Accessories panel."""

from bpy.props import EnumProperty
from bpy.types import Context, Event

from ..engine.choices import ACCESSORIES
from ..engine.progress import Job
from ..scene.base.records import active_head, make_active
from .base.mixins import NeedsFit, NeedsHead
from .base.operator import JobOperator, Operator, menu_items


class LIKENESS_OT_add_accessories(NeedsFit, JobOperator):
    """Make the glasses and headwear that the photos show. Those that you changed stay as they are"""

    bl_idname = "likeness.add_accessories"
    bl_label = "Accessories from Photos"
    bl_options = {"UNDO"}

    def job(self, context: Context) -> Job[str]:
        from ..tasks.accessories import add_accessories_job
        from ..tasks.models.heads import current_head

        make_active(head := current_head())  # the active object may be one that is about to go
        worn = yield from add_accessories_job(head)
        return f"{head.name} wears {' and '.join(sorted(worn)) or 'no glasses or headwear in the photos'}"


class LIKENESS_OT_add_glasses(NeedsHead, Operator):
    """Put on a pair of plain glasses that fits this head"""

    bl_idname = "likeness.add_glasses"
    bl_label = "Plain Glasses"

    def run(self, context: Context) -> None:
        from ..tasks.accessories import set_worn

        set_worn(active_head(), "glasses", True)


class LIKENESS_OT_remove_accessory(NeedsHead, Operator):
    """Delete it. Update Head does not bring it back"""

    bl_idname = "likeness.remove_accessory"
    bl_label = "Take Off"
    bl_options = {"UNDO"}

    kind: EnumProperty(name="Kind", items=menu_items(ACCESSORIES), options={"SKIP_SAVE"})

    def invoke(self, context: Context, event: Event) -> set[str]:
        from ..tasks.accessories import removal_would_lose

        loss = removal_would_lose(active_head(), self.kind)
        return self.confirm_loss(context, event, loss, "Delete")

    def run(self, context: Context) -> None:
        from ..tasks.accessories import set_worn

        make_active(head := active_head())
        set_worn(head, self.kind, False)


CLASSES = (LIKENESS_OT_add_accessories, LIKENESS_OT_add_glasses, LIKENESS_OT_remove_accessory)
