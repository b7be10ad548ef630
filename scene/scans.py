"""Scans in the scene: reading one, its landmark empties, and a head's place on it and distance to it."""

import re
from collections.abc import Sequence

import bpy
import numpy as np
from bpy.types import Image, Material, Mesh, Object
from mathutils import Matrix, Vector

from ..engine.errors import LikenessError
from ..engine.geometry.transforms import Similarity
from ..engine.landmarks.names import LANDMARKS
from ..engine.scans.scan import Scan, Texture
from ..engine.text import normal_name
from .captures import DISTANCE_MAP
from .images import photo_from_image
from .keys import head_unit
from .records import kind_of, record, start_record
from .units import AXES

# Blue on the scan, green at 0.5 mm, yellow at 1 and red from 2; linear RGB.
_RAMP_MM = (0.0, 0.5, 1.0, 2.0)
_RAMP = np.array([(0.02, 0.1, 0.6), (0.02, 0.55, 0.2), (0.9, 0.75, 0.02), (0.8, 0.02, 0.02)])
_FILLED_IN = (0.35, 0.35, 0.35)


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
        local = (
            read_values(data.attributes["position"].data, "vector", 3) if _count(data) else np.zeros((0, 3))
        )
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
            [np.full(own.shape, 0.4, np.float32) if part is None else part for part, own in parts]
        )
    return Scan(name, np.vstack(points), np.vstack(triangles), painted, tuple(textures))


def _count(data: Mesh) -> int:
    return len(data.vertices if isinstance(data, Mesh) else data.points)


def read_values(
    collection: bpy.types.bpy_prop_collection, field: str, width: int, kind: type = np.float32
) -> np.ndarray:
    values: np.ndarray = np.empty(len(collection) * width, kind)
    collection.foreach_get(field, values)
    return values.reshape(-1, width)


def point_colours(data: Mesh, count: int) -> np.ndarray | None:
    layers = [layer for layer in data.color_attributes if layer.domain in ("POINT", "CORNER")]
    if not layers or not count:
        return None
    layer = next((one for one in layers if one.name == data.color_attributes.default_color_name), layers[0])
    values = read_values(layer.data, "color", 4)[:, :3]
    if layer.domain == "CORNER":
        at_points = np.zeros((count, 3), np.float32)
        at_points[read_values(data.loops, "vertex_index", 1, np.int32)[:, 0]] = values
        values = at_points
    # Many exporters give every point one colour, which says nothing of the skin.
    return (
        np.nan_to_num(values) if len(values) and np.ptp(values[:: 1 + count // 5000], axis=0).any() else None
    )


def mesh_textures(mesh: Mesh, materials: list[Material | None], first: int) -> list[Texture]:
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
        textures.append(Texture(pixels, own + first, uvs[own]))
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


def landmark_empties(scan: Object) -> dict[str, Object]:
    """The scan's children that were placed with the tool, or are empties with a landmark's name."""
    found = {}
    for child in scan.children:
        placed = kind_of(child) == "scan landmark"
        name = (
            record(child, "scan landmark")["name"]
            if placed
            else normal_name(re.sub(r"\.\d+$", "", child.name))
        )
        if child.type == "EMPTY" and child.users_collection and name in LANDMARKS:
            found[name] = child
    return found


def read_landmarks(scan: Object) -> dict[str, np.ndarray]:
    """In world space, without the hidden ones."""
    bpy.context.view_layer.update()
    empties = landmark_empties(scan).items()
    return {name: np.array(empty.matrix_world.translation) for name, empty in empties if empty.visible_get()}


def write_landmark(scan: Object, name: str, point: np.ndarray) -> Object:
    empty = landmark_empties(scan).get(name)
    if empty is None:
        empty = bpy.data.objects.new(name, None)
        start_record(empty, "scan landmark", name=name)
        empty.empty_display_type, empty.show_in_front, empty.parent = "SPHERE", True, scan
        empty.empty_display_size = 0.008 * float(np.ptp(scan.bound_box, axis=0).max())
        (scan.users_collection or [bpy.context.collection])[0].objects.link(empty)
    empty.hide_set(False)
    empty.location = (scan.matrix_world @ empty.matrix_parent_inverse).inverted_safe() @ Vector(point)
    return empty


def placement_matrix(head: Object, placement: Similarity) -> Matrix:
    """The object matrix of a head that `placement` takes from the engine's head space to the world."""
    matrix = np.eye(4)
    matrix[:3, :3] = placement.scale / head_unit(head) * placement.rotation @ AXES.T
    matrix[:3, 3] = placement.translation
    return Matrix(matrix.tolist())


def write_distances(head: Object, distances: np.ndarray) -> None:
    """As a colour attribute, beside the one that shows the skin."""
    colours = np.column_stack(
        [*(np.interp(distances, _RAMP_MM, channel) for channel in _RAMP.T), np.ones(len(distances))]
    )
    colours[np.isnan(distances), :3] = _FILLED_IN
    layers = head.data.color_attributes
    layer = layers.get(DISTANCE_MAP) or layers.new(DISTANCE_MAP, "BYTE_COLOR", "POINT")
    layer.data.foreach_set("color", colours.astype(np.float32).ravel())
