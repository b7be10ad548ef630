"""Tracking a video, a phone's take or a sequence of scans."""

from pathlib import Path

from bpy.props import BoolProperty, EnumProperty, FloatProperty
from bpy.types import Context, Object

from ..engine.choices import SCAN_SUFFIXES, UNITS
from ..engine.progress import Job
from ..scene.base.records import active_head
from ..scene.motion.notes import TAKE_SUFFIXES, track_warnings
from .base.mixins import PicksFile, file_filter
from .base.operator import JobOperator, menu_items


class Keys(JobOperator):
    fps: FloatProperty(
        name="Frame Rate",
        description="0 is the video's or the take's own, or else the scene's",
        min=0,
        max=1000,
        precision=3,
    )
    rig: BoolProperty(name="Armature", description="Add an armature first, so that the shoulders stay")

    def tracked(self, head: Object, in_place: bool) -> str | None:
        self.present(head, in_place)
        return None if track_warnings(head) else "The face was tracked in every frame"


class Tracks(Keys):
    smoothing: FloatProperty(
        name="Smoothing", description="How firmly a still face is held; 0 is none", default=1, min=0, max=10
    )


class LIKENESS_OT_track_video(PicksFile, Tracks):
    """Key the active head's expressions and pose from a video or numbered pictures; with no head, make one"""

    bl_idname = "likeness.track_video"
    bl_label = "Track Video"

    filter_movie: BoolProperty(default=True, options={"HIDDEN"})
    filter_image: BoolProperty(default=True, options={"HIDDEN"})
    filter_folder: BoolProperty(default=True, options={"HIDDEN"})

    def job(self, context: Context) -> Job[str | None]:
        from ..scene.photos.viewport import look_at_clip
        from ..tasks.motion import is_take, track_video_job

        head = yield from track_video_job(
            self.filepath, active_head(), self.fps or None, self.smoothing, rig=self.rig
        )
        if self.options.is_invoke and not is_take(Path(self.filepath)):
            look_at_clip(head)
        return self.tracked(head, True)


class LIKENESS_OT_track_take(PicksFile, Keys):
    """Key the active head from the CSV file of a Live Link Face take; with no head, make one"""

    bl_idname = "likeness.track_take"
    bl_label = "Import Live Link Take"

    filter_glob: file_filter(*TAKE_SUFFIXES)

    def job(self, context: Context) -> Job[str | None]:
        from ..tasks.motion import track_take_job

        onto = active_head()
        head = yield from track_take_job(self.filepath, onto, self.fps or None, rig=self.rig)
        return self.tracked(head, onto is not None)


class LIKENESS_OT_track_scans(PicksFile, Tracks):
    """Make an animated head from a folder with a scan for each frame"""

    bl_idname = "likeness.track_scans"
    bl_label = "Track Scans"

    filter_glob: file_filter(*SCAN_SUFFIXES)
    keep_frame: BoolProperty(name="On the Scans", description="Leave the head on the scans, in their units")
    unit: EnumProperty(name="Unit", items=menu_items(UNITS))
    wavelets: BoolProperty(
        name="Wavelets", description="Add keys for movement that the expression keys miss. Slower"
    )

    def job(self, context: Context) -> Job[str | None]:
        from ..tasks.motion import track_scans_job

        job = track_scans_job(
            self.filepath,
            self.fps or None,
            self.smoothing,
            self.keep_frame,
            self.unit,
            wavelets=self.wavelets,
            rig=self.rig,
        )
        return self.tracked((yield from job), self.keep_frame)


CLASSES = (LIKENESS_OT_track_video, LIKENESS_OT_track_take, LIKENESS_OT_track_scans)
