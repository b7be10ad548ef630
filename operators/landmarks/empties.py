"""Detecting, importing, exporting, selecting and clearing a photo's landmarks."""

from pathlib import Path

from bpy.props import BoolProperty, IntProperty, StringProperty
from bpy.types import Context

from ...engine.errors import LikenessError
from ...scene.base.records import make_active
from ...scene.photos.overlay import set_overlay
from ..base.mixins import NamesPhoto, NeedsPhoto, PicksFile, file_filter
from ..base.operator import Operator


class LIKENESS_OT_detect_landmarks(NeedsPhoto, Operator):
    """Find the face and place its landmarks. Those you moved stay, unless you choose another face"""

    bl_idname = "likeness.detect_landmarks"
    bl_label = "Detect"
    bl_options = {"UNDO"}

    face: IntProperty(name="Face", description="1 is the largest", min=1, default=1, options={"SKIP_SAVE"})

    def run(self, context: Context) -> str:
        from ...scene.photos.viewport import look_through
        from ...tasks.landmarks.empties import detect_landmarks
        from ...tasks.photos.stands import current_photo

        photo = current_photo()
        faces = detect_landmarks(photo, self.face, context.scene.likeness_tools.landmark_set)
        make_active(photo)
        if self.options.is_invoke:
            look_through(photo)
        return f"Face {self.face} of {faces}"


class LIKENESS_OT_import_landmarks(NeedsPhoto, PicksFile, Operator):
    """Replace the landmarks by those of a .json, .csv, .pts or .tem file"""

    bl_idname = "likeness.import_landmarks"
    bl_label = "Import Landmarks"
    bl_options = {"UNDO"}

    filter_glob: file_filter(".json", ".csv", ".tsv", ".txt", ".pts", ".tem")

    def run(self, context: Context) -> None:
        from ...tasks.landmarks.empties import import_landmarks
        from ...tasks.photos.stands import current_photo

        import_landmarks(photo := current_photo(), self.filepath)
        make_active(photo)


class LIKENESS_OT_export_landmarks(NeedsPhoto, PicksFile, Operator):
    """Save the landmarks as .json, .csv or .pts, by the name you give"""

    bl_idname = "likeness.export_landmarks"
    bl_label = "Export Landmarks"
    bl_options = set()

    filter_glob: file_filter(".json", ".csv", ".pts")
    check_existing: BoolProperty(default=True, options={"HIDDEN"})

    def suggested_name(self) -> str:
        from ...tasks.photos.stands import current_photo

        return f"{Path(current_photo().name).stem}.json"

    def run(self, context: Context) -> str:
        from ...tasks.landmarks.empties import export_landmarks
        from ...tasks.photos.stands import current_photo

        path = self.filepath if Path(self.filepath).suffix else f"{self.filepath}.json"
        export_landmarks(current_photo(), path)
        return f"Saved {Path(path).name}"


class LIKENESS_OT_clear_landmarks(NeedsPhoto, Operator):
    """Remove all of this photo's landmarks, the detected ones too"""

    bl_idname = "likeness.clear_landmarks"
    bl_label = "Clear Landmarks"
    bl_options = {"UNDO"}

    def run(self, context: Context) -> None:
        from ...scene.landmarks import remove_landmarks
        from ...tasks.photos.stands import current_photo

        remove_landmarks(photo := current_photo())
        make_active(photo)


class LIKENESS_OT_select_landmark(NamesPhoto, Operator):
    """Select this landmark, to move it with G or hide it with H"""

    bl_idname = "likeness.select_landmark"
    bl_label = "Select Landmark"
    bl_options = {"UNDO"}

    landmark: StringProperty(name="Landmark")

    def run(self, context: Context) -> None:
        from ...scene.landmarks import landmark_empties
        from ...scene.photos.viewport import look_through

        empty = dict(landmark_empties(self.photo())).get(self.landmark)
        if empty is None:
            raise LikenessError(f"{self.landmark} has no empty; choose the set of 68 and detect again")
        look_through(self.photo(), close=True)
        set_overlay(self.photo(), 1.0)
        make_active(empty)


CLASSES = (
    LIKENESS_OT_detect_landmarks,
    LIKENESS_OT_import_landmarks,
    LIKENESS_OT_export_landmarks,
    LIKENESS_OT_clear_landmarks,
    LIKENESS_OT_select_landmark,
)
