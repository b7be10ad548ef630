"""A head as glTF, FBX or OBJ through Blender's exporters: metres, Y up, looking along +Z."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Material, Object, ShaderNodeTexImage

from ...engine.errors import LikenessError
from ...engine.files.storage import staged
from ...engine.models.morphable import MorphableModel
from ..base.console import silence
from ..editing.baking import baked_copy, remove_copy


def export_head(head: Object, model: MorphableModel, path: Path) -> None:
    """The scene is left as it was."""
    suffix = path.suffix.lower()
    with staged(path) as scratch, ExitStack() as cleanup:
        copy = baked_copy(head, model, keep_keys=suffix != ".obj")
        cleanup.callback(remove_copy, copy)
        _stand_alone(copy, head, cleanup)
        if suffix in (".fbx", ".obj"):
            for slot in copy.material_slots:
                if slot.material:
                    slot.material = _plain_material(slot.material, scratch, cleanup)
        cleanup.enter_context(_only_selected([copy, copy.parent] if copy.parent else [copy]))
        # The exporters append their own suffix to one in capitals.
        target = scratch.absolute().with_suffix(suffix)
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
    """The glTF exporter loads its many modules when it first runs; this runs it on an empty scene."""
    if EXPORTERS.get(path.suffix.lower()) is _write_gltf and not bpy.context.scene.objects:
        with tempfile.TemporaryDirectory() as folder, silence(), suppress(RuntimeError, AttributeError):
            bpy.ops.export_scene.gltf(filepath=str(Path(folder, "nothing.glb")))


def _is_animated(copy: Object) -> bool:
    owners = (copy, copy.data.shape_keys)
    return any(owner and owner.animation_data and owner.animation_data.action for owner in owners)


def _write_gltf(copy: Object, path: str) -> None:
    bpy.ops.export_scene.gltf(
        filepath=path,
        export_format="GLB" if path.endswith(".glb") else "GLTF_SEPARATE",
        use_selection=True,
        use_active_scene=True,
        export_morph_normal=False,  # they triple the time and quadruple the file, for a subtle gain
        export_animations=_is_animated(copy),
        export_animation_mode="ACTIVE_ACTIONS",
    )


def _write_fbx(copy: Object, path: str) -> None:
    bpy.ops.export_scene.fbx(
        filepath=path,
        use_selection=True,
        use_mesh_modifiers=False,
        apply_unit_scale=False,
        apply_scale_options="FBX_SCALE_ALL",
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


def _stand_alone(copy: Object, head: Object, cleanup: ExitStack) -> None:
    """Put the copy in the scene, where the head is and under its name."""
    scene = bpy.context.scene
    bpy.context.view_layer.update()
    copy.modifiers.clear()  # the exporters drop the shape keys of a mesh whose modifiers they apply
    copy.hide_viewport = copy.hide_select = copy.hide_render = False
    if copy.parent:
        copy.parent, copy.matrix_world = None, head.matrix_world
    scene.collection.objects.link(copy)
    for stand_in, original in ((copy, head), (copy.data, head.data)):
        _lend_name(stand_in, original, cleanup)
    if scene.unit_settings.scale_length != 1:
        copy.parent = metres = bpy.data.objects.new("Metres", None)
        cleanup.callback(bpy.data.objects.remove, metres)
        metres.scale = (scene.unit_settings.scale_length,) * 3
        copy.matrix_parent_inverse.identity()
        scene.collection.objects.link(metres)


def _lend_name(stand_in: bpy.types.ID, original: bpy.types.ID, cleanup: ExitStack) -> None:
    def swap() -> None:
        first, second = stand_in.name, original.name
        stand_in.name = "Likeness stand-in"
        original.name, stand_in.name = first, second

    if original.is_editable:
        swap()
        cleanup.callback(swap)


def _plain_material(material: Material, beside: Path, cleanup: ExitStack) -> Material:
    """A flat colour in place of the colour attribute, and for OBJ image files in place of packed images."""
    plain = material.copy()
    cleanup.callback(bpy.data.materials.remove, plain)
    _lend_name(plain, material, cleanup)
    for node in plain.node_tree.nodes if plain.node_tree else ():
        if node.type == "BSDF_PRINCIPLED" and (colour := node.inputs["Base Color"]).is_linked:
            colour.default_value = material.diffuse_color
        if node.type == "TEX_IMAGE" and node.image and beside.suffix.lower() == ".obj":
            _use_file(node, beside, cleanup)
    return plain


def _use_file(node: ShaderNodeTexImage, beside: Path, cleanup: ExitStack) -> None:
    image = node.image
    if not all(image.size):  # its file is missing
        return
    name = bpy.path.clean_name(f"{beside.stem}_{Path(image.name).stem}")
    file = beside.absolute().with_name(name + (".jpg" if image.file_format == "JPEG" else ".png"))
    if image.packed_file and image.file_format in ("JPEG", "PNG") and not image.is_dirty:
        file.write_bytes(image.packed_file.data)
    else:
        pixels = np.empty(len(image.pixels), np.float32)
        image.pixels.foreach_get(pixels)
        saved = bpy.data.images.new(name, *image.size, float_buffer=image.is_float)
        cleanup.callback(bpy.data.images.remove, saved)
        saved.pixels.foreach_set(pixels)
        file = file.with_suffix(".png")
        saved.save(filepath=str(file))
    node.image = bpy.data.images.load(str(file))
    cleanup.callback(bpy.data.images.remove, node.image)


@contextmanager
def _only_selected(objects: list[Object]) -> Iterator[None]:
    layer = bpy.context.view_layer
    layer.update()
    selected, active = list(layer.objects.selected), layer.objects.active
    for obj in (*selected, *objects):
        obj.select_set(obj in objects)
    try:
        with bpy.context.temp_override(selected_objects=objects):  # local view would hide them
            yield
    finally:
        for obj in selected:
            obj.select_set(True)
        layer.objects.active = active
