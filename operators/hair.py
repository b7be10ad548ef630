"""The buttons of the Hair panel."""

from contextlib import suppress

import bpy
from bpy.app.handlers import load_post, persistent, save_pre
from bpy.props import BoolProperty, EnumProperty
from bpy.types import Context, Event

from ..engine.choices import HAIR_BACKS, HAIR_STYLES
from ..engine.errors import LikenessError
from ..engine.progress import Job
from ..scene.base.belongings import tie_all_belongings
from ..scene.base.records import active_head, all_of, check_editable, make_active
from ..scene.hair.records import hair_of, outdated_hair
from .base.mixins import NeedsHead
from .base.operator import JobOperator, Operator, menu_items


class LIKENESS_OT_add_hair(NeedsHead, JobOperator):
    """Grow the hair, brows and beard that the photos show, or a plain style"""

    bl_idname = "likeness.add_hair"
    bl_label = "Add Hair"
    bl_options = {"UNDO"}

    style: EnumProperty(name="Style", items=menu_items(HAIR_STYLES), options={"SKIP_SAVE"})
    back: EnumProperty(name="Back", items=menu_items(HAIR_BACKS), options={"SKIP_SAVE"})
    replace: BoolProperty(
        name="Replace", description="Even hair that was combed", options={"SKIP_SAVE", "HIDDEN"}
    )

    def invoke(self, context: Context, event: Event) -> set[str]:
        from ..tasks.hair import hair_would_replace

        loss = hair_would_replace(active_head(), self.style)
        self.replace |= bool(loss) and not bpy.app.background  # it then runs only if the artist agrees
        return self.confirm_loss(context, event, loss)

    def job(self, context: Context) -> Job[str]:
        from ..tasks.hair import add_hair_job
        from ..tasks.models.heads import current_head

        head = current_head()
        make_active(head)  # the active object may be the hair that is about to go
        hair = yield from add_hair_job(head, self.style, self.back, self.replace)
        return f"Added {hair.name}" if hair else f"{head.name} shows no hair in the photos"


class LIKENESS_OT_remove_hair(NeedsHead, Operator):
    """Delete the hair, brows and beard"""

    bl_idname = "likeness.remove_hair"
    bl_label = "Remove Hair"

    def invoke(self, context: Context, event: Event) -> set[str]:
        from ..tasks.hair import hair_would_replace

        loss = hair_would_replace(active_head())
        return self.confirm_loss(context, event, loss, "Remove", "the hair")

    def run(self, context: Context) -> None:
        from ..tasks.hair import remove_hair

        make_active(head := active_head())
        remove_hair(head)


class LIKENESS_OT_comb_hair(NeedsHead, bpy.types.Operator):
    """Comb and cut the hair with Blender's brushes, in Sculpt Mode, or come back to the head"""

    bl_idname = "likeness.comb_hair"
    bl_label = "Comb"
    bl_options = {"UNDO"}

    def execute(self, context: Context) -> set[str]:
        hair = hair_of(head := active_head()).get("scalp")
        if context.mode == "SCULPT_CURVES":
            bpy.ops.object.mode_set(mode="OBJECT")
            make_active(head)
            return {"FINISHED"}
        try:
            if hair is None or not hair.visible_get():
                raise LikenessError("There is no hair to comb; add some, or unhide it")
            check_editable(hair)
        except LikenessError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        if context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        make_active(hair)
        bpy.ops.object.mode_set(mode="SCULPT_CURVES")
        return {"FINISHED"}


@persistent
def _renew_earlier_hair(*_: object) -> None:
    for head in filter(outdated_hair, all_of("head")):
        from ..scene.hair.objects import renew_hair
        from ..scene.models.head import head_model

        with suppress(LikenessError):  # the panels say what is wrong
            renew_hair(head, head_model(head))


@persistent
def _tie_belongings(*_: object) -> None:
    tie_all_belongings()


_HANDLERS = ((load_post, _renew_earlier_hair), (save_pre, _tie_belongings))


def register() -> None:
    for handlers, handler in _HANDLERS:
        handlers.append(handler)


def unregister() -> None:
    for handlers, handler in _HANDLERS:
        if handler in handlers:
            handlers.remove(handler)


CLASSES = (LIKENESS_OT_add_hair, LIKENESS_OT_remove_hair, LIKENESS_OT_comb_hair)
