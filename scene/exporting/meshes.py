"""Temporary meshes, and the normals that Blender gives them."""

from contextlib import ExitStack

import bpy
import numpy as np
from bpy.types import Mesh

from ...engine.exporting.resampling import Polygons
from ..base.arrays import read_attribute, read_values
from ..base.units import to_engine, to_scene

METRES = 0.001  # the unit of every export: a millimetre in metres


def new_mesh(points: np.ndarray, polygons: Polygons, cleanup: ExitStack) -> Mesh:
    """A smooth mesh that lasts until `cleanup` closes. `points` are in the scene's axes."""
    mesh = bpy.data.meshes.new("Likeness export")
    cleanup.callback(bpy.data.meshes.remove, mesh)
    mesh.vertices.add(len(points))
    move_vertices(mesh, points)
    mesh.loops.add(len(polygons.corners))
    mesh.loops.foreach_set("vertex_index", polygons.corners.astype(np.int32))
    mesh.polygons.add(len(polygons.sizes))
    mesh.polygons.foreach_set("loop_start", (np.cumsum(polygons.sizes) - polygons.sizes).astype(np.int32))
    mesh.update(calc_edges=True)
    mesh.shade_smooth()
    return mesh


def move_vertices(mesh: Mesh, points: np.ndarray) -> None:
    mesh.attributes["position"].data.foreach_set("vector", points.astype(np.float32, copy=False).ravel())
    mesh.vertices[0].co = points[0]  # unlike the bulk write, this tells Blender that its normals are stale


def vertex_normals(mesh: Mesh) -> np.ndarray:
    return read_values(mesh.vertex_normals, "vector", 3)


def normal_changes(mesh: Mesh, keys: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """What each key's offsets, in mm, add to the normals of a mesh in metres: (vertices, 3) with +Y up."""
    scratch = mesh.copy()
    try:
        if "custom_normal" in scratch.attributes:  # from Blender 4.5 they would count, at ten times the cost
            scratch.attributes.remove(scratch.attributes["custom_normal"])
        points, normals = read_attribute(scratch, "position", "vector", 3), vertex_normals(scratch)
        changes = {}
        for name, offsets in keys.items():
            move_vertices(scratch, points + to_scene(offsets, METRES))
            changes[name] = to_engine(vertex_normals(scratch) - normals, 1.0)
        return changes
    finally:
        bpy.data.meshes.remove(scratch)
