"""Step 3: who the person is, and how they look. Its rows never move."""

from bpy.types import Context, Object, UILayout

from ...engine.errors import LikenessError, MissingKeyError
from ...scene.base.records import active_head
from ..base import Panel, draw_text, name_in_doubt
from .base import draw_attribute

_FIRST_ATTRIBUTES = ("age", "masculine", "weight")


class LIKENESS_PT_edit(Panel):
    bl_label = "Edit"
    bl_order = 30

    def draw_header_preset(self, context: Context) -> None:
        row = self.layout.row()
        name_in_doubt(row, active_head())
        row.operator("likeness.reset_attributes", text="", icon="LOOP_BACK", emboss=False)

    def draw(self, context: Context) -> None:
        head, layout = active_head(), self.layout.column()
        if head is not None:
            from ...scene.editing.readouts import readout

            if isinstance(found := readout(head), LikenessError):
                _draw_problem(layout, head, found)
                return
        layout.enabled = head is not None
        column = layout.column(align=True)
        for name in _FIRST_ATTRIBUTES:
            draw_attribute(column, head, name)
        row = layout.split(factor=0.33)
        row.template_icon_view(
            context.scene.likeness_face, "expression", show_labels=True, scale=3, scale_popup=5
        )
        column = row.column(align=True)
        column.prop(context.scene.likeness_face, "expression", text="")
        column.operator("likeness.drag_face", icon="VIEW_PAN")
        column.operator("likeness.compare", text="Compare (hold Y)", icon="ARROW_LEFTRIGHT")


class LIKENESS_PT_tools(Panel):
    bl_label = "More Tools"
    bl_parent_id = "LIKENESS_PT_edit"
    bl_order = 90
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        """It only holds other panels."""


def _draw_problem(layout: UILayout, head: Object, problem: LikenessError) -> None:
    """Why the head cannot be edited, with the way out."""
    if head.mode == "EDIT":
        key = head.active_shape_key.name if head.active_shape_key else "Basis"
        draw_text(
            layout, f"You are moving the points of the shape key {key}. Do not add or delete any.", "INFO"
        )
        if key != "Sculpt" or not head.use_shape_key_edit_mode:
            draw_text(layout, "The sliders rely on that key. This is safer:")
            layout.operator(
                "likeness.sculpt", text="Edit the Person's Face", icon="EDITMODE_HLT"
            ).points = True
        layout.operator("object.mode_set", text="Back to the Sliders", icon="CHECKMARK").mode = "OBJECT"
        return
    draw_text(layout, str(problem), "ERROR")
    if isinstance(problem, MissingKeyError):
        layout.operator("likeness.restore_keys", icon="SHAPEKEY_DATA")


CLASSES = (LIKENESS_PT_edit, LIKENESS_PT_tools)
