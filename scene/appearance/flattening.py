"""The skin's material as one Principled shader with plain images, as exporters need it."""

import bpy
import numpy as np
from bpy.types import Material, NodeTree, Object

from ...engine.appearance.skin.changes import Weights, specular_level
from ...engine.appearance.skin.chart import Chart
from ...engine.appearance.skin.flattening import SkinImages, SkinMesh, flatten
from ...engine.appearance.texturing.atlas import fits_one_texture
from ...engine.errors import warn_user
from ...engine.geometry.mesh import fan_corners
from ..base.arrays import corner_vertices, read_attribute, read_values
from ..base.colours import from_working_space
from ..models.materials import COLOUR_NODE, COLOURS, MAP_NODES, remove_skin_group, show_images
from ..models.skin import GROUP_NODE, PREFIX, present_weights
from ..photos.images import photo_from_image
from .textures import packed_map

# The least weights that are worth new images. An untextured head goes on having none for longer.
_VISIBLE, _WORTH_A_TEXTURE = 0.01, 0.3


def flat_material(obj: Object, material: Material, posed: bool = False) -> Material | None:
    """A new material with Age and Masculine baked in as they are now; None if this one has no such nodes.

    `obj` is a head or a baked copy. With `posed`, the lines of its present expression are baked in too.
    """
    if not material.node_tree or GROUP_NODE not in material.node_tree.nodes:
        return None
    weights = present_weights(obj)
    if not posed:
        weights = Weights(weights.age, weights.traits, *np.zeros((4, 3), np.float32))
    tree, images = material.node_tree, None
    source = tree.nodes.get(COLOUR_NODE)
    textured = source is not None and source.type == "TEX_IMAGE"
    # Without a texture there are no lines of the person's own for youth to erase.
    strongest = np.max(weights) if textured else max(*weights.age, *weights.traits[1:])
    uv_map = _uv_map(obj, tree)
    if source and strongest > (_VISIBLE if textured else _WORTH_A_TEXTURE):
        if mesh := _skin_mesh(obj, material, uv_map):
            roughness = tree.nodes[GROUP_NODE].inputs["Roughness"].default_value
            images = flatten(mesh, _images(tree), weights, roughness)
        else:
            warn_user(
                f"Wrinkles and stubble are left out for want of a UV map; bake a texture for {obj.name}"
            )
    flat = material.copy()
    if images:
        made = {
            role: packed_map(role, pixels) for role, pixels in images._asdict().items() if pixels is not None
        }
        for role, image in made.items():
            image.name = f"skin_{role}"
            image.filepath_raw = f"//{bpy.path.clean_name(image.name)}.jpg"
        show_images(flat.node_tree, made, uv_map)
    for link in flat.node_tree.nodes[GROUP_NODE].outputs["Specular"].links:
        if link.to_socket.type == "VALUE":
            link.to_socket.default_value = specular_level(material.diffuse_color[:3], np.dot)
    remove_skin_group(flat.node_tree)
    return flat


def _uv_map(obj: Object, tree: NodeTree) -> str:
    named = [node.uv_map for node in tree.nodes if node.type == "UVMAP" and node.uv_map in obj.data.uv_layers]
    return next(iter(named + [layer.name for layer in obj.data.uv_layers if layer.active_render]), "")


def _images(tree: NodeTree) -> SkinImages:
    found = {}
    for role, name in {"texture": COLOUR_NODE, **MAP_NODES}.items():
        if image := getattr(tree.nodes.get(name), "image", None):
            found[role] = np.asarray(photo_from_image(image).image)
    return SkinImages(**found)


def _skin_mesh(obj: Object, material: Material, uv_map: str) -> SkinMesh | None:
    """The polygons that have this material, unless their UVs or the chart are missing or unfit."""
    mesh = obj.data
    if not uv_map or any(PREFIX + name not in mesh.attributes for name in Chart._fields):
        return None
    uvs, vertices = read_values(mesh.uv_layers[uv_map].uv, "vector", 2), corner_vertices(mesh)
    sizes, slots = (
        read_values(mesh.polygons, field, 1, np.int32)[:, 0] for field in ("loop_total", "material_index")
    )
    own = np.isin(
        slots, [number for number, slot in enumerate(obj.material_slots) if slot.material == material]
    )
    triangles = fan_corners(sizes)[np.repeat(own, sizes - 2)]
    if not len(triangles) or not fits_one_texture(uvs[triangles]):
        return None
    colours = read_attribute(mesh, COLOURS, "color", 4)[:, :3]
    if len(colours) != len(vertices):
        colours = (
            colours[vertices] if len(colours) else np.tile(material.diffuse_color[:3], (len(vertices), 1))
        )
    unit = material.node_tree.nodes[GROUP_NODE].inputs["Millimetre"].default_value
    chart = Chart(*(read_attribute(mesh, PREFIX + name, "vector", 3)[vertices] for name in Chart._fields))
    places = read_attribute(mesh, "position", "vector", 3)[vertices] / unit
    return SkinMesh(triangles, uvs, places, chart, from_working_space(colours))
