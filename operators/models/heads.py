"""Adding and upgrading a head, and setting its sliders."""

from bpy.props import BoolProperty, IntProperty, StringProperty
from bpy.types import Context

from ...engine.models.bundles import BUILT_IN
from ...engine.progress import Job
from ...scene.base.records import make_active, record
from ...scene.photos.overlay import show_only
from ..base.mixins import NeedsHead
from ..base.operator import JobOperator, Operator


class LIKENESS_OT_new_head(JobOperator):
    """Add the average face, or a random one, to edit without a photo"""

    bl_idname = "likeness.new_head"
    bl_label = "New Head"

    random: BoolProperty(name="Random", description="Draw a face from the model", options={"SKIP_SAVE"})
    seed: IntProperty(name="Seed", description="The same seed gives the same face", min=0)

    def job(self, context: Context) -> Job[None]:
        from ...scene.models.opening import opening_model
        from ...tasks.models.heads import new_head

        model = yield from opening_model()
        self.present(new_head(self.seed if self.random else None, model=model))


class LIKENESS_OT_upgrade_head(NeedsHead, Operator):
    """Move the head to the newest built-in model. Sliders, sculpting, animation, skin and photos stay"""

    bl_idname = "likeness.upgrade_head"
    bl_label = "Upgrade Head"
    bl_options = {"UNDO"}

    model: StringProperty(name="Model", default=BUILT_IN, options={"SKIP_SAVE"})

    def run(self, context: Context) -> str:
        from ...tasks.models.heads import current_head
        from ...tasks.models.upgrade import upgrade_head

        head = current_head()
        changed = upgrade_head(head, self.model)
        return f"{head.name} is {'now' if changed else 'already'} on {record(head, 'head')['model']}"


class LIKENESS_OT_view_head(NeedsHead, Operator):
    """Leave the photo and look at the head alone, to orbit around it"""

    bl_idname = "likeness.view_head"
    bl_label = "View Head"
    bl_options = {"UNDO"}

    def run(self, context: Context) -> None:
        from ...scene.photos.viewport import look_at
        from ...tasks.models.heads import current_head

        make_active(head := current_head())
        look_at(head)
        show_only(None)


class LIKENESS_OT_set_slider(NeedsHead, Operator):
    """Reset this slider"""

    bl_idname = "likeness.set_slider"
    bl_label = "Set Slider"
    bl_options = {"UNDO"}

    name: StringProperty(name="Slider")
    value: StringProperty(name="Value", description="A number, or 60y", default="0", options={"SKIP_SAVE"})

    def run(self, context: Context) -> None:
        from ...tasks.editing.settings import set_sliders
        from ...tasks.models.heads import current_head

        set_sliders(current_head(), {self.name: self.value})


CLASSES = (LIKENESS_OT_new_head, LIKENESS_OT_upgrade_head, LIKENESS_OT_view_head, LIKENESS_OT_set_slider)
