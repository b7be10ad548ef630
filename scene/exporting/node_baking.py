"""Colours that a file format cannot read from a material, as images: nodes, and vertex colours."""

from contextlib import ExitStack

import bpy
import numpy as np
from bpy.types import Image, Material, Node, NodeSocket, Object

from ...engine.appearance.texturing.atlas import fits_one_texture, rasterise_flat
from ...engine.errors import warn_user
from ...engine.geometry.filters import nearest_covered
from ...engine.geometry.mesh import fan_corners
from ...engine.srgb import to_srgb
from ..appearance.textures import packed_map
from ..base.arrays import corner_vertices, read_values
from ..base.console import silence
from ..base.records import local_copy
from ..models.materials import COLOUR_NODE
from ..models.nodes import add_node, principled
from ..photos.images import photo_from_image

_SIZE, _LARGEST = 1024, 4096
_MARGIN_PIXELS = 16


def colour_source(material: Material | None) -> Node | None:
    """Return the node that feeds the material's Base Color, past any reroutes."""
    shader = material and material.node_tree and principled(material.node_tree)
    socket = shader.inputs["Base Color"] if shader else None
    while socket and (links := [link for link in socket.links if not link.is_muted]):
        if links[0].from_node.type != "REROUTE":
            return links[0].from_node
        socket = links[0].from_node.inputs[0]
    return None


def bake_colour_nodes(obj: Object) -> None:
    """Replace every colour that nodes compute by an image. The object's materials must be its own copies."""
    for material in filter(None, dict.fromkeys(slot.material for slot in obj.material_slots)):
        tree, source = material.node_tree, colour_source(material)
        if not len(corners := _triangle_corners(obj, [material])) or tree is None:
            continue
        if not _shows_one_shader(material):
            warn_user(
                f"The material {material.name} is exported as its Principled shader alone; "
                "wire that straight to the output, or bake the look into its Base Color"
            )
        if source is None or _is_readable(source):
            continue
        uvs = _render_uvs(obj)
        image = uvs is not None and fits_one_texture(uvs[corners]) and _baked_by_cycles(obj, material)
        if image:
            _show(material, image)
        else:
            warn_user(
                f"The colour nodes of {material.name} are left out; "
                f"give {obj.name} a UV map within one tile and enable Cycles, so that they can be baked"
            )


def bake_vertex_colours(obj: Object, layer: bpy.types.Attribute, materials: list[Material]) -> bool:
    """Have the materials show the colour attribute by one image. Return whether the UVs allowed that."""
    uvs, corners = _render_uvs(obj), _triangle_corners(obj, materials)
    if uvs is None or not len(corners) or not fits_one_texture(uvs[corners]):
        return False
    colours = read_values(layer.data, "color", 4)[:, :3]
    colours = colours[corner_vertices(obj.data)] if layer.domain == "POINT" else colours
    raster = rasterise_flat(uvs, corners, _SIZE)
    if not raster.mask.any():
        return False
    image = _packed(to_srgb(raster.points.on(colours))[nearest_covered(raster.mask)], f"{obj.name}_colours")
    for material in materials:
        _show(material, image)
    return True


def _is_readable(source: Node) -> bool:
    """Whether exporters read the node: a colour, vertex colours, or an image on a UV map."""
    if source.type != "TEX_IMAGE":
        return source.type in ("RGB", "VERTEX_COLOR", "ATTRIBUTE")
    places = [link.from_socket for link in source.inputs["Vector"].links]
    return source.projection == "FLAT" and all(socket.name == "UV" for socket in places)


def _shows_one_shader(material: Material) -> bool:
    outputs = [node for node in material.node_tree.nodes if node.type == "OUTPUT_MATERIAL"]
    shaders = [link.from_node for node in outputs for link in node.inputs["Surface"].links]
    return not shaders or any(node.type in ("BSDF_PRINCIPLED", "REROUTE") for node in shaders)


def _render_uvs(obj: Object) -> np.ndarray | None:
    layer = next((one for one in obj.data.uv_layers if one.active_render), None)
    return None if layer is None else read_values(layer.uv, "vector", 2)


