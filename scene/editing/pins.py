"""Points of a head's surface that stay where they are while another is dragged."""

import numpy as np
from bpy.types import Object
from mathutils import Vector
from mathutils.bvhtree import BVHTree

from ...engine.geometry.mesh import SurfacePoints, closest_points
from ...engine.models.morphable import MorphableModel
from ..base.bones import face_matrix
from ..base.frame import from_mesh, to_mesh
from ..base.records import record
from ..models.choices import PINS


def read_pins(head: Object) -> SurfacePoints:
    """The record holds three vertex indices and three weights for each pin."""
    rows = np.array(record(head, "head").get(PINS, ()), float).reshape(-1, 6)
    return SurfacePoints(rows[:, :3].astype(int), rows[:, 3:])


def write_pins(head: Object, *groups: SurfacePoints) -> None:
    rows = [np.column_stack([pins.corners, pins.weights]).ravel() for pins in groups]
    record(head, "head")[PINS] = np.concatenate([np.zeros(0), *rows]).tolist()


def to_world(head: Object, points: np.ndarray) -> np.ndarray:
    """Points (n, 3) in millimetres of the head, as places in the world."""
    matrix = np.array(face_matrix(head))
    return to_mesh(head, points) @ matrix[:3, :3].T + matrix[:3, 3]


def from_world(head: Object, vectors: np.ndarray) -> np.ndarray:
    """Directions or offsets in the world, as millimetres of the head."""
    return from_mesh(head, vectors @ np.array(face_matrix(head).inverted_safe())[:3, :3].T, offsets=True)


def surface_under(
    head: Object, model: MorphableModel, vertices: np.ndarray, origin: Vector, direction: Vector
) -> SurfacePoints | None:
    """Where a ray in the world first meets the head. Modifiers do not count, as they renumber the mesh."""
    tree = BVHTree.FromPolygons(vertices.tolist(), model.triangles.tolist(), all_triangles=True)
    start, along = from_world(head, np.array([origin - Vector(to_world(head, np.zeros(3))), direction]))
    along /= np.linalg.norm(along)
    # Single precision fails from an orthographic view's far origin, so start at most a metre away.
    start += along * max(-(start @ along) - 1000, 0)
    place, _, triangle, _ = tree.ray_cast(start, along)
    return None if place is None else closest_points(vertices, model.triangles[[triangle]], np.array([place]))
