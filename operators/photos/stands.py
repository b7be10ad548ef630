"""Adding, adopting, viewing and removing photos."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, EnumProperty
from bpy.types import Context, Object

from ...engine.choices import CLIP_SUFFIXES, PHOTO_SUFFIXES, RAW_SUFFIXES
from ...engine.errors import LikenessError
from ...engine.progress import Job
from ...scene.base.paths import user_path
from ...scene.base.records import active_head, head_of, is_reference_image, make_active, photos_of
from ...scene.photos.overlay import get_overlay, photo_in_view, set_overlay, show_only
from ..base.mixins import NamesPhoto, PicksFile, file_filter, path_property
from ..base.operator import JobOperator, Operator, show_sidebar


class AddsPhotos:
    new_person: BoolProperty(
        name="New Person",
        description="Start another head, not a further view of this one",
        options={"SKIP_SAVE"},
    )
    detect: BoolProperty(name="Detect Landmarks", default=True, options={"SKIP_SAVE"})

    def head(self) -> Object | None:
        return None if self.new_person else active_head()

    def welcome(self: Any, context: Context, photos: list[Object]) -> None:
        """Detect the face in each photo. Without a detector the photos are still added."""
        from ...engine.fitting.gathering import several_faces
        from ...tasks.landmarks.empties import detect_landmarks

        chosen = context.scene.likeness_tools.landmark_set
        for photo in photos if self.detect else ():
            try:
                faces = detect_landmarks(photo, landmark_set="17" if "profile" in chosen else chosen)
            except LikenessError as error:
                self.report({"WARNING"}, str(error))
            else:
                if faces > 1:
                    self.report({"INFO"}, several_faces(photo.name, 1, faces))

    def show(self: Any, photo: Object) -> None:
        from ...scene.photos.viewport import hide_startup_cube, look_through

        make_active(photo)
        if self.options.is_invoke:
            hide_startup_cube()
            show_sidebar()
            look_through(photo)


class LIKENESS_OT_add_photo(AddsPhotos, PicksFile, JobOperator):
    """Add photos of one person, or the best frames of a clip of their head turning, and find the face"""

    bl_idname = "likeness.add_photo"
    bl_label = "Add Photo to Likeness"
    bl_options = {"UNDO"}

    directory: path_property("DIR_PATH", "HIDDEN", "SKIP_SAVE")
    files: CollectionProperty(type=bpy.types.OperatorFileListElement, options={"HIDDEN", "SKIP_SAVE"})
    filter_glob: file_filter(*PHOTO_SUFFIXES, *RAW_SUFFIXES)
    display_type: EnumProperty(items=[("THUMBNAIL", "Thumbnails", "")], options={"HIDDEN"})
    filter_movie: BoolProperty(default=True, options={"HIDDEN"})  # `filter_glob` holds 255 characters

    def execute(self, context: Context) -> set[str]:
        """Only a clip takes long enough to need progress."""
        self.remember_folder()
        return super().execute(context) if self.paths()[1] else Operator.execute(self, context)

    def paths(self) -> tuple[list[str], list[str]]:
        """Of the photos, and of the clips."""
        chosen = [str(Path(bpy.path.abspath(self.directory), file.name)) for file in self.files if file.name]
        chosen = chosen or [self.filepath]
        clips = [path for path in chosen if Path(path).suffix.lower() in CLIP_SUFFIXES]
        return [path for path in chosen if path not in clips], clips

    def job(self, context: Context) -> Job[str | None]:
        from ...tasks.landmarks.new_photos import add_photo, add_stills
        from ...tasks.photos.clips import clip_stills
        from ...tasks.photos.stands import remove_photo

        (paths, clips), stills = self.paths(), []
        for clip in clips:
            stills += yield from clip_stills(user_path(clip))
        head, added = self.head(), []
        try:
            for path in paths:
                added.append(add_photo(path, head, detect=False))
        except LikenessError:
            for photo in added:
                remove_photo(photo)
            raise
        self.welcome(context, added)
        frames = add_stills(stills, head)
        self.show(frames[0] if frames else added[-1])
        return f"Added {len(frames)} of the clip's frames" if frames else None


class LIKENESS_OT_adopt_photo(AddsPhotos, Operator):
    """Use the selected reference image as a photo"""

    bl_idname = "likeness.adopt_photo"
    bl_label = "Use Selected Image"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select a reference image")
        return is_reference_image(context.view_layer.objects.active)

    def run(self, context: Context) -> None:
        from ...tasks.landmarks.new_photos import adopt_photo

        photo = adopt_photo(context.view_layer.objects.active, self.head(), detect=False)
        self.welcome(context, [photo])
        self.show(photo)


class LIKENESS_OT_view_photo(NamesPhoto, Operator):
    """Look through this photo's camera, and work on its landmarks"""

    bl_idname = "likeness.view_photo"
    bl_label = "View Photo"
    bl_options = {"UNDO"}

    @classmethod
    def description(cls, context: Context, properties: bpy.types.OperatorProperties) -> str:
        return f"{properties.name}\n{cls.__doc__}"

    def run(self, context: Context) -> None:
        from ...scene.photos.viewport import look_through

        earlier = photo_in_view()
        if correcting := bool(earlier and head_of(earlier) and get_overlay(earlier)):
            set_overlay(self.photo(), 1.0)
        look_through(self.photo(), close=correcting)
        make_active(self.photo())


class LIKENESS_OT_remove_photo(NamesPhoto, Operator):
    """Remove this photo with its camera and landmarks"""

    bl_idname = "likeness.remove_photo"
    bl_label = "Remove Photo"
    bl_options = {"UNDO"}

    def run(self, context: Context) -> None:
        from ...tasks.photos.stands import remove_photo

        head = head_of(self.photo())
        remove_photo(self.photo())
        if others := photos_of(head):
            show_only(others[0])
        if successor := next(iter(others), head):
            make_active(successor)


class LIKENESS_FH_photo(bpy.types.FileHandler):
    bl_label = "Likeness Photo"
    bl_import_operator = LIKENESS_OT_add_photo.bl_idname
    bl_file_extensions = ";".join(PHOTO_SUFFIXES + RAW_SUFFIXES + CLIP_SUFFIXES)

    @classmethod
    def poll_drop(cls, context: Context) -> bool:
        return context.area is not None and context.area.type == "VIEW_3D"


CLASSES = (
    LIKENESS_OT_add_photo,
    LIKENESS_OT_adopt_photo,
    LIKENESS_OT_view_photo,
    LIKENESS_OT_remove_photo,
    LIKENESS_FH_photo,
)