def _triangle_corners(obj: Object, materials: list[Material]) -> np.ndarray:
    """Return (triangles, 3) corners of the polygons that have these materials."""
    sizes, slots = (
        read_values(obj.data.polygons, field, 1, np.int32)[:, 0] for field in ("loop_total", "material_index")
    )
    own = [number for number, slot in enumerate(obj.material_slots) if slot.material in materials]
    return fan_corners(sizes)[np.repeat(np.isin(slots, own), sizes - 2)]


def _baked_by_cycles(obj: Object, material: Material) -> Image | None:
    """Bake what feeds Base Color as an emission, in a scene of its own. Return None if Cycles is off."""
    sizes = [max(node.image.size) for node in material.node_tree.nodes if getattr(node, "image", None)]
    size = min(max(_SIZE, *sizes, 0), _LARGEST)
    with ExitStack() as cleanup:
        scene, copy = bpy.data.scenes.new("Likeness"), local_copy(obj)
        copy.data, target = obj.data.copy(), bpy.data.images.new("Likeness", size, size)
        emitting = material.copy()
        cleanup.callback(bpy.data.batch_remove, [scene, copy, copy.data, target, emitting])
        _emit(principled(emitting.node_tree).inputs["Base Color"].links[0].from_socket, target)
        _keep_only(copy, material, emitting)
        scene.collection.objects.link(copy)
        layer = scene.view_layers[0]
        layer.objects.active = copy
        selection = {"selected_objects": [copy], "active_object": copy, "object": copy}
        try:
            scene.render.engine = "CYCLES"
            scene.cycles.samples = 1
            copy.select_set(True, view_layer=layer)
            uv_map = next(one.name for one in copy.data.uv_layers if one.active_render)
            with bpy.context.temp_override(scene=scene, view_layer=layer, **selection), silence():
                bpy.ops.object.bake(type="EMIT", margin=_MARGIN_PIXELS, margin_type="EXTEND", uv_layer=uv_map)
        except (TypeError, RuntimeError):
            return None
        pixels = np.asarray(photo_from_image(target).image)
    return _packed(pixels, f"{material.name}_colour")


def _emit(colour: NodeSocket, target: Image) -> None:
    tree = colour.id_data
    for node in [one for one in tree.nodes if one.type == "OUTPUT_MATERIAL"]:
        tree.nodes.remove(node)
    emission, output, image = (
        tree.nodes.new(f"ShaderNode{kind}") for kind in ("Emission", "OutputMaterial", "TexImage")
    )
    tree.links.new(colour, emission.inputs["Color"])
    tree.links.new(emission.outputs[0], output.inputs["Surface"])
    image.image, image.select, tree.nodes.active = target, True, image


def _keep_only(copy: Object, material: Material, emitting: Material) -> None:
    """Leave the bare mesh with one material. The other polygons are moved off the image."""
    mesh = copy.data
    copy.modifiers.clear()
    copy.constraints.clear()
    copy.parent, copy.hide_viewport, copy.hide_render, copy.hide_select = None, False, False, False
    own = np.zeros(len(mesh.loops), bool)
    own[_triangle_corners(copy, [material])] = True
    layer = next(one for one in mesh.uv_layers if one.active_render)
    layer.uv.foreach_set("vector", np.where(own[:, None], read_values(layer.uv, "vector", 2), -1).ravel())
    for slot in copy.material_slots:
        slot.material = emitting


def _packed(pixels: np.ndarray, name: str) -> Image:
    image = packed_map("texture", pixels)
    image.name = bpy.path.clean_name(name)
    image.filepath_raw = f"//{bpy.path.clean_name(image.name)}.jpg"
    return image


def _show(material: Material, image: Image) -> None:
    tree = material.node_tree
    if earlier := tree.nodes.get(COLOUR_NODE):
        earlier.name = "Before Baking"
    node = tree.nodes.active = add_node(tree, "ShaderNodeTexImage", COLOUR_NODE, -300, 600)
    node.image, node.extension = image, "EXTEND"
    tree.links.new(node.outputs["Color"], principled(tree).inputs["Base Color"])
