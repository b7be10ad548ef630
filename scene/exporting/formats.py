"""A head as glTF, FBX or OBJ through Blender's exporters: metres, Y up, looking along +Z."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Object

from ...engine.errors import LikenessError, warn_user
from ...engine.exporting.character import with_keys_renamed
from ...engine.exporting.fbx import mended_fbx
from ...engine.exporting.gltf import VERTEX_NUMBER, animated_gltf
from ...engine.exporting.gltf_file import Glb
from ...engine.exporting.options import ExportOptions
from ...engine.files.storage import staged
from ...engine.models.morphable import MorphableModel
from ...engine.rigging.visemes import VRCHAT_NAMES
from ..base.bones import armature_of
from ..base.console import silence
from ..base.records import BAKED, make_active, start_record
from ..base.units import to_scene
from ..hair.records import hair_of
from .attachments import find_attachments
from .baking import baked_copy, slider_offsets
from .blend import save_blend
from .losses import export_warnings
from .materials import (
    give_alpha_own_images,
    has_normal_map,
    pack_unsaved_images,
    prepare_materials,
    save_images,
)
from .meshes import METRES
from .placeholders import swap_in_placeholders
from .playback import STILL, keeping_unkeyed, record_playback, stepping_through_frames
from .posing import pose_stand_ins
from .side_files import texture_file
from .stand_in import StandIns, stand_in_for
from .temporary import duplicate, lend_name, remove_copy


def export_head(head: Object, model: MorphableModel | None, path: Path, options: ExportOptions) -> None:
    """Write a head of `model`, or with None a baked copy. The scene is left as it was."""
    suffix = path.suffix.lower()
    with staged(path) as scratch, ExitStack() as cleanup:
        # The exporters append their own suffix to one in capitals.
        target = scratch.absolute().with_suffix(suffix)
        stand_ins = _prepare(head, model, suffix, options, cleanup)
        if stand_ins.character.take and suffix == ".fbx":
            cleanup.enter_context(stepping_through_frames(head))
        try:
            EXPORTERS[suffix](stand_ins, target, cleanup)
        except (RuntimeError, AttributeError) as error:
            _raise_if_disk_failed(str(error))
            cause = str(error).strip().splitlines()[-1]
            raise LikenessError(
                f"Blender could not export {path.name} ({cause}); try another format"
            ) from error
        target.rename(scratch)


def _raise_if_disk_failed(message: str) -> None:
    """Raise an exporter's `OSError` again, which Blender has turned into text. `staged` explains it."""
    if found := re.search(r"\[Errno (\d+)\]", message):
        raise OSError(int(found[1]), os.strerror(int(found[1])))


def save_with_copy(head: Object, model: MorphableModel | None, path: Path, options: ExportOptions) -> None:
    """Save the open file with what an export would hold in it, and with the head hidden beside that."""
    with ExitStack() as cleanup:
        worn = find_attachments(head)
        stand_ins = _prepare(head, model, ".blend", options, cleanup)
        top, *_ = pose_stand_ins(stand_ins, cleanup)
        start_record(stand_ins.objects[0], BAKED, unit=METRES)
        top.delta_scale = (1 / bpy.context.scene.unit_settings.scale_length,) * 3
        for obj in filter(None, (head, armature_of(head), *hair_of(head).values(), *worn)):
            for switch in ("hide_viewport", "hide_render") if obj.is_editable else ():
                cleanup.callback(setattr, obj, switch, getattr(obj, switch))
                setattr(obj, switch, True)
        make_active(stand_ins.objects[0])
        save_blend(path)


def _prepare(
    head: Object, model: MorphableModel | None, suffix: str, options: ExportOptions, cleanup: ExitStack
) -> StandIns:
    """Closing `cleanup` leaves the scene as it was."""
    keys = head.data.shape_keys
    if options.vrchat and not (keys and VRCHAT_NAMES.keys() & set(keys.key_blocks.keys())):
        raise LikenessError(f"{head.name} has no speech shapes to name for VRChat; add them first")
    bpy.context.view_layer.update()
    cleanup.enter_context(keeping_unkeyed(head))
    cleanup.enter_context(_keeping_selection())
    copy = duplicate(head) if model is None else baked_copy(head, model)
    cleanup.callback(remove_copy, copy)
    sliders = slider_offsets(head, model, copy, options.sliders)
    playback = STILL if suffix == ".obj" else record_playback(head)
    for warning in export_warnings(copy, head, playback, sliders):
        warn_user(warning)
    lend_name(copy, head, cleanup)
    lend_name(copy.data, head.data, cleanup)
    prepare_materials(copy, suffix, suffix == ".obj" and not options.rest, cleanup)
    objects, character = stand_in_for(copy, head, playback, sliders, options, suffix, cleanup)
    return StandIns(objects, with_keys_renamed(character, VRCHAT_NAMES if options.vrchat else {}))


