"""What Brunton et al. 2014 compare (section 6.1): the wavelets from landmarks alone, and two other models."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import lsq_linear

from ...engine.geometry.mesh import SurfacePoints
from ...engine.geometry.transforms import Similarity, fit_similarity
from ...engine.scans.grid import FaceGrid
from ...engine.scans.multilinear import Multilinear, box_around, hosvd
from ...engine.scans.surface import ScanSurface
from ...engine.scans.wavelet_fit import (
    CUTOFF_MM,
    SURFACE_BOX,
    Planes,
    WaveletFit,
    WaveletTerm,
    nearest_planes,
)
from ...engine.scans.wavelet_model import Level, WaveletModel, overlap_bound, train_wavelets

_GLOBAL_RANKS = (30, 7)
LANDMARK_BOX = 2 * SURFACE_BOX  # the paper's λ of 1


class GridLandmarks(NamedTuple):
    reader: sparse.csr_array  # nodes to landmarks
    points: np.ndarray  # (landmarks, 3) in the surface's space
    weight: float = 1.0  # ρ_L: at one, the landmarks together weigh as much as the whole surface

    @classmethod
    def at(cls, grid: FaceGrid, places: SurfacePoints, points: np.ndarray) -> "GridLandmarks":
        """`places` are the landmarks on the model's mesh."""
        return cls(grid.reader(places.on(grid.places)), points)


class LandmarkWaveletFit(WaveletFit):
    """The wavelets started from landmarks, as in the paper. The scan fit starts them from its own face."""

    landmarks: GridLandmarks | None = None

    def fit_landmarks(self, landmarks: GridLandmarks) -> None:
        """Fit pose and weights in turn to the landmarks alone."""
        self.landmarks = landmarks
        for level in self.wavelets.levels[:2]:  # finer wavelets would put a spike under each landmark
            for _ in range(3):
                self.pose = fit_similarity(landmarks.reader @ self.nodes, landmarks.points)
                self.minimise(level, LANDMARK_BOX, self.regularisers(level, self.rest))

    def fit_scan(self, surface: ScanSurface, landmarks: GridLandmarks) -> None:
        self.landmarks = landmarks
        self.fit_surface(surface)

    def minimise(self, level: Level, box: float, terms: list[WaveletTerm]) -> None:
        assert self.landmarks is not None
        reader, targets = self.landmarks.reader, self.pose.inverse().apply(self.landmarks.points)
        weight = self.landmarks.weight * len(self.nodes) / len(targets)
        curvature = weight * overlap_bound(reader @ level.basis).sum(1)[:, None, None] * np.eye(3)
        own = WaveletTerm(curvature, lambda nodes: weight * (reader.T @ (targets - reader @ nodes)))
        super().minimise(level, box, [*terms, own])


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

    def fit_scan(self, surface: ScanSurface, landmarks: GridLandmarks) -> None:
        for _ in range(10):
            planes = nearest_planes(self.grid, self.nodes, surface, self.pose, CUTOFF_MM)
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
