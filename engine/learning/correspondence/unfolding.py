"""Smooths away the triangles that a registration turned over."""

from functools import lru_cache

import numpy as np
from scipy import sparse

from ...geometry.laplacians import neighbours
from ...geometry.mesh import triangle_normals
from ...models.morphable import MorphableModel

_ROUNDS = 60
_WIDEN_EVERY = 8  # rounds, after which the smoothing takes in another ring of vertices


def folded(model: MorphableModel, vertices: np.ndarray) -> np.ndarray:
    """The skin's triangles that face against the average face's."""
    triangles, normals, _ = _skin(model)
    return triangles[(triangle_normals(vertices, triangles) * normals).sum(1) < 0]


def unfold(model: MorphableModel, vertices: np.ndarray) -> np.ndarray:
    """Smooth the difference from the average face around each fold, until the fold is gone."""
    averaging, offsets = _skin(model)[2], vertices - model.mean
    for number in range(_ROUNDS):
        loose = np.bincount(folded(model, model.mean + offsets).ravel(), minlength=len(offsets)) > 0
        if not loose.any():
            break
        for _ in range(number // _WIDEN_EVERY):
            loose |= averaging @ loose > 0
        offsets[loose] = (offsets + averaging @ offsets)[loose] / 2
    return model.mean + offsets


@lru_cache(maxsize=2)
def _skin(model: MorphableModel) -> tuple[np.ndarray, np.ndarray, sparse.csr_array]:
    triangles, links = model.part_triangles("skin"), neighbours(model.triangles, len(model.mean))
    averaging = sparse.diags_array(1 / np.maximum(links.sum(1), 1)) @ links
    return triangles, triangle_normals(model.mean, triangles), sparse.csr_array(averaging)
