"""Polygon meshes and points on them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .transforms import unit

_MANY_VALUES = 4500  # from here a sparse product is worth setting up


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
        if isinstance(selection, np.ndarray) and selection.dtype.kind == "i":  # several times faster
            return SurfacePoints(self.corners.take(selection, 0), self.weights.take(selection, 0))
        return SurfacePoints(self.corners[selection], self.weights[selection])

    def joined(self, other: "SurfacePoints") -> "SurfacePoints":
        return SurfacePoints(
            np.vstack([self.corners, other.corners]), np.vstack([self.weights, other.weights])
        )

    def on(self, values: np.ndarray) -> np.ndarray:
        """Interpolate per-vertex `values` (..., vertices, d) to (..., n, d)."""
        if values.ndim == 2 and len(self) * values.shape[1] > _MANY_VALUES and self._are_among(len(values)):
            starts = np.arange(0, self.corners.size + 1, 3, np.int32)
            spread = sparse.csr_array(
                (self.weights.ravel(), self.corners.ravel(), starts), (len(self), len(values))
            )
            return spread @ values
        first, second, third = (
            values.take(self.corners[:, i], -2) * self.weights[:, i, None] for i in range(3)
        )
        return first + second + third

    def _are_among(self, count: int) -> bool:
        """A sparse product does not check its indices."""
        return bool(self.corners.min() >= 0 and self.corners.max() < count)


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
    first, second, third = (vertices.T.take(corner, 1) for corner in triangles.T)
    (ax, ay, az), (bx, by, bz) = second - first, third - first
    return np.column_stack([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx])


def vertex_normals(vertices: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    corners = triangles.ravel().astype(np.intp)
    sums = [
        np.bincount(corners, axis.repeat(3), len(vertices))
        for axis in triangle_normals(vertices, triangles).T
    ]
    return unit(np.column_stack(sums))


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
