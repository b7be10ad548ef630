"""The shape alone: the fit's own buttons and its settings."""

from collections.abc import Mapping
from typing import Any

from bpy.types import Context, UILayout

from ..operators.fitting.settings import fit_settings
from ..scene.base.records import KEY, active_head, active_photo
from .base import Panel, draw_slider, draw_text


class LIKENESS_PT_reconstruct(Panel):
    bl_label = "Shape"
    bl_parent_id = "LIKENESS_PT_head"
    bl_order = 10
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        if active_photo() is None:
            draw_text(self.layout, "Add a photo first.", "INFO")
            return
        layout, head, settings = self.layout, active_head(), fit_settings()
        row = layout.row(align=True)
        row.operator("likeness.reconstruct").keep_edits = settings.keep_edits
        row.operator("likeness.refine")
        layout.prop(settings, "age", text="Age in Photo" if settings.age else "Age (unknown)")
        layout.row().prop(settings, "sex", expand=True)
        layout.prop(settings, "focal", text="Lens (mm)" if settings.focal else "Lens (unknown)")
        column = layout.column(align=True)
        column.prop(settings, "neutral")
        column.prop(settings, "keep_edits")
        column.prop(context.scene.likeness_tools, "live")
        layout.prop(settings, "method", text="")
        row = layout.split(factor=0.75, align=True)
        slider = row.row(align=True)
        slider.enabled = not settings.automatic
        slider.prop(settings, "closeness", text="Follow Dots")
        row.prop(settings, "automatic", text="Auto", toggle=True)
        if head and "rbf" in head[KEY].get("fit", {}).get("method", ""):
            draw_slider(layout, head, "Detail")
        _draw_uncertainty(layout, head[KEY].get("uncertainty") if head else None)


def _draw_uncertainty(layout: UILayout, shown: Mapping[str, Any] | None) -> None:
    layout.operator("likeness.show_uncertainty", icon="COLOR", depress=shown is not None)
    if shown is None:
        return
    draw_text(layout, "Blue is known, orange is guessed.")
    column = layout.column(align=True)
    for region, mm in shown["regions_mm"].items():
        row = column.row()
        row.label(text=region.title())
        row.label(text=f"± {mm:.1f} mm")
    if shown["next_photo"]:
        draw_text(layout, f"A {shown['next_photo']} photo would help most.", "CAMERA_DATA")


CLASSES = (LIKENESS_PT_reconstruct,)
