"""The buttons that make a whole head, and delete one."""

from typing import TYPE_CHECKING

import bpy
from bpy.app.handlers import depsgraph_update_post, persistent, save_pre
from bpy.props import BoolProperty, PointerProperty
from bpy.types import Context, Depsgraph, Event, Object, PropertyGroup, Scene

from ..engine.errors import LikenessError
from ..engine.progress import Job
from ..scene.base.records import active_head, active_photo, in_use, kind_of, make_active, photos_of, record
from .base.mixins import NeedsHead, NeedsPhoto
from .base.operator import JobOperator, Operator
from .fitting import live
from .fitting.settings import fit_settings

if TYPE_CHECKING:
    from ..tasks.pipeline.making import Wishes


class LikenessMaking(PropertyGroup):
    texture: BoolProperty(name="Texture", description="Paint the skin from the photos", default=True)
    hair: BoolProperty(name="Hair", description="Grow the hair that the photos show", default=True)
    rig: BoolProperty(
        name="Armature", description="Add bones for neck, head, eyes and jaw, and face controls"
    )


def panel_wishes() -> "Wishes":
    from ..tasks.pipeline.making import Wishes

    ticked, look = bpy.context.scene.likeness_making, (active_head() or photos_of(None)[0]).likeness_look
    texture = {
        "texture_size": int(look.size),
        "delight": look.delight,
        "paint_hair": look.hair,
        "grade": look.grade(),
    }
    fit = fit_settings()
    return Wishes(
        fit.arguments(), texture if ticked.texture else None, ticked.hair, ticked.rig, fit.keep_edits
    )


class LIKENESS_OT_make_head(NeedsPhoto, JobOperator):
    """Make this person's head from their photos, with all that is ticked below. After a correction, renew
    what is out of date. Esc stops, and keeps what is done"""

    bl_idname = "likeness.make_head"
    bl_label = "Make Head"
    bl_options = {"UNDO"}

    def invoke(self, context: Context, event: Event) -> set[str]:
        from ..tasks.pipeline.making import would_replace

        try:
            return self.confirm_loss(context, event, ". ".join(would_replace(active_head(), panel_wishes())))
        except LikenessError as error:
            return self.fail(error)

    def job(self, context: Context) -> Job[str]:
        from ..scene.photos.viewport import shade_views
        from ..tasks.fitting.reports import fit_warnings
        from ..tasks.pipeline.making import make_head_job

        self._head = active_head()
        self._warnings: list[str] = []
        self.keeps_progress = self._head is not None
        head = yield from make_head_job(self._head, panel_wishes(), self._show_shape)
        record(head, "head")["making_warnings"] = "\n".join(self._warnings)
        for warning in fit_warnings(head):
            self.warn(warning)
        if self.options.is_invoke:
            shade_views(head)
        return f"{head.name} is ready"

    def _show_shape(self, head: Object) -> None:
        from ..scene.photos.overlay import set_overlay, show_only
        from ..scene.photos.viewport import look_at

        if self._head is None:
            head.likeness_fit.remember(
                photos_of(head)[0].likeness_fit.arguments(), record(head, "head")["fit"]["eta"]
            )
        self.keeps_progress = True
        live.problems.pop(head.session_uid, None)
        make_active(head)
        if self.options.is_invoke and self._head is None:
            look_at(head)
            show_only(None)
        elif self.options.is_invoke:
            set_overlay(active_photo(), 0.0)

    def warn(self, message: str) -> None:
        self._warnings.append(message)
        super().warn(message)


class LIKENESS_OT_remove_head(NeedsHead, Operator):
    """Delete this head with its photos, hair, armature, materials and textures"""

    bl_idname = "likeness.remove_head"
    bl_label = "Delete Head"
    bl_options = {"UNDO"}

    def invoke(self, context: Context, event: Event) -> set[str]:
        if bpy.app.background:
            return self.execute(context)
        return context.window_manager.invoke_confirm(self, event, confirm_text="Delete")

    def run(self, context: Context) -> None:
        from ..tasks.pipeline.removing import remove_head

        remove_head(active_head())


@persistent
def _tidy_up(*_: object) -> None:
    """After a head was deleted with Blender's own Delete, and before the file is saved."""
    if any(kind_of(obj) == "head" and not in_use(obj) for obj in bpy.data.objects):
        from ..tasks.pipeline.removing import remove_leftovers

        remove_leftovers()


@persistent
def _on_change(_: Scene, depsgraph: Depsgraph) -> None:
    # Nothing may be removed while the scene is being evaluated.
    if depsgraph.id_type_updated("COLLECTION") and not bpy.app.timers.is_registered(_tidy_up):
        bpy.app.timers.register(_tidy_up, first_interval=0.1)


def register() -> None:
    save_pre.append(_tidy_up)
    depsgraph_update_post.append(_on_change)
    bpy.types.Scene.likeness_making = PointerProperty(type=LikenessMaking)


def unregister() -> None:
    save_pre.remove(_tidy_up)
    depsgraph_update_post.remove(_on_change)
    if bpy.app.timers.is_registered(_tidy_up):
        bpy.app.timers.unregister(_tidy_up)
    del bpy.types.Scene.likeness_making


CLASSES = (LikenessMaking, LIKENESS_OT_make_head, LIKENESS_OT_remove_head)
