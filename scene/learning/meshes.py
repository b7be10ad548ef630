"""Meshes as heads to learn from: vertices, polygons, UVs, colours and shape keys, without modifiers."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Object, ShapeKey
from scipy.spatial import cKDTree

from ...engine.errors import LikenessError
from ...engine.geometry.mesh import SurfacePoints
from ...engine.geometry.obj import parse_vertices
from ...engine.learning.training.gathering import HeadMesh
from ...engine.learning.training.naming import expression_name
from ...engine.learning.training.topology import Topology
from ...engine.scans.colour import GREY, colours_at
from ...engine.scans.damage import in_plain_text
from ...engine.scans.scan import MIN_POINTS, Scan
from ..base.arrays import corner_vertices, key_effect, key_points, read_attribute, read_values
from ..base.cage import has_cage, to_surface
from ..base.keys import head_unit
from ..base.records import kind_of
from ..base.units import AXES
from ..scans.files import imported, is_y_up
from ..scans.marks import read_marks
from ..scans.meshes import mesh_textures, point_colours


def read_head_object(obj: Object, patterns: Sequence[str], mixed: bool = True) -> HeadMesh:
    """Read a mesh's basis; with `mixed`, keys in use shape the head and idle ones are expressions."""
    if obj.type != "MESH":
        raise LikenessError(f"{obj.name} is not a mesh; convert it, or leave it out")
    mesh, matrix = obj.data, _to_engine(obj)
    blocks = mesh.shape_keys.key_blocks if mesh.shape_keys else []
    points = key_points(blocks[0]) if blocks else read_attribute(mesh, "position", "vector", 3)
    expressions = {}
    for block in blocks[1:]:
        in_use = mixed and block.value and not block.mute
        if name := expression_name(block.name, patterns):
            expressions[name] = key_moves(obj, block)
        elif in_use:
            points = points + block.value * key_effect(obj, block)
        elif mixed and kind_of(obj) != "head":  # a Likeness head's idle keys are its model's sliders
            expressions[block.name] = key_moves(obj, block)
    layer = next((one for one in mesh.uv_layers if one.active_render), None)
    topology = Topology(
        len(points),
        corner_vertices(mesh),
        np.diff(read_values(mesh.polygons, "loop_start", 1, np.int32)[:, 0], append=len(mesh.loops)),
        None if layer is None else np.nan_to_num(read_values(layer.uv, "vector", 2)),
    )
    marks = {name: point @ AXES for name, point in read_marks(obj).items()} if obj.children else {}
    return HeadMesh(
        _on_surface(obj, points) @ matrix[:3] + matrix[3], topology, _colours(obj), expressions, marks
    )


def read_head_file(path: Path, patterns: Sequence[str]) -> HeadMesh:
    """Read all of a file's meshes as one head, in the file's own coordinates."""
    with imported(path) as objects:
        bpy.context.view_layer.update()
        objects = sorted(objects, key=lambda obj: (-len(getattr(obj.data, "vertices", ())), obj.name))
        parts = [welded(read_head_object(obj, patterns), path) for obj in objects]
    if not parts:
        raise LikenessError(f"{path.name} holds no mesh; export it again")
    head = parts[0] if len(parts) == 1 else _joined(parts)
    if path.suffix.lower() == ".obj":
        with in_plain_text(path) as plain:
            head = _in_file_order(head, plain, len(parts) > 1)
    if is_y_up(path):
        return head
    keys = {name: moves @ AXES.T for name, moves in head.expressions.items()}
    return head._replace(vertices=head.vertices @ AXES.T, expressions=keys)


def key_moves(obj: Object, block: ShapeKey) -> np.ndarray:
    """What the key does at a value of 1, in the engine's axes and the scene's units."""
    return _on_surface(obj, key_effect(obj, block)) @ _to_engine(obj)[:3].astype(np.float32)


def _on_surface(obj: Object, points: np.ndarray) -> np.ndarray:
    """A smooth Likeness head's mesh is a control cage, and the head is the surface that it gives."""
    return to_surface(obj, points, head_unit(obj)) if has_cage(obj) else points


