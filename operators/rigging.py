"""The armature, its face controls, and the speech shapes."""

import bpy
from bpy.props import BoolProperty
from bpy.types import Context

from ..engine.errors import LikenessError
from ..scene.base.bones import armature_of, show_controls
from ..scene.base.driven import has_controls
from ..scene.base.records import active_head, make_active
from .base.mixins import NeedsHead
from .base.operator import Operator

_CONTROLS = "Drive the expression keys by controls on the face. Turn it off for other add-ons to set the keys"


class LIKENESS_OT_add_armature(NeedsHead, Operator):
    """Give the head bones for neck, head, eyes and jaw, a look-at control, and controls on the face"""

    bl_idname = "likeness.add_armature"
    bl_label = "Add Armature"

    controls: BoolProperty(
        name="Face Controls",
        description=_CONTROLS,
        default=True,
        options={"SKIP_SAVE"},
    )

    @classmethod
    def description(cls, context: Context, properties: "LIKENESS_OT_add_armature") -> str:
        return _CONTROLS if properties.is_property_set("controls") else ""

    def run(self, context: Context) -> None:
        from ..tasks.rigging import add_armature

        add_armature(active_head(), controls=self.controls)


class LIKENESS_OT_remove_armature(NeedsHead, Operator):
    """Remove the bones and controls. The sliders and their keyframes stay"""

    bl_idname = "likeness.remove_armature"
    bl_label = "Remove Armature"

    def run(self, context: Context) -> None:
        from ..tasks.rigging import remove_armature

        head = active_head()
        remove_armature(head)
        make_active(head)


class LIKENESS_OT_pose(NeedsHead, Operator):
    """Enter Pose Mode on the head's armature, or come back to the head"""

    bl_idname = "likeness.pose"
    bl_label = "Pose"

    def execute(self, context: Context) -> set[str]:
        head, posing = active_head(), context.mode == "POSE"
        armature = armature_of(head)
        if not (posing or (armature and armature.visible_get())):
            return self.fail(LikenessError("The head has no armature in view; add or unhide it"))
        if context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        make_active(head if posing else armature)
        if not posing:
            show_controls(armature, has_controls(head))  # a command saves them hidden
            bpy.ops.object.mode_set(mode="POSE")
        return {"FINISHED"}


class LIKENESS_OT_reset_pose(NeedsHead, Operator):
    """Put all bones and controls back at rest. Keyframes stay"""

    bl_idname = "likeness.reset_pose"
    bl_label = "Reset Pose"

    def run(self, context: Context) -> None:
        armature = armature_of(active_head())
        for bone in armature.pose.bones if armature else ():
            bone.matrix_basis = bone.matrix_basis.Identity(4)


class LIKENESS_OT_add_visemes(NeedsHead, Operator):
    """Add the 15 Oculus visemes as shape keys, fitted to the head's lips"""

    bl_idname = "likeness.add_visemes"
    bl_label = "Add Speech Shapes"

    def run(self, context: Context) -> None:
        from ..tasks.rigging import add_visemes

        add_visemes(active_head())


class LIKENESS_OT_remove_visemes(NeedsHead, Operator):
    """Remove the visemes, with their keyframes"""

    bl_idname = "likeness.remove_visemes"
    bl_label = "Remove Speech Shapes"

    def run(self, context: Context) -> None:
        from ..tasks.rigging import remove_visemes

        remove_visemes(active_head())


CLASSES = (
    LIKENESS_OT_add_armature,
    LIKENESS_OT_remove_armature,
    LIKENESS_OT_pose,
    LIKENESS_OT_reset_pose,
    LIKENESS_OT_add_visemes,
    LIKENESS_OT_remove_visemes,
)
