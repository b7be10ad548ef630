"""Polygon meshes and points on them."""

from dataclasses import dataclass

import numpy as np

from .transforms import unit


@dataclass(frozen=True, eq=False)
class SurfacePoints:
    """Points that move with a mesh: a triangle's corners and barycentric weights for each."""

    corners: np.ndarray  # (n, 3) vertex indices
    weights: np.ndarray  # (n, 3)

    @classmethod
    def at_vertices(cls, indices: np.ndarray) -> "SurfacePoints":
        return cls(np.repeat(np.asarray(indices)[:, None], 3, 1), np.tile([1.0, 0, 0], (len(indices), 1)))

    def __len__(self) -> int:
        return len(self.corners)

    def __getitem__(self, selection: np.ndarray | list[int] | slice) -> "SurfacePoints":
        return SurfacePoints(self.corners[selection], self.weights[selection])

    def joined(self, other: "SurfacePoints") -> "SurfacePoints":
        return SurfacePoints(
            np.vstack([self.corners, other.corners]), np.vstack([self.weights, other.weights])
        )

    def on(self, values: np.ndarray) -> np.ndarray:
        """Interpolate per-vertex `values` (..., vertices, d) to (..., n, d)."""
        first, second, third = (
            values[..., self.corners[:, i], :] * self.weights[:, i, None] for i in range(3)
        )
        return first + second + third


def fan_corners(sizes: np.ndarray) -> np.ndarray:
    """Triangulate polygons of the given sizes: (triangles, 3) indices into their corner list."""
    first = np.repeat(np.cumsum(sizes) - sizes, sizes - 2)
    step = count_within(sizes - 2)
    return np.column_stack([first, first + step + 1, first + step + 2])


def count_within(counts: np.ndarray) -> np.ndarray:
    """[2, 3] gives [0, 1, 0, 1, 2]."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def triangle_normals(vertices: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Each as long as twice its triangle's area."""
    first, second, third = (vertices[triangles[:, i]] for i in range(3))
    return np.cross(second - first, third - first)


def vertex_normals(vertices: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    spread = np.repeat(triangle_normals(vertices, triangles), 3, 0)
    return unit(np.column_stack([np.bincount(triangles.ravel(), axis, len(vertices)) for axis in spread.T]))


def vertex_areas(vertices: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    areas = np.linalg.norm(triangle_normals(vertices, triangles), axis=1) / 6
    return np.bincount(triangles.ravel(), np.repeat(areas, 3), len(vertices))


def closest_points(
    vertices: np.ndarray, triangles: np.ndarray, queries: np.ndarray, candidates: int = 16
) -> SurfacePoints:
    """The nearest surface point to each query, among the triangles with the nearest centres."""
    from scipy.spatial import cKDTree

    nearby = cKDTree(vertices[triangles].mean(1)).query(queries, min(candidates, len(triangles)))[1]
    corners = triangles[nearby.reshape(len(queries), -1)]
    arms = vertices[corners] - queries[:, None, None]  # (queries, candidates, 3 corners, 3)
    following = np.roll(arms, -1, 2)
    sides = following - arms
    # Four options for each triangle: the nearest point of each side, and the foot of the perpendicular.
    along = np.clip(-(arms * sides).sum(-1) / np.maximum((sides**2).sum(-1), 1e-20), 0, 1)[..., None]
    on_sides = (1 - along) * np.eye(3) + along * np.roll(np.eye(3), 1, 1)
    normal = np.cross(sides[:, :, 0], sides[:, :, 1])[:, :, None]
    foot = np.maximum((np.cross(following, np.roll(arms, -2, 2)) * normal).sum(-1), 1e-20)
    options = np.concatenate([on_sides, (foot / foot.sum(-1, keepdims=True))[:, :, None]], 2)
    best = ((options @ arms) ** 2).sum(-1).reshape(len(queries), -1).argmin(1)
    rows = np.arange(len(queries))
    return SurfacePoints(corners[rows, best // 4], options[rows, best // 4, best % 4])
