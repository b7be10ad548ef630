"""The panel of all that an ordinary head does not need; and which model is in use."""

from pathlib import PureWindowsPath

from bpy.types import Context

from ..engine.errors import LikenessError
from ..engine.models.bundles import is_outdated, stored_source
from ..scene.base.preferences import ADDON
from ..scene.base.records import KEY, active_head
from .base import Panel, draw_text


class LIKENESS_PT_more(Panel):
    bl_label = "More"
    bl_order = 60
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        self.layout.operator("likeness.doctor", icon="COPYDOWN")


class LIKENESS_PT_model(Panel):
    bl_label = "Model"
    bl_parent_id = "LIKENESS_PT_more"
    bl_order = 40
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        layout = self.layout
        if head := active_head():
            from ..scene.editing.readouts import readout

            name = PureWindowsPath(stored_source(head[KEY].get("model", ""))).name  # knows both slashes
            layout.label(text=f"{head.name}: {name}", icon="USER", translate=False)
            if isinstance(found := readout(head), LikenessError):
                draw_text(layout, str(found), "ERROR")
            elif is_outdated(head[KEY]["model"]):
                layout.operator("likeness.upgrade_head", icon="FILE_REFRESH")
        if addon := context.preferences.addons.get(ADDON):
            layout.label(text="For new heads")
            layout.prop(addon.preferences, "model", text="", placeholder="Built-in")


CLASSES = (LIKENESS_PT_more, LIKENESS_PT_model)
