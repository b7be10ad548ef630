"""The armature and the speech shapes."""

from bpy.types import Context, Object, UILayout

from ..scene.base.bones import bone_named, has_rigging, own_armature
from ..scene.base.driven import has_controls
from ..scene.models.choices import SPEECH, derived_keys
from .base import HeadPanel, Panel, draw_slider, draw_text
from .editing.base import section


class LIKENESS_PT_animate(Panel):
    bl_label = "Animate"
    bl_order = 40
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        """It only holds other panels."""


class LIKENESS_PT_rigging(HeadPanel):
    bl_label = "Armature"
    bl_parent_id = "LIKENESS_PT_animate"
    bl_order = 10
    bl_options = set()

    def draw_head(self, context: Context, head: Object) -> None:
        layout = self.layout
        if armature := own_armature(head):
            _draw_armature(layout, context, head, armature)
        else:
            row = layout.row(align=True)
            row.operator("likeness.add_armature", icon="ARMATURE_DATA")
            if has_rigging(head):
                row.operator("likeness.remove_armature", text="", icon="X")
                draw_text(layout, "Its armature is another head's, or was deleted", "INFO")
        if not (visemes := derived_keys(head, SPEECH)):
            layout.operator("likeness.add_visemes", icon="OUTLINER_DATA_SPEAKER")
        elif body := section(layout, "visemes", "Speech Shapes"):
            column = body.column(align=True)
            for name in sorted(visemes, key=head.data.shape_keys.key_blocks.find):
                draw_slider(column, head, name, name.removeprefix("viseme_"))
            body.operator("likeness.remove_visemes", icon="X")


def _draw_armature(layout: UILayout, context: Context, head: Object, armature: Object) -> None:
    row = layout.row(align=True)
    row.operator("likeness.pose", icon="POSE_HLT", depress=context.mode == "POSE")
    row.operator("likeness.reset_pose", text="", icon="LOOP_BACK")
    row.operator("likeness.remove_armature", text="", icon="X")
    controlled = has_controls(head)
    icon = "CHECKBOX_HLT" if controlled else "CHECKBOX_DEHLT"
    layout.operator("likeness.add_armature", text="Face Controls", icon=icon).controls = not controlled
    space = bone_named(armature, "LookSpace")
    if space and (constraints := armature.pose.bones[space].constraints):
        layout.prop(constraints[0], "influence", text="Gaze Turns with Head", slider=True)


CLASSES = (LIKENESS_PT_animate, LIKENESS_PT_rigging)