def _to_engine(obj: Object) -> np.ndarray:
    """(4, 3): for row vectors, with the translation last."""
    return np.array(obj.matrix_world)[:3].T @ AXES


def _colours(obj: Object) -> np.ndarray | None:
    """Its texture at each vertex, or else its colour attribute."""
    mesh = obj.data
    colours = point_colours(mesh, len(mesh.vertices))
    textures = mesh_textures(mesh, [slot.material for slot in obj.material_slots], 0)
    if not textures or len(mesh.vertices) < MIN_POINTS:
        return colours
    areas = read_values(mesh.loop_triangles, "area", 1)
    if colours is None and sum(areas[texture.triangles].sum() for texture in textures) < areas.sum() / 2:
        return None  # only its eyes have an image, and the skin would be learned as grey
    triangles = read_values(mesh.loop_triangles, "vertices", 3, np.int32)
    vertices, firsts = np.unique(triangles, return_index=True)
    scan = Scan(obj.name, read_values(mesh.vertices, "co", 3), triangles, colours, tuple(textures))
    # A little way into a triangle, as the texture may end at its corner.
    points = SurfacePoints(triangles[firsts // 3], 0.85 * np.eye(3)[firsts % 3] + 0.05)
    painted = np.full((len(mesh.vertices), 3), GREY, np.float32)
    painted[vertices] = colours_at(scan, firsts // 3, points)
    return painted


def _in_file_order(head: HeadMesh, path: Path, split: bool) -> HeadMesh:
    """Restore an OBJ's vertex order: Blender drops those without a polygon, and splits objects."""
    content = b"\n" + path.read_bytes()
    if not split and content.count(b"\nv ") == len(head.vertices):
        return head
    try:
        listed = parse_vertices(re.sub(r"(?m)^[ \t]*v[ \t]", "v ", content.decode("latin-1")))
    except ValueError:
        return head
    if len(listed) == len(head.vertices) and not split:
        return head
    numbers = cKDTree(listed).query(head.vertices)[1]
    colours = None
    if head.colours is not None:
        colours = np.zeros(listed.shape, np.float32)
        colours[numbers] = head.colours
    return HeadMesh(
        listed, replace(head.topology, count=len(listed), corners=numbers[head.topology.corners]), colours
    )


def welded(head: HeadMesh, path: Path) -> HeadMesh:
    """Join a glTF's mesh where the format cut it apart at its seams."""
    if path.suffix.lower() not in (".glb", ".gltf"):
        return head
    topology, kept = head.topology.welded(head.vertices)
    colours = None if head.colours is None else head.colours[kept]
    return HeadMesh(
        head.vertices[kept], topology, colours, {n: moves[kept] for n, moves in head.expressions.items()}
    )


def _joined(parts: Sequence[HeadMesh]) -> HeadMesh:
    def stacked(
        arrays: list[np.ndarray | None], lengths: list[int], width: int, blank: float
    ) -> np.ndarray | None:
        if all(array is None for array in arrays):
            return None
        blanks = (np.full((length, width), blank, np.float32) for length in lengths)
        return np.vstack(
            [blank if array is None else array for array, blank in zip(arrays, blanks, strict=True)]
        )

    counts, topologies = [len(part.vertices) for part in parts], [part.topology for part in parts]
    starts = np.cumsum(counts) - counts
    topology = replace(
        topologies[0],
        count=sum(counts),
        corners=np.concatenate([one.corners + start for one, start in zip(topologies, starts, strict=True)]),
        sizes=np.concatenate([one.sizes for one in topologies]),
        uvs=stacked([one.uvs for one in topologies], [len(one.corners) for one in topologies], 2, 0),
    )
    names = dict.fromkeys(name for part in parts for name in part.expressions)
    keys = {
        name: np.asarray(stacked([part.expressions.get(name) for part in parts], counts, 3, 0))
        for name in names
    }
    colours = stacked([part.colours for part in parts], counts, 3, GREY)
    return HeadMesh(np.vstack([part.vertices for part in parts]), topology, colours, keys)
