"""The Reconstruct button."""

from bpy.props import BoolProperty, EnumProperty, FloatProperty
from bpy.types import Context

from ...engine.progress import Job
from ...scene.base.records import active_head, active_photo, make_active, record
from ..base.mixins import NeedsPhoto
from ..base.operator import JobOperator
from . import live
from .settings import METHOD_ITEMS, SEX_ITEMS, fit_settings


class LIKENESS_OT_reconstruct(NeedsPhoto, JobOperator):
    """Fit a head to the landmarks of this person's photos, or update the head they have"""

    bl_idname = "likeness.reconstruct"
    bl_label = "Reconstruct"
    bl_options = {"UNDO"}

    # For scripts. What is not given comes from the panel.
    method: EnumProperty(name="Method", items=METHOD_ITEMS, options={"SKIP_SAVE"})
    eta: FloatProperty(name="Eta", min=0.0, default=1.0, options={"SKIP_SAVE"})
    age: FloatProperty(name="Age", min=1.0, max=120.0, default=35.0, options={"SKIP_SAVE"})
    sex: EnumProperty(name="Sex", items=SEX_ITEMS[1:], options={"SKIP_SAVE"})
    focal: FloatProperty(name="Focal Length", min=8.0, max=1200.0, default=26.0, options={"SKIP_SAVE"})
    neutral: BoolProperty(name="Neutral Expression", options={"SKIP_SAVE"})
    keep_edits: BoolProperty(name="Keep My Edits", options={"SKIP_SAVE"})  # the button sets it

    def job(self, context: Context) -> Job[str | None]:
        from ...scene.models.opening import opening_model
        from ...scene.photos.viewport import look_through
        from ...tasks.fitting.reconstruct import reconstruct
        from ...tasks.fitting.reports import fit_warnings

        earlier, arguments = active_head(), fit_settings().arguments()
        arguments |= {
            name: getattr(self, name) for name in arguments if self.properties.is_property_set(name)
        }
        model = None if earlier else (yield from opening_model())
        head = reconstruct(earlier, model=model, keep_edits=self.keep_edits, **arguments)
        head.likeness_fit.remember(arguments, record(head, "head")["fit"]["eta"])
        live.problems.pop(head.session_uid, None)
        make_active(head)
        if earlier is None and self.options.is_invoke:
            look_through(active_photo())
        for warning in fit_warnings(head):
            self.warn(warning)
        return None


CLASSES = (LIKENESS_OT_reconstruct,)
