"""A head as glTF, FBX or OBJ through Blender's exporters: metres, Y up, looking along +Z."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import bpy
from bpy.types import Object

from ...engine.errors import LikenessError, warn_user
from ...engine.files.storage import staged
from ...engine.models.morphable import MorphableModel
from ..base.console import silence
from .baking import animatable, baked_copy, duplicate, remove_copy
from .materials import has_normal_map, prepare_materials
from .playback import STILL, record_playback, stepping_through_frames
from .side_files import rename_gltf_textures
from .stand_in import export_warnings, lend_name, stand_in_for


def export_head(head: Object, model: MorphableModel | None, path: Path) -> None:
    """Write a head of `model`, or with None a baked copy. The scene is left as it was."""
    suffix = path.suffix.lower()
    with staged(path) as scratch, ExitStack() as cleanup:
        # The exporters append their own suffix to one in capitals.
        target = scratch.absolute().with_suffix(suffix)
        bpy.context.view_layer.update()
        copy = duplicate(head) if model is None else baked_copy(head, model)
        cleanup.callback(remove_copy, copy)
        playback = STILL if suffix == ".obj" else record_playback(head)
        for warning in export_warnings(copy, head, playback):
            warn_user(warning)
        lend_name(copy, head, cleanup)
        lend_name(copy.data, head.data, cleanup)
        prepare_materials(copy, target, cleanup)
        stand_in_for(copy, head, playback, cleanup)
        cleanup.enter_context(_only_selected(copy))
        if playback.moves:
            cleanup.enter_context(stepping_through_frames(head))
        try:
            with silence():
                EXPORTERS[suffix](copy, str(target))
        except (RuntimeError, AttributeError) as error:
            cause = str(error).strip().splitlines()[-1]
            raise LikenessError(
                f"Blender could not export {path.name} ({cause}); try another format"
            ) from error
        target.rename(scratch)


def load_exporter(path: Path) -> None:
    """Warm up the glTF exporter on an empty scene, since it loads its many modules when it first runs."""
    if EXPORTERS.get(path.suffix.lower()) is _write_gltf and not bpy.context.scene.objects:
        with tempfile.TemporaryDirectory() as folder, silence(), suppress(RuntimeError, AttributeError):
            bpy.ops.export_scene.gltf(filepath=str(Path(folder, "nothing.glb")))


def _is_animated(copy: Object) -> bool:
    return any(owner.animation_data for owner in animatable(copy))


def _write_gltf(copy: Object, path: str) -> None:
    bpy.ops.export_scene.gltf(
        filepath=path,
        export_format="GLB" if path.endswith(".glb") else "GLTF_SEPARATE",
        use_selection=True,
        use_active_scene=True,
        export_tangents=has_normal_map(copy),
        export_morph_normal=False,  # they triple the time and quadruple the file, for a subtle gain
        export_animations=_is_animated(copy),
        export_animation_mode="ACTIVE_ACTIONS",
    )
    if path.endswith(".gltf"):
        rename_gltf_textures(Path(path))


def _write_fbx(copy: Object, path: str) -> None:
    bpy.ops.export_scene.fbx(
        filepath=path,
        use_selection=True,
        use_mesh_modifiers=False,
        apply_unit_scale=False,
        apply_scale_options="FBX_SCALE_ALL",
        use_tspace=has_normal_map(copy),
        mesh_smooth_type="FACE",
        path_mode="COPY",
        embed_textures=True,
        bake_anim=_is_animated(copy),
        bake_anim_use_all_actions=False,
        bake_anim_use_nla_strips=False,
    )


def _write_obj(copy: Object, path: str) -> None:
    bpy.ops.wm.obj_export(filepath=path, export_selected_objects=True, path_mode="STRIP")


EXPORTERS = {".glb": _write_gltf, ".gltf": _write_gltf, ".fbx": _write_fbx, ".obj": _write_obj}


@contextmanager
def _only_selected(copy: Object) -> Iterator[None]:
    layer = bpy.context.view_layer
    layer.update()
    selected, active = list(layer.objects.selected), layer.objects.active
    for obj in (*selected, copy):
        obj.select_set(obj == copy)
    try:
        with bpy.context.temp_override(selected_objects=[copy]):  # local view would hide it
            yield
    finally:
        for obj in selected:
            obj.select_set(True)
        layer.objects.active = active
