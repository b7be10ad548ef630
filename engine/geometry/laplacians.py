"""Sparse operators on a mesh, and solving with them."""

from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.linalg import LinAlgError, solveh_banded
from scipy.sparse.linalg import splu

from .mesh import triangle_normals

_WIDEST_BAND = 160  # up to here a banded factor is quicker than a sparse one


def neighbours(triangles: np.ndarray, count: int) -> sparse.csr_array:
    """(vertices, vertices), sparse: one for each edge."""
    ends = triangles.ravel(), np.roll(triangles, 1, 1).ravel()
    links = sparse.csr_array((np.ones(triangles.size), ends), (count, count))
    return sparse.csr_array((links + links.T > 0).astype(float))


def cotangent_laplacian(vertices: np.ndarray, triangles: np.ndarray) -> sparse.csr_array:
    """Positive semi-definite, with the weights of obtuse and sliver triangles limited."""
    after, before = np.roll(triangles, -1, 1), np.roll(triangles, 1, 1)
    dots = ((vertices[after] - vertices[triangles]) * (vertices[before] - vertices[triangles])).sum(2)
    doubled = np.linalg.norm(triangle_normals(vertices, triangles), axis=1, keepdims=True)
    weights = (dots / np.maximum(doubled, 1e-9) / 2).ravel()
    edges = sparse.csr_array((weights, (after.ravel(), before.ravel())), (len(vertices),) * 2)
    edges = edges + edges.T
    edges.data = np.clip(edges.data, 0, 20)
    return sparse.csr_array(sparse.diags_array(edges.sum(1)) - edges)


def solve_definite(system: sparse.sparray, wanted: np.ndarray) -> np.ndarray:
    """For a symmetric, positive definite system, which needs no pivoting."""
    lower = sparse.tril(system, format="coo")
    count, width = system.shape[0], int((lower.row - lower.col).max(initial=0)) + 1
    if 1 < width <= _WIDEST_BAND < count / 10:  # as on a grid, numbered row by row
        band = np.zeros((width, count), order="F")
        np.add.at(band, (lower.row - lower.col, lower.col), lower.data)
        with suppress(LinAlgError):  # rounding has made it indefinite
            return solveh_banded(band, wanted, True, lower=True, check_finite=False)
    return splu(system.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).solve(wanted)