def load_exporter(path: Path) -> None:
    """Warm up the glTF exporter on an empty scene, since it loads its many modules when it first runs."""
    if EXPORTERS.get(path.suffix.lower()) is _write_gltf and not bpy.context.scene.objects:
        with tempfile.TemporaryDirectory() as folder, silence(), suppress(RuntimeError, AttributeError):
            bpy.ops.export_scene.gltf(filepath=str(Path(folder, "nothing.glb")))


def _write_gltf(stand_ins: StandIns, path: Path, cleanup: ExitStack) -> None:
    for obj in stand_ins.objects:
        numbers = obj.data.attributes.new(VERTEX_NUMBER, "FLOAT", "POINT").data
        numbers.foreach_set("value", np.arange(len(numbers), dtype=np.float32))
    files = swap_in_placeholders(stand_ins.objects, cleanup)
    with _selecting(stand_ins.objects):
        bpy.ops.export_scene.gltf(
            filepath=str(file := path.with_suffix(".glb")),
            export_format="GLB",
            use_selection=True,
            use_active_scene=True,
            export_tangents=any(map(has_normal_map, stand_ins.objects)),
            export_attributes=True,
            export_animations=False,
            export_skins=False,
        )
    still = Glb(file.read_bytes())
    file.unlink()
    images = [files.get(image.name, image) for image in still.images()]
    writer = animated_gltf(still, stand_ins.character)
    if path.suffix == ".glb":
        writer.write_glb(path, images)
    else:
        writer.write_separate(path, images, partial(texture_file, path))


def _write_fbx(stand_ins: StandIns, path: Path, cleanup: ExitStack) -> None:
    for obj in stand_ins.objects:
        obj.show_only_shape_key = True  # or each frame would mix the keys, which the exporter does not need
    pack_unsaved_images(stand_ins.objects, cleanup)
    give_alpha_own_images(stand_ins.objects, cleanup)
    with _selecting(pose_stand_ins(stand_ins, cleanup, show_default=True)):
        bpy.ops.export_scene.fbx(
            filepath=str(path),
            use_selection=True,
            use_mesh_modifiers=False,
            apply_unit_scale=False,
            apply_scale_options="FBX_SCALE_ALL",
            use_tspace=any(map(has_normal_map, stand_ins.objects)),
            mesh_smooth_type="FACE",
            add_leaf_bones=False,
            path_mode="COPY",
            embed_textures=True,
            bake_anim=stand_ins.character.take is not None,
            bake_anim_use_all_actions=False,
            bake_anim_use_nla_strips=False,
            bake_anim_simplify_factor=0.0,
        )

    def normals_of(name: str, vertices: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """A beard's keys have the same names as the head's, so a shape is known by its offsets too."""
        for morph in (mesh.morphs.get(name) for mesh in stand_ins.character.meshes.values()):
            fits = morph and vertices.max(initial=0) < len(morph.offsets)
            if morph and fits and np.allclose(to_scene(morph.offsets[vertices], METRES), offsets, 0, 1e-6):
                return to_scene(morph.normals[vertices], 1.0).round(3)
        return np.zeros_like(offsets)

    path.write_bytes(mended_fbx(path.read_bytes(), normals_of))


def _write_obj(stand_ins: StandIns, path: Path, cleanup: ExitStack) -> None:
    save_images(stand_ins.objects, path, cleanup)
    with _selecting(pose_stand_ins(stand_ins, cleanup)):
        bpy.ops.wm.obj_export(filepath=str(path), export_selected_objects=True, path_mode="STRIP")
    for file in (path, path.with_suffix(".mtl")):  # the exporter ignores a full disk, but this write will not
        with file.open("ab") as stream:
            stream.write(b"\n")


EXPORTERS = {".glb": _write_gltf, ".gltf": _write_gltf, ".fbx": _write_fbx, ".obj": _write_obj}


@contextmanager
def _keeping_selection() -> Iterator[None]:
    """Nothing is selected meanwhile."""
    layer = bpy.context.view_layer
    selected, active = list(layer.objects.selected), layer.objects.active
    for obj in selected:
        obj.select_set(False)
    try:
        yield
    finally:
        layer.update()
        for obj in selected:
            obj.select_set(True)
        layer.objects.active = active


@contextmanager
def _selecting(objects: list[Object]) -> Iterator[None]:
    """Select them for an exporter, and silence it."""
    bpy.context.view_layer.update()
    for obj in objects:
        obj.select_set(True)
    with bpy.context.temp_override(selected_objects=objects), silence():  # local view would hide them
        yield
