"""Smooth fields over the skin. They live on the mesh, so they have no seam where the UV map has one."""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ...geometry.laplacians import cotangent_laplacian, solve_definite
from ...geometry.mesh import SurfacePoints, vertex_areas
from ...models.morphable import MorphableModel

_MOST_BAND_WORK = 5e8  # vertices · bandwidth², beyond which a sparse factor is quicker


class Smoother:
    def __init__(self, model: MorphableModel, points: SurfacePoints) -> None:
        self._membrane = _membrane(model)
        self._areas = self._membrane.areas
        starts = np.arange(0, points.corners.size + 1, 3)
        shares = np.maximum(points.weights.ravel(), 0)
        spread = sparse.csr_matrix((shares, points.corners.ravel(), starts), (len(points), len(model.mean)))
        self._gather = sparse.diags(self._areas / np.maximum(spread.T @ np.ones(len(points)), 0.5)) @ spread.T

    def at_vertices(self, values: np.ndarray, weights: np.ndarray, blur: float, reach: float) -> np.ndarray:
        """Blur `values` (n, d) by `blur` mm where `weights` are one, fading over `reach` mm beyond."""
        pull = self._gather @ weights + self._areas * (blur / reach) ** 2 + 1e-9
        wanted = self._gather @ (values * weights[:, None])
        return self._membrane.solve(blur**2, pull, wanted).astype(np.float32)


class _Membrane:
    """The skin's Laplacian, and each vertex's area."""

    def __init__(self, model: MorphableModel) -> None:
        triangles, places = model.part_triangles("skin"), model.mean.astype(float)
        self._laplacian, self.areas = cotangent_laplacian(places, triangles), vertex_areas(places, triangles)
        skin = np.unique(triangles)
        self._order = skin[reverse_cuthill_mckee(sparse.csr_matrix(self._laplacian[skin][:, skin]), True)]
        lower = sparse.tril(self._laplacian[self._order][:, self._order], format="coo")
        width, self._band = int((lower.row - lower.col).max(initial=0)) + 1, None
        if len(skin) * width**2 < _MOST_BAND_WORK:
            self._band = np.zeros((width, len(skin)), order="F")
            self._band[lower.row - lower.col, lower.col] = lower.data

    def solve(self, stiffness: float, pull: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """(stiffness · Laplacian + diag(pull))⁻¹ wanted. Off the skin, nothing is wanted."""
        if self._band is None:
            return solve_definite(stiffness * self._laplacian + sparse.diags_array(pull), wanted)
        band, field = stiffness * self._band, np.zeros(wanted.shape)
        band[0] += pull[self._order]
        field[self._order] = solveh_banded(band, wanted[self._order], True, lower=True, check_finite=False)
        return field


_membrane = lru_cache(maxsize=4)(_Membrane)
