"""Tools for the whole face, for its regions, and for its surface."""

from itertools import groupby
from typing import TYPE_CHECKING

from bpy.types import Context, Menu, Object, UILayout

from ...engine.choices import REGIONS
from ...engine.errors import LikenessError
from ...scene.base.records import active_head
from ...scene.models.choices import CARICATURE, HELD, LOCKED, MORPH, SCULPT, added_keys, chosen, pin_count
from ..base import draw_slider, draw_text
from .base import EditingPanel, draw_other_head

if TYPE_CHECKING:
    from ...engine.editing.plausibility import Plausibility
    from ...scene.editing.readouts import Readout

_ICONS = {"plausible": "CHECKMARK", "unusual": "INFO", "implausible": "ERROR"}


class LIKENESS_PT_whole_face(EditingPanel):
    bl_label = "Whole Face"
    bl_parent_id = "LIKENESS_PT_tools"
    bl_order = 10

    def draw_intact(self, context: Context, head: Object, readout: "Readout") -> None:
        layout = self.layout
        column = layout.column(align=True)
        row = column.row(align=True)
        row.operator("likeness.randomise")
        row.operator("likeness.vary")
        held = chosen(head, HELD)
        summary = ", ".join(held) if len(", ".join(held)) < 22 else f"{len(held)} attributes"
        column.menu("LIKENESS_MT_hold", text=f"Hold: {summary or 'nothing'}")
        column = layout.column(align=True)
        draw_slider(column, head, CARICATURE, "Caricature")
        column.label(text="-1: average, -2: anti-face")
        layout.operator("likeness.symmetrise", icon="MOD_MIRROR")
        column = layout.column(align=True)
        if draw_other_head(column, context, "Morph"):
            column.operator("likeness.morph", icon="ADD")
        for name in added_keys(head, MORPH):
            draw_slider(column, head, name, name.removeprefix("morph_"))
        _draw_plausibility(layout, readout.plausibility)


def _draw_plausibility(layout: UILayout, found: "Plausibility") -> None:
    column = layout.box().column(align=True)
    column.label(text=f"This face is {found.verdict}", icon=_ICONS[found.verdict])
    for label, value in (
        ("Off average", f"{found.distance:.1f} × usual"),
        (found.extreme.replace("_", " ").capitalize(), f"{found.sigmas:+z.1f} × usual"),
        ("Own detail", f"{found.off_model:.1f} mm"),
    ):
        row = column.split(factor=0.55)
        row.label(text=label)
        row.label(text=value)


class LIKENESS_MT_hold(Menu):
    """The attributes that keep their values in random faces and variations"""

    bl_label = "Hold"

    def draw(self, context: Context) -> None:
        from ...engine.editing.sliders import attribute_sliders
        from ...scene.editing.readouts import readout

        if isinstance(found := readout(head := active_head()), LikenessError):
            return
        row, held = self.layout.row(), chosen(head, HELD)
        for group, members in groupby(attribute_sliders(found.model).items(), lambda item: item[1].group):
            column = row.column()
            column.label(text=group)
            for name, slider in members:
                icon = "CHECKBOX_HLT" if name in held else "CHECKBOX_DEHLT"
                column.operator("likeness.toggle_hold", text=slider.label, icon=icon).name = name


class LIKENESS_PT_regions(EditingPanel):
    bl_label = "Regions"
    bl_parent_id = "LIKENESS_PT_tools"
    bl_order = 20

    def draw_intact(self, context: Context, head: Object, readout: "Readout") -> None:
        has_other, locked = draw_other_head(self.layout, context, "Take"), chosen(head, LOCKED)
        for region in REGIONS:
            header, body = self.layout.panel(f"likeness_region_{region}", default_closed=True)
            header.label(text=region.title())
            take = header.row()
            take.enabled = has_other
            take.operator("likeness.take_region", text="Take").region = region
            icon = "LOCKED" if region in locked else "UNLOCKED"
            header.operator(
                "likeness.toggle_lock", text="", icon=icon, depress=region in locked
            ).region = region
            header.separator(factor=0.5)
            if body:
                column = body.column(align=True)
                for name in (names := added_keys(head, region)):
                    draw_slider(column, head, name, name.replace("_pc", " ").title())
                if not names:
                    column.operator(
                        "likeness.add_region_sliders", text="Add Sliders", icon="ADD"
                    ).region = region


class LIKENESS_PT_surface(EditingPanel):
    bl_label = "Drag and Sculpt"
    bl_parent_id = "LIKENESS_PT_tools"
    bl_order = 30

    def draw_intact(self, context: Context, head: Object, readout: "Readout") -> None:
        layout, settings = self.layout, context.scene.likeness_editing
        column = layout.column(align=True)
        button = column.row(align=True)
        button.scale_y = 1.4
        button.operator("likeness.drag_face", icon="VIEW_PAN")
        row = column.split(factor=0.35, align=True)
        row.prop(settings, "mirror", toggle=True)
        row.prop(settings, "reach")
        if pins := pin_count(head):
            column.operator(
                "likeness.clear_pins", text=f"Clear {pins} Pin{'s' * (pins > 1)}", icon="UNPINNED"
            )
        else:
            draw_text(layout, "While dragging, Ctrl+click pins a point.")
        column = layout.column(align=True)
        if head.mode == "SCULPT":
            column.operator("object.mode_set", text="Finish Sculpting", icon="CHECKMARK").mode = "OBJECT"
        else:
            row = column.row(align=True)
            row.operator("likeness.sculpt", icon="SCULPTMODE_HLT")
            row.operator("likeness.sculpt", text="Edit Points", icon="EDITMODE_HLT").points = True
        draw_slider(column, head, SCULPT, "Sculpted")
        verdict = readout.plausibility.verdict
        layout.label(text=f"This face is {verdict}", icon=_ICONS[verdict])
        layout.operator("likeness.make_plausible", icon="SHADERFX")


CLASSES = (LIKENESS_PT_whole_face, LIKENESS_MT_hold, LIKENESS_PT_regions, LIKENESS_PT_surface)
