"""Expression presets, baking, exporting, and restoring deleted keys."""

from pathlib import Path

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, StringProperty
from bpy.types import Context

from ..scene.records import active_head, make_active
from .base import Operator
from .mixins import NeedsHead, PicksFile, file_filter

FORMATS = [
    (".glb", "glTF", "One file with the expression keys, colours and textures, for game engines and the web"),
    (".fbx", "FBX", "One file with the expression keys and textures, for other 3D applications"),
    (".obj", "OBJ", "The head as it looks now, without keys; materials and textures go beside it"),
]


class LIKENESS_OT_set_expression(NeedsHead, Operator):
    """Set all expression sliders to this preset"""

    bl_idname = "likeness.set_expression"
    bl_label = "Expression Preset"

    preset: StringProperty(name="Preset", default="neutral", options={"HIDDEN"})
    strength: FloatProperty(name="Strength", default=1.0, min=0, max=1, subtype="FACTOR")

    def run(self, context: Context) -> None:
        from ..tasks.editing import set_expression

        set_expression(active_head(), self.preset, self.strength)


class LIKENESS_OT_bake_copy(NeedsHead, Operator):
    """Make a plain copy to rig, with only the expression keys, and hide this head"""

    bl_idname = "likeness.bake_copy"
    bl_label = "Bake a Copy"

    def run(self, context: Context) -> str:
        from ..tasks.editing import bake_copy
        from ..tasks.heads import current_head

        head = current_head()
        make_active(copy := bake_copy(head))
        head.hide_set(True)
        head.hide_render = True
        return f"Made {copy.name}; {head.name} is hidden"


class LIKENESS_OT_export_head(NeedsHead, PicksFile, Operator):
    """Write this head to a file, at life size, with UVs, materials, eyes and teeth"""

    bl_idname = "likeness.export_head"
    bl_label = "Export Head"
    bl_options = {"REGISTER"}

    format: EnumProperty(name="Format", items=FORMATS, options={"HIDDEN"})
    filter_glob: file_filter(".glb", ".gltf", ".fbx", ".obj")
    check_existing: BoolProperty(default=True, options={"HIDDEN"})

    def suggested_name(self) -> str:
        from ..tasks.heads import current_head

        return bpy.path.clean_name(current_head().name) + self.format

    def run(self, context: Context) -> str:
        from ..tasks.heads import save_head

        path = self.filepath if Path(self.filepath).suffix else self.filepath + self.format
        save_head(active_head(), path)
        return f"Saved {Path(path).name}"


class LIKENESS_OT_restore_keys(NeedsHead, Operator):
    """Add the deleted shape keys again, at 0. The head keeps its present shape"""

    bl_idname = "likeness.restore_keys"
    bl_label = "Restore Keys"

    def run(self, context: Context) -> str:
        from ..tasks.editing import restore_keys

        return f"Restored {len(restore_keys(active_head()))} shape keys"


CLASSES = (
    LIKENESS_OT_set_expression,
    LIKENESS_OT_bake_copy,
    LIKENESS_OT_export_head,
    LIKENESS_OT_restore_keys,
)
