"""Materials as each file format can hold them."""

import io
from contextlib import ExitStack
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Material, Object
from PIL import Image as Pillow

from ..appearance.flattening import flat_material
from ..base.arrays import corner_vertices, read_values
from ..base.colours import from_working_space
from ..base.records import local_copy
from ..models.materials import COLOURS
from ..models.mouth import remove_enamel
from ..models.nodes import principled
from ..photos.images import packed_image
from .node_baking import bake_colour_nodes, bake_vertex_colours, colour_source
from .side_files import texture_file
from .temporary import lend_name, removing_new


def prepare_materials(copy: Object, suffix: str, posed: bool, cleanup: ExitStack) -> None:
    """Give the copy materials of its own, under the originals' names, for files with this suffix.

    With `posed` the lines of the present expression are baked in, for a file that has no keys.
    """
    originals = [slot.material for slot in copy.material_slots]
    with removing_new(cleanup, "images", "materials"):
        flatten_materials(copy, posed)
        flat = dict(zip(originals, (slot.material for slot in copy.material_slots), strict=True))
        own = {original: _plain_material(one) for original, one in flat.items() if one}
    for original, material in own.items():
        lend_name(material, original, cleanup)
    for slot, original in zip(copy.material_slots, originals, strict=True):
        slot.material = own.get(original)
    with removing_new(cleanup, "images"):
        bake_colour_nodes(copy)
        for layer in copy.data.color_attributes:
            colours = read_values(layer.data, "color", 4)
            colours[:, :3] = np.maximum(from_working_space(colours[:, :3]), 0)
            layer.data.foreach_set("color", colours.ravel())
        if suffix == ".fbx":
            _texture_vertex_colours(copy)
    for material in own.values():
        _set_flat_colour(material)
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


def _texture_vertex_colours(copy: Object) -> None:
    """Put the head's vertex colours into an image, for FBX.

    Of its readers, some ignore vertex colours, and others multiply every material by the first layer. So
    that layer is white, and the mesh's own follow it.
    """
    layers = copy.data.color_attributes
    if (layer := layers.get(COLOURS)) is None:
        return
    materials = dict.fromkeys(slot.material for slot in copy.material_slots if slot.material)
    readers = [material for material in materials if _reads_colours(material)]
    if readers and not bake_vertex_colours(copy, layer, readers):
        return
    white = ("White", "POINT", np.ones((len(copy.data.vertices), 4), np.float32))
    kept = [(one.name, one.domain, read_values(one.data, "color", 4)) for one in layers]
    for name, *_ in kept:
        layers.remove(layers[name])
    for name, domain, colours in (white, *kept):
        layers.new(name, "FLOAT_COLOR", domain).data.foreach_set("color", colours.ravel())


def _reads_colours(material: Material) -> bool:
    return getattr(colour_source(material), "type", None) in ("VERTEX_COLOR", "ATTRIBUTE")


def _plain_material(material: Material) -> Material:
    plain = local_copy(material)
    if plain.node_tree:
        remove_enamel(plain.node_tree)
    return plain


def _set_flat_colour(material: Material) -> None:
    """Set the colour that FBX and OBJ store. Readers multiply an image by it, and show it where none is."""
    if shader := material.node_tree and principled(material.node_tree):
        socket, source = shader.inputs["Base Color"], colour_source(material)
        shown = material.diffuse_color if source else socket.default_value
        shown = source.outputs[0].default_value if source and source.type == "RGB" else shown
        colour = np.maximum(from_working_space(np.array(shown[:3])), 0)
        socket.default_value = (1, 1, 1, 1) if source and source.type == "TEX_IMAGE" else (*colour, shown[3])


