"""Materials as each file format can hold them."""

from contextlib import ExitStack
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Material, Object

from ..appearance.flattening import flat_material
from ..base.arrays import corner_vertices, read_values
from ..base.colours import from_working_space
from ..models.materials import COLOURS
from ..models.mouth import remove_enamel
from .side_files import texture_file
from .stand_in import lend_name


def prepare_materials(copy: Object, suffix: str, posed: bool, cleanup: ExitStack) -> None:
    """Give the copy materials of its own, under the originals' names, for files with this suffix.

    With `posed` the lines of the present expression are baked in, for a file that has no keys.
    """
    before = {*bpy.data.images, *bpy.data.materials}
    originals = [slot.material for slot in copy.material_slots]
    try:
        flatten_materials(copy, posed)
    finally:
        cleanup.callback(bpy.data.batch_remove, {*bpy.data.images, *bpy.data.materials} - before)
    for layer in copy.data.color_attributes:
        colours = read_values(layer.data, "color", 4)
        colours[:, :3] = np.maximum(from_working_space(colours[:, :3]), 0)
        layer.data.foreach_set("color", colours.ravel())
    plain: dict[Material, Material] = {}
    for slot, original in zip(copy.material_slots, originals, strict=True):
        if original:
            if original not in plain:
                plain[original] = _plain_material(slot.material, cleanup)
                lend_name(plain[original], original, cleanup)
            slot.material = plain[original]
    if suffix in (".glb", ".gltf"):
        _whiten_unused_colours(copy)


def flatten_materials(copy: Object, posed: bool = False) -> None:
    """Swap the skin's node group, which exporters misread, for images with Age and Masculine baked in."""
    flat = {one: flat_material(copy, one, posed) for one in {s.material for s in copy.material_slots} if one}
    for slot in copy.material_slots:
        slot.material = flat.get(slot.material) or slot.material


def _whiten_unused_colours(copy: Object) -> None:
    """glTF multiplies every material of a mesh by its vertex colours, which darkens the textured ones."""
    mesh = copy.data
    layer = mesh.color_attributes.get(COLOURS)
    if layer is None or not copy.material_slots:
        return
    uses = np.array([not slot.material or _reads_colours(slot.material) for slot in copy.material_slots])
    slots = np.minimum(read_values(mesh.polygons, "material_index", 1, np.int32)[:, 0], len(uses) - 1)
    shown = np.repeat(uses[slots], read_values(mesh.polygons, "loop_total", 1, np.int32)[:, 0])
    if shown.all():
        return
    colours = read_values(layer.data, "color", 4)
    colours = colours[corner_vertices(mesh)] if layer.domain == "POINT" else colours
    mesh.color_attributes.remove(layer)
    if shown.any():
        colours[~shown] = 1
        mesh.color_attributes.new(COLOURS, "FLOAT_COLOR", "CORNER").data.foreach_set("color", colours.ravel())
        mesh.color_attributes.active_color_name = mesh.color_attributes.default_color_name = COLOURS


def _reads_colours(material: Material) -> bool:
    nodes = material.node_tree.nodes if material.node_tree else ()
    return any(node.type in ("VERTEX_COLOR", "ATTRIBUTE") and node.outputs[0].is_linked for node in nodes)


def _plain_material(material: Material, cleanup: ExitStack) -> Material:
    plain = material.copy()
    cleanup.callback(bpy.data.materials.remove, plain)
    if plain.node_tree:
        remove_enamel(plain.node_tree)
    for node in plain.node_tree.nodes if plain.node_tree else ():
        if node.type == "BSDF_PRINCIPLED":
            colour = node.inputs["Base Color"]
            # FBX and OBJ materials cannot read a colour attribute, and fall back on this.
            shown = material.diffuse_color if colour.is_linked else colour.default_value
            colour.default_value = (*np.maximum(from_working_space(np.array(shown[:3])), 0), shown[3])
    return plain


def save_images(objects: list[Object], export: Path, cleanup: ExitStack) -> None:
    """Have the objects' own materials read files beside an .obj, whose exporter passes over packed images."""
    files: dict[bpy.types.Image, bpy.types.Image] = {}
    materials = dict.fromkeys(slot.material for obj in objects for slot in obj.material_slots)
    for node in (node for one in materials if one and one.node_tree for node in one.node_tree.nodes):
        if node.type == "TEX_IMAGE" and node.image and all(node.image.size):
            if node.image not in files:
                files[node.image] = _as_file(node.image, export, cleanup)
            node.image = files[node.image]


def _as_file(image: bpy.types.Image, export: Path, cleanup: ExitStack) -> bpy.types.Image:
    name = Path(image.name).stem
    if image.packed_file and image.file_format in ("JPEG", "PNG") and not image.is_dirty:
        file = texture_file(export, name, ".jpg" if image.file_format == "JPEG" else ".png")
        file.write_bytes(image.packed_file.data)
    else:
        pixels = np.empty(len(image.pixels), np.float32)
        image.pixels.foreach_get(pixels)
        is_data = image.colorspace_settings.is_data
        saved = bpy.data.images.new(
            name, *image.size, alpha=True, float_buffer=image.is_float, is_data=is_data
        )
        cleanup.callback(bpy.data.images.remove, saved)
        saved.pixels.foreach_set(pixels)
        saved.save(filepath=str(file := texture_file(export, name, ".png")))
    loaded = bpy.data.images.load(str(file))
    cleanup.callback(bpy.data.images.remove, loaded)
    return loaded


def has_normal_map(obj: Object) -> bool:
    trees = (slot.material.node_tree for slot in obj.material_slots if slot.material)
    return any(node.type == "NORMAL_MAP" for tree in trees if tree for node in tree.nodes)
