"""Where jaw-line landmarks may slide to: a turned head's outline runs over the cheek, not the jaw."""

from functools import lru_cache

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.mesh import SurfacePoints, closest_points, vertex_normals
from ..geometry.transforms import unit
from ..landmarks.names import JAW
from ..models.morphable import MorphableModel

STEPS = 14
_CANDIDATES = 16  # triangles near a point


@lru_cache(maxsize=4)
def outline_paths(model: MorphableModel) -> SurfacePoints:
    """len(JAW) × STEPS points: from just behind each jaw landmark, forward across the jaw line."""
    starts = model.mean_landmarks(*JAW)
    triangles = model.part_triangles("skin")
    normals = vertex_normals(model.mean, triangles)
    centres = cKDTree(model.mean[triangles].mean(1), balanced_tree=False)
    along = unit(np.gradient(starts, axis=0) * (1, 1, 0))
    # Paths stop short of the eyes, nose and mouth, whose own outlines are not the face's.
    lengths = np.interp(
        np.abs(np.arange(len(JAW)) - len(JAW) // 2), [0, 2, 4, 6, 7, 8], [18, 28, 52, 72, 70, 52]
    )
    stride = lengths[:, None] / (STEPS - 1)
    first = model.landmark_points(*JAW)
    forward = np.sign(np.cross(along, first.on(normals))[:, 2:])

    def advance(points: SurfacePoints, sign: float) -> SurfacePoints:
        onward = sign * forward * unit(np.cross(along, points.on(normals)))
        places = points.on(model.mean) + stride * onward
        nearby = triangles[np.unique(centres.query(places, _CANDIDATES)[1].clip(max=len(triangles) - 1))]
        return closest_points(model.mean, nearby, places, _CANDIDATES)

    path = [advance(first, -1), first]
    while len(path) < STEPS:
        path.append(advance(path[-1], 1))
    return SurfacePoints(
        np.stack([points.corners for points in path], 1).reshape(-1, 3),
        np.stack([points.weights for points in path], 1).reshape(-1, 3),
    )
