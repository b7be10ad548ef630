"""The Show Uncertainty button."""

from bpy.types import Context

from ...scene.base.records import active_head, record
from ..base.mixins import NeedsFit
from ..base.operator import Operator


class LIKENESS_OT_show_uncertainty(NeedsFit, Operator):
    """Colour the head by how well the photos fix its shape, and say which photo would help most"""

    bl_idname = "likeness.show_uncertainty"
    bl_label = "Show Uncertainty"
    bl_options = {"UNDO"}

    def run(self, context: Context) -> None:
        from ...tasks.fitting.uncertainty import show_uncertainty

        head = active_head()
        show_uncertainty(head, "uncertainty" not in record(head, "head"))


CLASSES = (LIKENESS_OT_show_uncertainty,)
