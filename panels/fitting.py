"""Step 3: the fit, its options, and what it found."""

from bpy.types import Context, Object, UILayout

from ..operators.fitting import live
from ..operators.fitting.settings import fit_settings
from ..scene.base.records import KEY, active_head, active_photo, photos_of
from .base import Panel, draw_slider, draw_text

_MOST_OUTLIERS = 4


class LIKENESS_PT_reconstruct(Panel):
    bl_label = "Reconstruct"
    bl_order = 30

    @classmethod
    def poll(cls, context: Context) -> bool:
        return active_photo() is not None

    def draw(self, context: Context) -> None:
        layout, head, settings = self.layout, active_head(), fit_settings()
        row = layout.row()
        row.scale_y = 1.6
        row.operator("likeness.reconstruct", icon="USER").keep_edits = settings.keep_edits
        row = layout.split(factor=0.77, align=True)
        slider = row.row(align=True)
        slider.enabled = not settings.automatic
        slider.prop(settings, "closeness")
        row.prop(settings, "automatic", text="Auto", toggle=True)
        if head is None:
            return
        if "rbf" in head[KEY].get("fit", {}).get("method", ""):
            draw_slider(layout, head, "Detail")
        for problem in filter(None, (live.problems.get(head.session_uid), head[KEY].get("fit_warning"))):
            draw_text(layout, problem, "ERROR")
        for photo in photos_of(head):
            _draw_findings(layout, photo)


def _draw_findings(layout: UILayout, photo: Object) -> None:
    fit = photo[KEY].get("fit")
    if fit is None:
        draw_text(layout, f"{photo.name} is new; press Reconstruct.", "INFO")
    elif fit["problem"]:
        draw_text(layout, f"{photo.name} was left out: {fit['problem']}", "ERROR")
    elif fit.get("caution"):
        draw_text(layout, fit["caution"], "ERROR")
    if fit and fit["outliers"]:
        draw_text(layout, f"Misplaced in {photo.name}?", "ERROR")
        column = layout.column(align=True)
        column.alert = True
        for name in fit["outliers"].split()[:_MOST_OUTLIERS]:
            button = column.operator("likeness.select_landmark", text=name.replace("_", " "))
            button.name, button.landmark = photo.name, name


class LIKENESS_PT_fit_options(Panel):
    bl_label = "Options"
    bl_parent_id = "LIKENESS_PT_reconstruct"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        layout, settings = self.layout, fit_settings()
        layout.prop(settings, "age", text="Age" if settings.age else "Age (unknown)")
        layout.prop(settings, "sex")
        layout.prop(settings, "focal", text="Focal Length" if settings.focal else "Focal Length (auto)")
        layout.prop(settings, "method", text="")
        layout.prop(settings, "neutral")
        layout.prop(settings, "keep_edits")
        layout.prop(context.scene.likeness_tools, "live")


CLASSES = (LIKENESS_PT_reconstruct, LIKENESS_PT_fit_options)