def give_alpha_own_images(objects: list[Object], cleanup: ExitStack) -> None:
    """Feed each material's Alpha from a white image with the alpha of its colour image, for FBX.

    Blender's exporter misses an alpha behind other nodes, and three.js reads opacity from the green channel.
    """
    masks: dict[bpy.types.Image, bpy.types.Image] = {}
    for material in dict.fromkeys(slot.material for obj in objects for slot in obj.material_slots):
        source = colour_source(material)
        image = getattr(source, "image", None)
        if not (source and image and source.outputs["Alpha"].is_linked and all(image.size)):
            continue
        if image not in masks:
            pixels = np.empty((*image.size[:][::-1], 4), np.float32)
            image.pixels.foreach_get(pixels.ravel())
            mask = Pillow.new("RGBA", tuple(image.size), "white")
            mask.putalpha(Pillow.fromarray(np.rint(255 * pixels[::-1, :, 3].clip(0, 1)).astype(np.uint8)))
            mask.save(stream := io.BytesIO(), "PNG", compress_level=1)
            masks[image] = packed_image(f"{bpy.path.clean_name(image.name)}_alpha", stream.getvalue())
            masks[image].filepath_raw = f"//{bpy.path.clean_name(masks[image].name)}.png"
            cleanup.callback(bpy.data.images.remove, masks[image])
        tree = material.node_tree
        node = tree.nodes.new("ShaderNodeTexImage")
        node.image, node.extension = masks[image], source.extension
        tree.links.new(node.outputs["Alpha"], principled(tree).inputs["Alpha"])


def save_images(objects: list[Object], export: Path, cleanup: ExitStack) -> None:
    """Have the objects' own materials read files beside an .obj, whose exporter passes over packed images."""
    files: dict[bpy.types.Image, bpy.types.Image] = {}
    for node in _image_nodes(objects):
        if node.image not in files:
            files[node.image] = _as_file(node.image, export, cleanup)
        node.image = files[node.image]


def _as_file(image: bpy.types.Image, export: Path, cleanup: ExitStack) -> bpy.types.Image:
    name = Path(image.name).stem
    if image.packed_file and image.file_format in ("JPEG", "PNG") and not image.is_dirty:
        file = texture_file(export, name, ".jpg" if image.file_format == "JPEG" else ".png")
        file.write_bytes(image.packed_file.data)
    else:
        _as_in_memory(image, cleanup).save(filepath=str(file := texture_file(export, name, ".png")))
    loaded = bpy.data.images.load(str(file))
    cleanup.callback(bpy.data.images.remove, loaded)
    return loaded


def _as_in_memory(image: bpy.types.Image, cleanup: ExitStack) -> bpy.types.Image:
    """Return a new image with this one's present pixels. Blender's own copy would read the file again."""
    pixels = np.empty(len(image.pixels), np.float32)
    image.pixels.foreach_get(pixels)
    is_data = image.colorspace_settings.is_data
    copy = bpy.data.images.new(
        image.name, *image.size, alpha=True, float_buffer=image.is_float, is_data=is_data
    )
    cleanup.callback(bpy.data.images.remove, copy)
    copy.pixels.foreach_set(pixels)
    return copy


def pack_unsaved_images(objects: list[Object], cleanup: ExitStack) -> None:
    """Have the materials read packed copies of painted and generated images: FBX embeds only files."""
    copies: dict[bpy.types.Image, bpy.types.Image] = {}
    for node in _image_nodes(objects):
        if (image := node.image) not in copies and (image.is_dirty or image.source == "GENERATED"):
            copy = copies[image] = _as_in_memory(image, cleanup)
            copy.filepath_raw = f"//{bpy.path.clean_name(copy.name)}.png"
            copy.pack()
        node.image = copies.get(image, image)


def _image_nodes(objects: list[Object]) -> list[bpy.types.Node]:
    materials = dict.fromkeys(slot.material for obj in objects for slot in obj.material_slots)
    nodes = (node for one in materials if one and one.node_tree for node in one.node_tree.nodes)
    return [node for node in nodes if node.type == "TEX_IMAGE" and node.image and all(node.image.size)]


def has_normal_map(obj: Object) -> bool:
    trees = (slot.material.node_tree for slot in obj.material_slots if slot.material)
    return any(node.type == "NORMAL_MAP" for tree in trees if tree for node in tree.nodes)
