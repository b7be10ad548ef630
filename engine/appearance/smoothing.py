"""Smooth fields over the skin. They live on the mesh, so they have no seam where the UV map has one."""

from functools import lru_cache

import numpy as np
from scipy import sparse

from ..geometry.laplacians import cotangent_laplacian, solve_definite
from ..geometry.mesh import SurfacePoints, vertex_areas
from ..models.morphable import MorphableModel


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
        system = blur**2 * self._stiffness + sparse.diags_array(pull)
        return self._spread @ solve_definite(system, self._gather @ (values * weights[:, None])).astype(
            np.float32
        )


@lru_cache(maxsize=4)
def _membrane(model: MorphableModel) -> tuple[sparse.csr_array, np.ndarray]:
    """The skin's Laplacian, and each vertex's area."""
    triangles, places = model.part_triangles("skin"), model.mean.astype(float)
    return cotangent_laplacian(places, triangles), vertex_areas(places, triangles)
