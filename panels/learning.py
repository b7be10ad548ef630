"""Learning a model from one's own heads."""

from pathlib import Path
from typing import Any

import bpy
from bpy.types import Context, UILayout

from .base import Panel, draw_text


class LIKENESS_UL_learned_heads(bpy.types.UIList):
    def draw_item(
        self, context: Context, layout: UILayout, data: Any, item: Any, icon: int, owner: Any, name: str
    ) -> None:
        layout.prop(item, "use", text="")
        layout.label(text=item.name, translate=False)
        if item.remark:
            layout.label(text="", icon="CANCEL" if item.skipped else "ERROR")


class LIKENESS_PT_learn(Panel):
    bl_label = "Learn a Model"
    bl_parent_id = "LIKENESS_PT_more"
    bl_order = 50
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        layout, settings = self.layout, context.scene.likeness_learning
        form = layout.column()
        form.use_property_split, form.use_property_decorate = True, False
        form.prop(settings, "source")
        form.prop(settings, {"FOLDER": "folder", "COLLECTION": "collection", "KEYS": "mesh"}[settings.source])
        form.prop(settings, "labels", placeholder="Optional")
        form.prop(settings, "output", placeholder="studio.npz")
        header, options = layout.panel("likeness_learning_options", default_closed=True)
        header.label(text="Options")
        if options:
            self._draw_options(options.column(), settings)
        row = layout.row()
        row.scale_y = 1.3
        row.operator(
            "likeness.learn_model", text="Learn Again" if settings.heads else "Learn Model", icon="PLAY"
        )
        if settings.heads:
            self._draw_review(layout.box(), settings)

    def _draw_options(self, layout: UILayout, settings: Any) -> None:
        layout.use_property_split, layout.use_property_decorate = True, False
        if settings.source != "KEYS":
            layout.prop(settings, "method")
            if settings.method == "flow":
                layout.prop(settings, "rounds")
        layout.prop(settings, "components")
        layout.prop(settings, "expressions", placeholder="ARKit names")
        layout.prop(settings, "align")
        layout.prop(settings, "wavelets")
        layout.operator("likeness.mark_scan", icon="RESTRICT_SELECT_OFF")

    def _draw_review(self, layout: UILayout, settings: Any) -> None:
        draw_text(layout, settings.summary)
        for note in settings.notes.splitlines():
            draw_text(layout, note, "INFO")
        layout.template_list("LIKENESS_UL_learned_heads", "", settings, "heads", settings, "active", rows=4)
        if settings.active in range(len(settings.heads)) and (
            remark := settings.heads[settings.active].remark
        ):
            draw_text(layout, remark, "ERROR")
        row = layout.row(align=True)
        row.operator("wm.path_open", text="Report", icon="URL").filepath = str(
            Path(settings.model).with_suffix(".html")
        )
        row.operator("likeness.use_model", icon="CHECKMARK").filepath = settings.model


CLASSES = (LIKENESS_UL_learned_heads, LIKENESS_PT_learn)
