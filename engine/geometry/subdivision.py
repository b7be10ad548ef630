"""The Catmull–Clark limit surface at a mesh's vertices, and the control cage that gives a wanted surface."""

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..errors import LikenessError

_MOST_GAIN = 1e3  # a grid of quads amplifies noise up to 9 times; the mask of a cube has no inverse


class Cage:
    """Converts (vertices, 3) points or offsets, in any unit. Both ways are linear, so keys can be mixed."""

    def __init__(self, mask: sparse.csr_array) -> None:
        self._mask = mask

    @cached_property
    def _factors(self) -> Any:
        from scipy.sparse.linalg import splu

        # The mask is nearly symmetric and needs no pivoting. Said so, a solve takes half the time.
        settings = {"diag_pivot_thresh": 0, "relax": 1, "panel_size": 1, "options": {"SymmetricMode": True}}
        probe = np.random.default_rng(0).uniform(-1, 1, self._mask.shape[0])
        with suppress(RuntimeError):
            factors = splu(self._mask.tocsc(), permc_spec="MMD_AT_PLUS_A", **settings)
            if np.abs(factors.solve(probe)).max() < _MOST_GAIN:
                return factors
        raise LikenessError("No smooth surface passes through this mesh's vertices; give it more polygons")

    def to_surface(self, points: np.ndarray) -> np.ndarray:
        return (self._mask @ points).astype(points.dtype)

    def to_cage(self, points: np.ndarray) -> np.ndarray:
        """The cage whose limit surface passes through `points`."""
        return self._factors.solve(points.astype(float)).astype(points.dtype) if points.any() else points


def next_corners(sizes: np.ndarray) -> np.ndarray:
    """For each polygon corner, the one that follows it round its polygon."""
    ends = np.cumsum(sizes)
    following = np.arange(1, ends[-1] + 1)
    following[ends - 1] = ends - sizes
    return following


def limit_mask(count: int, corners: np.ndarray, sizes: np.ndarray, flat: np.ndarray) -> sparse.csr_array:
    """(count, count): takes a cage's vertices to their places on the limit surface.

    `flat` says which polygons have all their edges creased. A smooth vertex v with n neighbours e, in
    polygons with centroids f, goes to (n (n − 1) v + 2 Σe + 4 Σf) / (n (n + 5)). One on a border or crease
    follows the cubic B-spline of that curve, (4 v + e₁ + e₂) / 6. A corner stays.
    """
    polygons = np.repeat(np.arange(len(sizes)), sizes)
    ends = corners[next_corners(sizes)]

    def by_edge(values: np.ndarray) -> sparse.csr_array:
        one_way = sparse.csr_array((values, (corners, ends)), (count, count))
        return one_way + one_way.T

    # A smooth edge has two polygons that are not flat, so it sums to exactly 2.
    sums = by_edge(np.where(flat[polygons], 3.0, 1.0))
    edges = (sums > 0).astype(float)
    sharp = edges - (sums == 2).astype(float)
    valence, creases = edges.sum(1), sharp.sum(1)
    member = sparse.csr_array((np.ones(len(corners)), (corners, polygons)), (count, len(sizes)))
    centroids = member @ sparse.diags_array(1 / sizes) @ member.T

    smooth, on_crease = (creases < 2) & (valence > 0), (creases == 2) & (valence > 2)
    share = smooth / np.maximum(valence * (valence + 5), 1)
    own = np.select([smooth, on_crease], [share * valence * (valence - 1), 4 / 6], 1.0)
    return sparse.csr_array(
        sparse.diags_array(own)
        + sparse.diags_array(share) @ (2 * edges + 4 * centroids)
        + sparse.diags_array(on_crease / 6) @ sharp
    )
