"""The Batch button."""

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty, PointerProperty
from bpy.types import Context

from ..engine.choices import BATCH_FORMATS
from ..engine.errors import LikenessError
from ..engine.progress import Job
from .base.mixins import path_property
from .base.operator import JobOperator


class BatchSettings:
    folder: path_property(
        "DIR_PATH", name="Photos", description="A photo is one person; a subfolder is one person's views"
    )
    output: path_property("DIR_PATH", name="Heads", description="Where the heads and the summary go")
    format: EnumProperty(name="Format", items=[(name, f".{name}", "") for name in BATCH_FORMATS])
    jobs: IntProperty(name="Jobs", description="Worker processes; 0 for one on each core, up to 8", min=0)
    neutral: BoolProperty(name="Neutral Expression", description="Drop each photo's expression")
    texture: BoolProperty(name="Texture", description="Bake the photos into a texture")
    hair: BoolProperty(name="Hair", description="Grow the hair, brows and beard of the photos")
    refine: BoolProperty(
        name="Refine", description="Improve each fit against the pixels; several times slower"
    )


class LikenessBatch(BatchSettings, bpy.types.PropertyGroup):
    pass


class LIKENESS_OT_batch(BatchSettings, JobOperator):
    """Make a head for every person in a folder, in the background. Run it again to resume"""

    bl_idname = "likeness.batch"
    bl_label = "Run Batch"
    bl_options = set()
    uses_scene = False

    def job(self, context: Context) -> Job[str | None]:
        from ..tasks.batch import batch_job

        if not (self.folder and self.output):
            raise LikenessError("The batch has no folders; choose one for the photos and one for the heads")
        options = {"neutral": self.neutral, "texture": self.texture, "hair": self.hair, "refine": self.refine}
        rows = yield from batch_job(self.folder, self.output, self.format, options, jobs=self.jobs or None)
        if failed := sum(row["status"] != "ok" for row in rows):
            self.report({"WARNING"}, f"{failed} of {len(rows)} failed; summary.csv says why")
            return None
        return f"{len(rows)} heads are in {self.output}"


def register() -> None:
    bpy.types.Scene.likeness_batch = PointerProperty(type=LikenessBatch)


def unregister() -> None:
    del bpy.types.Scene.likeness_batch


CLASSES = (LikenessBatch, LIKENESS_OT_batch)
