"""Learning a model, reviewing its heads, and putting it to use."""

from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)
from bpy.types import Context, Object

from ..engine.choices import LEARNED_COMPONENTS, LEARNING_METHODS, MOST_COMPONENTS, MOST_ROUNDS
from ..engine.errors import LikenessError
from ..engine.files.text import plain_text
from ..engine.progress import Job
from ..scene.base.paths import user_path
from .base.mixins import PicksFile, file_filter, path_property
from .base.operator import JobOperator, menu_items
from .models.preferences import prefer_model

_SOURCES = [
    ("FOLDER", "Folder", "A file for each head or scan"),
    ("COLLECTION", "Collection", "An object for each head or scan"),
    ("KEYS", "Shape Keys", "One mesh, with a shape key for each head"),
]


class LikenessLearnedHead(bpy.types.PropertyGroup):
    use: BoolProperty(name="Use", description="Learn from this head next time", default=True)
    remark: StringProperty(name="Remark")
    skipped: BoolProperty(name="Skipped")


def _has_keys(_: Any, obj: Object) -> bool:
    return obj.type == "MESH" and obj.data.shape_keys is not None


def _forget_review(settings: Any, _: Context) -> None:
    settings.heads.clear()


class LikenessLearning(bpy.types.PropertyGroup):
    source: EnumProperty(name="From", items=_SOURCES, update=_forget_review)
    folder: path_property(
        "DIR_PATH", name="Heads", description="Of heads or raw scans", update=_forget_review
    )
    collection: PointerProperty(name="Heads", type=bpy.types.Collection, update=_forget_review)
    mesh: PointerProperty(name="Mesh", type=Object, poll=_has_keys, update=_forget_review)
    output: path_property(
        "FILE_PATH", name="Save As", description="The model's .npz; its report goes beside it"
    )
    labels: path_property(
        "FILE_PATH", name="Labels", description="A CSV with a row for each head, for attribute sliders"
    )
    method: EnumProperty(name="Method", items=menu_items(LEARNING_METHODS))
    rounds: IntProperty(
        name="Rounds", description="Of bootstrapping the flow", default=2, min=0, max=MOST_ROUNDS
    )
    components: IntProperty(
        name="Components", description="At most", default=LEARNED_COMPONENTS, min=1, max=MOST_COMPONENTS
    )
    expressions: StringProperty(
        name="Expressions", description="Keys or files that are expressions, beside ARKit's: smile*, blink"
    )
    align: BoolProperty(
        name="Align", description="Turn this off to keep a neck seam that all heads share", default=True
    )
    wavelets: BoolProperty(
        name="Wavelets", description="Also train the wavelet model that fits and tracks scans on these heads"
    )

    # What the last run gave.
    model: path_property("FILE_PATH")
    summary: StringProperty()
    notes: StringProperty()
    heads: CollectionProperty(type=LikenessLearnedHead)
    active: IntProperty(name="Head")


class LIKENESS_OT_learn_model(JobOperator):
    """Learn a model from the heads or scans, and write it with a report. A cancelled run resumes"""

    bl_idname = "likeness.learn_model"
    bl_label = "Learn Model"
    bl_options = {"UNDO"}

    def job(self, context: Context) -> Job[str | None]:
        from ..scene.learning.sets import training_set
        from ..tasks.learning import Options, learn_model_job

        settings = context.scene.likeness_learning
        source = {"FOLDER": settings.folder, "COLLECTION": settings.collection, "KEYS": settings.mesh}[
            settings.source
        ]
        if not source:
            raise LikenessError("There is nothing to learn from; choose a folder, a collection or a mesh")
        if not settings.output or user_path(settings.output).is_dir():
            raise LikenessError("The model has no file name; give one under Save As")
        patterns = [pattern.strip() for pattern in settings.expressions.split(",") if pattern.strip()]
        present = {head.name for head in training_set(source, patterns).heads}
        options = Options(
            settings.method,
            settings.rounds if settings.method == "flow" else None,
            settings.components,
            settings.labels,
            patterns,
            [head.name for head in settings.heads if not head.use and head.name in present],
            align=settings.align,
            wavelets=settings.wavelets,
        )
        summary = yield from learn_model_job(source, bpy.path.ensure_ext(settings.output, ".npz"), options)
        _show_review(settings, summary)
        if troubled := sum(bool(head.remark) and head.use for head in settings.heads):
            self.report({"WARNING"}, f"{settings.summary}; look at the {troubled} marked in the list")
            return None
        return settings.summary


def _show_review(settings: Any, summary: dict[str, Any]) -> None:
    remarks = {head.name: head.remark for head in settings.heads if head.name in summary["left_out"]}
    remarks = dict.fromkeys(summary["left_out"], "") | remarks | summary["skipped"]
    remarks |= {head["name"]: "; ".join(head["faults"]) for head in summary["heads"]}
    settings.heads.clear()
    for name in sorted(remarks, key=lambda name: not remarks[name]):
        row = settings.heads.add()
        row.name, row.remark = name, plain_text(remarks[name])
        row.use, row.skipped = name not in summary["left_out"], name in summary["skipped"]
    settings.model, settings.active, settings.notes = summary["model"], 0, "\n".join(summary["notes"])
    settings.summary = f"{summary['components']} components from {len(summary['heads'])} heads"


class LIKENESS_OT_use_model(PicksFile, JobOperator):
    """Make new heads and reconstructions with this model, and add its average head"""

    bl_idname = "likeness.use_model"
    bl_label = "Use Model"

    filter_glob: file_filter(".npz", ".h5", ".zip")

    def job(self, context: Context) -> Job[str]:
        from ..scene.models.opening import opening_model
        from ..tasks.models.heads import new_head

        if not self.filepath:
            raise LikenessError("No model was chosen; choose its .npz file")
        model = yield from opening_model(self.filepath)
        self.present(new_head(model=model))
        prefer_model(user_path(self.filepath))
        return f"New heads are made of {model.name}"


def register() -> None:
    bpy.types.Scene.likeness_learning = PointerProperty(type=LikenessLearning)


def unregister() -> None:
    del bpy.types.Scene.likeness_learning


CLASSES = (LikenessLearnedHead, LikenessLearning, LIKENESS_OT_learn_model, LIKENESS_OT_use_model)
