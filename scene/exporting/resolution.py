"""The mesh of an export at low or high resolution."""

import io
from contextlib import ExitStack

import bpy
import numpy as np
from bpy.types import Material, Mesh, Object
from PIL import Image

from ...engine.appearance.texturing.atlas import fits_one_texture
from ...engine.errors import warn_user
from ...engine.exporting.lost_form import Shading, with_lost_form
from ...engine.exporting.options import LOW_TRIANGLES
from ...engine.exporting.resampling import Polygons, Resampling, decimated, subdivided
from ...engine.geometry.fades import smoothstep
from ...engine.geometry.mesh import fan_corners
from ..appearance.textures import packed_map
from ..base.arrays import corner_vertices, read_attribute, read_values
from ..base.records import KEY
from ..models.materials import COLOUR_NODE, COLOURS
from ..models.nodes import add_node, principled
from ..photos.images import packed_image, photo_from_image
from .meshes import new_mesh, vertex_normals

_UNFOLDED = 0.3  # a change in a normal
_LOW_PIXELS, _LOW_QUALITY = 2048, 85  # the longer side of the skin's maps, and its colour's as a JPEG


def plan_resolution(
    copy: Object, points: np.ndarray, keys: dict[str, np.ndarray], resolution: str
) -> Resampling:
    """How the copy's mesh becomes `low` or `high`. `points` and the offsets in `keys` are its own, in mm."""
    mesh = copy.data
    polygons = Polygons(corner_vertices(mesh), _by_polygon(mesh, "loop_total"))
    if resolution == "high":
        creases = read_attribute(mesh, "crease_edge", "value", 1)[:, 0]
        creased = np.zeros(len(polygons.corners), bool)
        if len(creases):
            creased = creases[read_attribute(mesh, ".corner_edge", "value", 1, np.int32)[:, 0]] >= 1
        flat = np.logical_and.reduceat(creased, _by_polygon(mesh, "loop_start"))
        return subdivided(len(points), polygons, flat)
    layers = sorted(mesh.uv_layers, key=lambda layer: not layer.active_render)
    uvs = np.hstack([read_values(one.uv, "vector", 2) for one in layers] or [np.zeros((len(mesh.loops), 2))])
    parts = [_part(slot.material) or f"slot {number}" for number, slot in enumerate(copy.material_slots)] or [
        ""
    ]
    slots = np.minimum(_by_polygon(mesh, "material_index"), len(parts) - 1)
    plan = decimated(points, keys, polygons, uvs, np.array(parts)[slots], LOW_TRIANGLES, _brightness(mesh))
    if len(plan.origins) > LOW_TRIANGLES:
        warn_user(
            f"{copy.name} keeps {len(plan.origins):,} triangles, for its many seams and loose pieces; "
            "join some, or remove a UV map"
        )
    return plan


def resampled_mesh(mesh: Mesh, plan: Resampling, cleanup: ExitStack) -> Mesh:
    """A new mesh with the UV maps, colours and materials of `mesh`."""
    made = new_mesh(plan.place(read_attribute(mesh, "position", "vector", 3)), plan.polygons, cleanup)
    for material in mesh.materials:
        made.materials.append(material)
    made.polygons.foreach_set("material_index", _by_polygon(mesh, "material_index")[plan.origins])
    for layer in mesh.uv_layers:
        uvs = plan.corners @ read_values(layer.uv, "vector", 2)
        made.uv_layers.new(name=layer.name).uv.foreach_set("vector", uvs.astype(np.float32).ravel())
        if layer.active_render:
            made.uv_layers[layer.name].active = made.uv_layers[layer.name].active_render = True
    for layer in mesh.color_attributes:
        carry = plan.vertices if layer.domain == "POINT" else plan.corners
        colours = (carry @ read_values(layer.data, "color", 4)).astype(np.float32)
        made.color_attributes.new(layer.name, layer.data_type, layer.domain).data.foreach_set(
            "color", colours.ravel()
        )
    for role in ("active_color_name", "default_color_name"):
        setattr(made.color_attributes, role, getattr(mesh.color_attributes, role))
    return made


