"""Which directions each vertex can see, for the light of synthetic portraits and of the built-in colours.

The built-in model and its response were made with exactly these, so Refine has its own, quicker `openness`.
"""

from functools import lru_cache

import numpy as np

from ..appearance.visibility import solid_triangles
from ..geometry.camera import orbit_camera
from ..geometry.depth import visible_points
from ..geometry.mesh import vertex_normals
from ..models.morphable import MorphableModel

_DIRECTIONS = 64
_PICTURE = 400
_GOLDEN_ANGLE = 137.508  # degrees; a Fibonacci spiral spreads the directions evenly


@lru_cache(maxsize=2)
def open_sky(model: MorphableModel) -> tuple[np.ndarray, np.ndarray]:
    """Directions (d, 3) spread over the sphere, and whether each vertex of the average face sees each."""
    vertices = model.mean
    lifted = vertices + 0.5 * vertex_normals(vertices, model.triangles)
    span, middle = 1.5 * float(np.ptp(vertices, axis=0).max()), tuple(vertices.mean(0))
    steps = np.arange(_DIRECTIONS)
    pitches = np.degrees(np.arcsin((2 * steps + 1) / _DIRECTIONS - 1))
    cameras = [
        orbit_camera(_PICTURE, _GOLDEN_ANGLE * step, pitch, distance=1e4, span=span, target=middle)
        for step, pitch in enumerate(pitches)
    ]
    solid = solid_triangles(model)[0]
    seen = [visible_points(vertices, solid, c, (_PICTURE, _PICTURE), lifted) for c in cameras]
    return np.array([camera.rotation[2] for camera in cameras], np.float32), np.array(seen, np.float32).T


def ambient_light(model: MorphableModel) -> np.ndarray:
    """Ambient occlusion (vertices,): the cosine-weighted share of an even sky that reaches each vertex."""
    directions, seen = open_sky(model)
    facing = np.maximum(vertex_normals(model.mean, model.triangles) @ directions.T, 0)
    return (facing * seen).sum(1) / np.maximum(facing.sum(1), 1e-9)
