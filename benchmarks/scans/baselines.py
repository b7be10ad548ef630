"""The two models that Brunton et al. 2014 compare their wavelets with (section 6.1)."""

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import lsq_linear

from ...engine.geometry.transforms import Similarity, fit_similarity
from ...engine.scans.grid import FaceGrid
from ...engine.scans.multilinear import Multilinear, box_around, hosvd
from ...engine.scans.surface import ScanSurface
from ...engine.scans.wavelet_fit import (
    CUTOFF_MM,
    LANDMARK_BOX,
    SURFACE_BOX,
    GridLandmarks,
    Planes,
    nearest_planes,
)
from ...engine.scans.wavelet_model import WaveletModel, train_wavelets

_GLOBAL_RANKS = (30, 7)


def train_local_pca(grid: FaceGrid, nodes: np.ndarray, expression: int = 0) -> WaveletModel:
    """A PCA of each wavelet coefficient, for one expression of `nodes` (identities, expressions, nodes, 3).

    That is what HOSVD gives when there is one expression, so `WaveletFit` fits this model too.
    """
    return train_wavelets(grid, nodes[:, expression, None], (3, 1))


def train_global(nodes: np.ndarray, ranks: tuple[int, int] = _GLOBAL_RANKS) -> Multilinear:
    """One multilinear model of the whole face."""
    return hosvd(nodes.reshape(*nodes.shape[:2], -1).transpose(2, 0, 1)[None].astype(float), ranks)[0]


class GlobalFit:
    """The wavelets' energy and two steps for a global model, by alternating bounded least squares."""

    def __init__(self, grid: FaceGrid, model: Multilinear, pose: Similarity) -> None:
        self.grid, self.model, self.pose = grid, model, pose
        self.identity, self.expression = model.identity.copy(), model.expression.copy()

    @property
    def nodes(self) -> np.ndarray:
        return self.model.values(self.identity, self.expression).reshape(-1, 3)

    def fit_landmarks(self, landmarks: GridLandmarks, scaling: bool = True) -> None:
        for _ in range(6):
            self.pose = fit_similarity(landmarks.reader @ self.nodes, landmarks.points, scaling)
            self._solve(LANDMARK_BOX, None, landmarks)

    def fit_surface(
        self, surface: ScanSurface, landmarks: GridLandmarks | None = None, cutoff: float = CUTOFF_MM
    ) -> None:
        for _ in range(10):
            planes = nearest_planes(self.grid, self.nodes, surface, self.pose, cutoff)
            self._solve(SURFACE_BOX, planes, landmarks)

    def _solve(self, box: float, planes: Planes | None, landmarks: GridLandmarks | None) -> None:
        bounds = box_around(self.model.identity, box, self.identity)[:, 0]
        self.identity += self._step(
            self.model.along_identity(self.expression), bounds - self.identity, planes, landmarks
        )
        bounds = box_around(self.model.expression, box, self.expression)[:, 0]
        self.expression += self._step(
            self.model.along_expression(self.identity), bounds - self.expression, planes, landmarks
        )

    def _step(
        self, basis: np.ndarray, room: np.ndarray, planes: Planes | None, landmarks: GridLandmarks | None
    ) -> np.ndarray:
        nodes, rank = self.nodes, basis.shape[2]
        basis = basis.reshape(len(nodes), 3, rank)
        hessian, gradient = np.eye(rank), np.zeros(rank)
        if planes:
            rows = np.einsum("nd,ndr->nr", planes.normals, basis)
            hessian += (rows.T * planes.weights) @ rows
            gradient += (planes.weights * (planes.offsets - (planes.normals * nodes).sum(1))) @ rows
        if landmarks:
            rows = (landmarks.reader @ basis.reshape(len(nodes), -1)).reshape(-1, rank)
            misses = self.pose.inverse().apply(landmarks.points) - landmarks.reader @ nodes
            weight = landmarks.weight * len(nodes) / len(misses)
            hessian += weight * rows.T @ rows
            gradient += weight * misses.ravel() @ rows
        factor = cholesky(hessian)
        return lsq_linear(factor, solve_triangular(factor, gradient, trans="T"), tuple(room), "bvls").x