def keep_form(
    copy: Object, fine: Mesh, plan: Resampling, turns: dict[str, np.ndarray], cleanup: ExitStack
) -> None:
    """Have the copy's decimated mesh lit as `fine` is: by its normals, and between them by the skin's map.

    `turns` has what each key adds to the decimated mesh's normals.
    """
    coarse = copy.data
    # A blink smooths out the lid's crease, which a map would go on showing.
    blink = sum((one for name, one in turns.items() if "Blink" in name), np.zeros((len(coarse.vertices), 3)))
    shares = 1 - smoothstep(np.linalg.norm(blink, axis=1) / _UNFOLDED)[corner_vertices(coarse)]
    coarse.normals_split_custom_set_from_vertices(plan.place(vertex_normals(fine)).tolist())
    for number, slot in enumerate(copy.material_slots):
        shader = _part(slot.material) == "skin" and principled(slot.material.node_tree)
        if not shader or number not in _by_polygon(coarse, "material_index"):
            continue
        tree, socket = slot.material.node_tree, shader.inputs["Normal"]
        reader = socket.links[0].from_node if socket.is_linked else None
        source = None
        if reader and reader.type == "NORMAL_MAP" and reader.inputs["Color"].is_linked:
            source = reader.inputs["Color"].links[0].from_node
        rendered = next((layer.name for layer in coarse.uv_layers if layer.active_render), "")
        uv_map = reader.uv_map if reader and source and reader.uv_map in coarse.uv_layers else rendered
        surfaces = [_shading(mesh, uv_map, number) for mesh in (fine, coarse)] if uv_map else []
        if not surfaces or not fits_one_texture(surfaces[1].uvs[surfaces[1].triangles]):
            warn_user(f"The skin gets no normal map, for want of a UV map; bake a texture for {copy.name}")
            continue
        image = getattr(source, "image", None)
        relief = np.asarray(_reduced(image)) if image else None
        pixels = with_lost_form(surfaces[0], surfaces[1], _tangents(coarse, uv_map), relief, shares)
        cleanup.callback(bpy.data.images.remove, baked := packed_map("normal", pixels))
        baked.name = "skin_normal_low"
        baked.filepath_raw = f"//{bpy.path.clean_name(baked.name)}.jpg"
        if image is None:
            reader = add_node(tree, "ShaderNodeNormalMap", "Normal Map", -480, -150)
            source = add_node(tree, "ShaderNodeTexImage", "Lost Form", -850, -220)
            reader.uv_map, source.extension = uv_map, "EXTEND"
            tree.links.new(source.outputs["Color"], reader.inputs["Color"])
            tree.links.new(reader.outputs["Normal"], socket)
        source.image = baked  # type: ignore[union-attr]


def compress_colour(copy: Object, cleanup: ExitStack) -> None:
    """Give the skin a smaller file for its colour, which is otherwise the largest part of a low export."""
    trees = {slot.material.node_tree for slot in copy.material_slots if _part(slot.material)}
    sources = [node for tree in trees for node in tree.nodes if node.name == COLOUR_NODE]
    sources = [node for node in sources if getattr(node, "image", None) and not node.outputs["Alpha"].links]
    skins = {slot.material.node_tree for slot in copy.material_slots if _part(slot.material) == "skin"}
    for image in {node.image for node in sources if node.id_data in skins}:
        _reduced(image).save(stream := io.BytesIO(), "JPEG", quality=_LOW_QUALITY, icc_profile=None)
        cleanup.callback(bpy.data.images.remove, small := packed_image("skin_colour_low", stream.getvalue()))
        small.filepath_raw = f"//{bpy.path.clean_name(small.name)}.jpg"
        for node in sources:  # the sockets share it
            node.image = small if node.image == image else node.image


def _reduced(image: bpy.types.Image) -> Image.Image:
    picture = photo_from_image(image).image
    return picture.reduce(-(-max(picture.size) // _LOW_PIXELS))


def _brightness(mesh: Mesh) -> np.ndarray | None:
    layer = mesh.color_attributes.get(COLOURS)
    if layer is None:
        return None
    levels = read_values(layer.data, "color", 4)[:, :3].mean(1)
    if layer.domain == "POINT":
        return levels
    darkest = np.ones(len(mesh.vertices))  # corners of textured polygons are white
    np.minimum.at(darkest, corner_vertices(mesh), levels)
    return darkest


def _part(material: Material | None) -> str | None:
    return material and material.get(KEY, {}).get("part")


def _by_polygon(mesh: Mesh, field: str) -> np.ndarray:
    return read_values(mesh.polygons, field, 1, np.int32)[:, 0]


def _shading(mesh: Mesh, uv_map: str, slot: int) -> Shading:
    sizes = _by_polygon(mesh, "loop_total")
    triangles = fan_corners(sizes)[np.repeat(_by_polygon(mesh, "material_index") == slot, sizes - 2)]
    uvs = read_values(mesh.uv_layers[uv_map].uv, "vector", 2)
    return Shading(triangles, uvs, read_values(mesh.corner_normals, "vector", 3))


def _tangents(mesh: Mesh, uv_map: str) -> np.ndarray:
    """(corners, 4) by MikkTSpace, which glTF and the engines use too."""
    mesh.calc_tangents(uvmap=uv_map)
    tangents = np.hstack(
        [read_values(mesh.loops, "tangent", 3), read_values(mesh.loops, "bitangent_sign", 1)]
    )
    mesh.free_tangents()
    return tangents
