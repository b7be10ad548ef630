"""Meshes and point clouds of the scene as scans, with their colours and textures."""

from collections.abc import Sequence

import bpy
import numpy as np
from bpy.types import Image, Material, Mesh, Object

from ...engine.errors import LikenessError
from ...engine.scans.colour import GREY
from ...engine.scans.scan import Scan, ScanTexture
from ..base.arrays import corner_vertices, read_attribute, read_values
from ..photos.images import photo_from_image


def read_scan(objects: Sequence[Object], name: str) -> Scan:
    """Meshes and point clouds as one scan in world space, with their modifiers. They are not changed."""
    graph = bpy.context.evaluated_depsgraph_get()
    points, triangles, colours, textures = [np.zeros((0, 3))], [np.zeros((0, 3), np.int32)], [], []
    for obj in objects:
        if not isinstance(obj, Object) or obj.type not in ("MESH", "POINTCLOUD"):
            raise LikenessError(
                f"{getattr(obj, 'name', obj)} is not a mesh or a point cloud; select the scan"
            )
        shown = obj.evaluated_get(graph)
        # Geometry nodes that make a cloud visible leave no vertices in the mesh.
        data = shown.data if _count(shown.data) else obj.data
        matrix = np.array(shown.matrix_world)
        local = read_attribute(data, "position", "vector", 3)
        if obj.type == "MESH" and len(data.polygons):
            textures += mesh_textures(
                data, [slot.material for slot in obj.material_slots], sum(map(len, triangles))
            )
            triangles.append(
                read_values(data.loop_triangles, "vertices", 3, np.int32) + sum(map(len, points))
            )
        points.append(local @ matrix[:3, :3].T + matrix[:3, 3])
        colours.append(point_colours(data, len(local)))
    painted = None
    if any(part is not None for part in colours):
        parts = zip(colours, points[1:], strict=True)
        painted = np.vstack(
            [np.full(own.shape, GREY, np.float32) if part is None else part for part, own in parts]
        )
    return Scan(name, np.vstack(points), np.vstack(triangles), painted, tuple(textures))


def _count(data: Mesh) -> int:
    return len(data.vertices if isinstance(data, Mesh) else data.points)


def point_colours(data: Mesh, count: int) -> np.ndarray | None:
    """Read the colour attribute as linear RGB (points, 3); None if there is none, or only one colour."""
    layers = [layer for layer in data.color_attributes if layer.domain in ("POINT", "CORNER")]
    if not layers or not count:
        return None
    layer = next((one for one in layers if one.name == data.color_attributes.default_color_name), layers[0])
    values = read_values(layer.data, "color", 4)[:, :3]
    if layer.domain == "CORNER":
        at_points = np.zeros((count, 3), np.float32)
        at_points[corner_vertices(data)] = values
        values = at_points
    # Many exporters give every point one colour, which says nothing of the skin.
    return (
        np.nan_to_num(values) if len(values) and np.ptp(values[:: 1 + count // 5000], axis=0).any() else None
    )


def mesh_textures(mesh: Mesh, materials: list[Material | None], first: int) -> list[ScanTexture]:
    """Read each material's colour image. `first` is the index in the scan of the mesh's first triangle."""
    images = [(slot, image) for slot, material in enumerate(materials) if (image := _colour_image(material))]
    if not images or not mesh.uv_layers:
        return []
    layer = next((one for one in mesh.uv_layers if one.active_render), mesh.uv_layers[0])
    uvs = np.nan_to_num(read_values(layer.uv, "vector", 2))[
        read_values(mesh.loop_triangles, "loops", 3, np.int32)
    ]
    slots = read_values(mesh.loop_triangles, "material_index", 1, np.int32)[:, 0]
    textures = []
    for slot, image in images:
        try:
            pixels = np.asarray(photo_from_image(image).image)
        except LikenessError:  # the shape is of use without its picture
            continue
        own = np.flatnonzero(slots == slot)
        textures.append(ScanTexture(pixels, own + first, uvs[own]))
    return textures


def _colour_image(material: Material | None) -> Image | None:
    """The image nearest to the material's output along its colour links."""
    nodes = material.node_tree.nodes if material and material.node_tree else ()
    waiting = [node for node in nodes if node.type == "OUTPUT_MATERIAL"]
    for node in waiting:
        if node.type == "TEX_IMAGE" and node.image:
            return node.image
        for socket in node.inputs:
            if socket.type in ("SHADER", "RGBA"):
                waiting += [link.from_node for link in socket.links if link.from_node not in waiting]
    return None
