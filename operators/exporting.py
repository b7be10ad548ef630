"""Exporting a head, and baking a plain copy of it."""

from pathlib import Path

import bpy
from bpy.props import BoolProperty, EnumProperty
from bpy.types import Context, Event, Object

from ..engine.exporting.options import RESOLUTIONS
from ..engine.progress import Job
from ..scene.base.records import BAKED, active_export, active_head, kind_of, make_active
from ..scene.scans.captures import active_scan
from .base.mixins import NeedsHead, PicksFile, file_filter
from .base.operator import JobOperator, Operator, menu_items

FORMATS = [
    (".glb", "glTF", "One file with keys, bones, animation and textures, for game engines and the web"),
    (".fbx", "FBX", "One file with keys, bones, animation and textures, for other 3D applications"),
    (".obj", "OBJ", "The head as it looks now, without keys; materials and textures go beside it"),
]


class LIKENESS_OT_bake_copy(NeedsHead, Operator):
    """Make a plain copy to rig, with only the expression keys, and hide this head"""

    bl_idname = "likeness.bake_copy"
    bl_label = "Bake a Copy"

    def run(self, context: Context) -> str:
        from ..tasks.editing import bake_copy
        from ..tasks.models.heads import current_head

        head = current_head()
        make_active(copy := bake_copy(head))
        head.hide_set(True)
        head.hide_render = True
        return f"Made {copy.name}; {head.name} is hidden"


class LIKENESS_OT_export_head(PicksFile, JobOperator):
    """Write this head or baked copy to a file, at life size, with UVs, materials, eyes and teeth"""

    bl_idname = "likeness.export_head"
    bl_label = "Export Head"
    bl_options = {"REGISTER"}

    format: EnumProperty(name="Format", items=FORMATS, options={"HIDDEN"})
    filter_glob: file_filter(".glb", ".gltf", ".fbx", ".obj")
    check_existing: BoolProperty(default=True, options={"HIDDEN"})
    resolution: EnumProperty(name="Resolution", items=menu_items(RESOLUTIONS), default="medium")
    sliders: BoolProperty(
        name="Sliders as Morph Targets",
        description="Add Age, Child, Masculine, Weight and Muscle as keys, so that a game can change them",
    )
    rest: BoolProperty(
        name="Resting Pose",
        description="Until its animation plays, the head has no expression and no bone is turned",
    )
    vrchat: BoolProperty(
        name="VRChat Speech Names",
        description="Name the speech shapes vrc.v_aa and so on, which VRChat finds by itself",
    )

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select a Likeness head, or a baked copy of one")
        return active_export() is not None

    def suggested_name(self) -> str:
        chosen: Object = active_export()
        return bpy.path.clean_name(chosen.name) + self.format

    def draw(self, context: Context) -> None:
        self.layout.label(text="Resolution")
        self.layout.row().prop(self, "resolution", expand=True)
        row = self.layout.row()
        row.enabled = self.format != ".obj" and kind_of(active_export()) != BAKED
        row.prop(self, "sliders")
        self.layout.prop(self, "rest")
        row = self.layout.row()
        row.enabled = self.format != ".obj" and _has_speech_shapes(active_export())
        row.prop(self, "vrchat")

    def job(self, context: Context) -> Job[str]:
        from ..tasks.exporting.progress import save_head_job

        path = self.filepath if Path(self.filepath).suffix else self.filepath + self.format
        chosen: Object = active_export()
        sliders = self.sliders and kind_of(chosen) != BAKED  # the dialog remembers its last choice
        vrchat = self.vrchat and _has_speech_shapes(chosen)
        yield from save_head_job(
            chosen, path, resolution=self.resolution, sliders=sliders, rest=self.rest, vrchat=vrchat
        )
        return f"Saved {chosen.name} as {Path(path).name}"


def _has_speech_shapes(obj: Object | None) -> bool:
    keys = obj and obj.data.shape_keys
    return keys is not None and "viseme_aa" in keys.key_blocks


class LIKENESS_OT_transfer_face(JobOperator):
    """Give the selected character this head's face, as a shape key. Its eyes and teeth come along"""

    bl_idname = "likeness.transfer_face"
    bl_label = "Put Face on Character"

    expressions: BoolProperty(name="Expressions", description="Add the person's 52 ARKit keys too")
    texture: BoolProperty(
        name="Texture", description="Paint the person's skin into the character's UV map, in a new material"
    )

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select your character's mesh; with several heads in the scene, one of them too")
        return all(transfer_pair(context))

    def invoke(self, context: Context, event: Event) -> set[str]:
        return context.window_manager.invoke_props_dialog(self)

    def job(self, context: Context) -> Job[str]:
        from ..tasks.exporting.transfer import transfer_face_job

        head, character = transfer_pair(context)
        report = yield from transfer_face_job(head, character, self.expressions, self.texture)
        return f"{character[0].name} has the face of {head.name}, to within {report['distance_mm']:.1f} mm"


def transfer_pair(context: Context) -> tuple[Object, list[Object]]:
    """The head that gives its face, or None; and the selected meshes that take it, the active one first."""
    selected = context.selected_objects
    meshes = [obj for obj in selected if obj.type == "MESH" and kind_of(obj) is None]
    if not meshes and (marked := active_scan()) and context.object.type == "EMPTY":
        meshes = [marked]
    head = next((obj for obj in selected if kind_of(obj) == "head"), None) or active_head()
    return head, sorted(meshes, key=lambda obj: obj != context.object)


CLASSES = (LIKENESS_OT_bake_copy, LIKENESS_OT_export_head, LIKENESS_OT_transfer_face)
