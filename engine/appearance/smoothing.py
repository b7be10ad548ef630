"""Smooth fields over the skin. They live on the mesh, so they have no seam where the UV map has one."""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..geometry.mesh import SurfacePoints, triangle_normals, vertex_areas
from ..model.morphable import MorphableModel


class Smoother:
    def __init__(self, model: MorphableModel, points: SurfacePoints) -> None:
        self._stiffness, self._areas = _membrane(model)
        starts = np.arange(0, points.corners.size + 1, 3)
        shares = np.maximum(points.weights.ravel(), 0)
        self._spread = sparse.csr_matrix(
            (shares, points.corners.ravel(), starts), (len(points), len(model.mean))
        )
        self._gather = (
            sparse.diags(self._areas / np.maximum(self._spread.T @ np.ones(len(points)), 0.5))
            @ self._spread.T
        )

    def __call__(self, values: np.ndarray, weights: np.ndarray, blur: float, reach: float) -> np.ndarray:
        """`values` (n, d) blurred by `blur` mm where `weights` are one, and fading over `reach` beyond."""
        pull = self._gather @ weights + self._areas * (blur / reach) ** 2 + 1e-9
        system = (blur**2 * self._stiffness + sparse.diags(pull)).tocsc()
        solver = splu(system, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        return self._spread @ solver.solve(self._gather @ (values * weights[:, None])).astype(np.float32)


@lru_cache(maxsize=4)
def _membrane(model: MorphableModel) -> tuple[sparse.csr_matrix, np.ndarray]:
    """The skin's cotangent Laplacian, without its negative weights, and each vertex's area."""
    triangles, places = model.part_triangles("skin"), model.mean.astype(float)
    after, last = np.roll(triangles, -1, 1), np.roll(triangles, -2, 1)
    doubled_areas = np.maximum(np.linalg.norm(triangle_normals(places, triangles), axis=1), 1e-9)
    cotangents = ((places[after] - places[triangles]) * (places[last] - places[triangles])).sum(2)
    weights = np.clip(cotangents / doubled_areas[:, None] / 2, 0, 20)
    links = sparse.csr_matrix((weights.ravel(), (after.ravel(), last.ravel())), (len(places),) * 2)
    links += links.T
    return sparse.diags(links @ np.ones(len(places))) - links, vertex_areas(places, triangles)
