"""The add-on's preferences, and the button that fetches ICT-FaceKit."""

from pathlib import Path

import bpy
from bpy.props import StringProperty
from bpy.types import Context

from ...engine.progress import Job, stage
from ...scene.base.preferences import ADDON
from ..base.operator import JobOperator


def prefer_model(path: Path) -> None:
    """For new heads."""
    preferences = bpy.context.preferences
    if addon := preferences.addons.get(ADDON):
        addon.preferences.model, preferences.is_dirty = str(path), True


class LIKENESS_OT_fetch_ict(JobOperator):
    """Download ICT-FaceKit (MIT licence) and use it for new heads"""

    bl_idname = "likeness.fetch_ict"
    bl_label = "Download ICT-FaceKit"
    bl_options = set()

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Allow online access under Preferences > System")
        return bpy.app.online_access

    def job(self, context: Context) -> Job[str]:
        from ...scene.models.opening import opening_model
        from ...tasks.models.files import fetch_ict_job

        path = yield from stage(fetch_ict_job(), 0.0, 0.5)
        yield from stage(opening_model(path), 0.5, 1.0)
        prefer_model(path)
        return f"ICT-FaceKit is in {path}"


class LikenessPreferences(bpy.types.AddonPreferences):
    bl_idname = ADDON

    model: StringProperty(
        name="Model",
        description="For new heads: a Likeness model, or ICT-FaceKit's folder or zip",
        subtype="FILE_PATH",
    )
    networks: StringProperty(
        name="Detector Weights",
        description="A folder with MediaPipe's .tflite files. Empty for the bundled ones",
        subtype="DIR_PATH",
    )

    def draw(self, context: Context) -> None:
        self.layout.prop(self, "model", placeholder="Built-in")
        self.layout.operator(LIKENESS_OT_fetch_ict.bl_idname, icon="IMPORT")
        self.layout.prop(self, "networks", placeholder="Bundled")


CLASSES = (LIKENESS_OT_fetch_ict, LikenessPreferences)
