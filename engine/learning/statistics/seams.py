"""Completion without a step at the hole's edge (Basso et al., section 5)."""

import numpy as np
from scipy import sparse

from ...geometry.laplacians import neighbours, solve_definite
from ...geometry.mesh import vertex_areas

_FADE_MM = 15.0  # how far into a hole the residual at its edge reaches


class Seams:
    def __init__(self, vertices: np.ndarray, triangles: np.ndarray) -> None:
        self._links = neighbours(triangles, len(vertices))
        self._diagonal = self._links.sum(1) + 1.7 * vertex_areas(vertices, triangles) / _FADE_MM**2 + 1e-6

    def bend(self, misses: np.ndarray, holes: np.ndarray) -> np.ndarray:
        """Extend the model's residuals, `misses` (vertices, 3), into the `holes` as a fading membrane."""
        rows = self._links[holes]
        system = sparse.diags_array(self._diagonal[holes]) - rows[:, holes]
        return solve_definite(system, rows @ np.where(holes[:, None], 0, misses))
