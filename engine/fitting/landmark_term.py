"""Named landmarks as measurements."""

import math
from functools import lru_cache

import numpy as np

from ..geometry.mesh import SurfacePoints
from ..geometry.transforms import unit
from ..landmarks.files import Landmarks
from ..landmarks.names import CURVES, JAW, LANDMARKS, pairs
from ..model.morphable import MorphableModel
from .outline_paths import STEPS, outline_paths
from .points import PointModel, projection_rows, robust_weights
from .solver import Rows, ViewState

_CLICK_PIXELS = 0.4
# The keys only approximate a real smile, so a point they move is less sure by this share of the move.
_EXPRESSION_DOUBT = 0.3


@lru_cache(maxsize=4)
def _tables(model: MorphableModel) -> tuple[SurfacePoints, PointModel, np.ndarray]:
    """The model at its landmarks and then at the outline paths, and each landmark's neighbours on its curve."""
    paths = outline_paths(model)
    points = SurfacePoints(
        np.vstack([model.landmarks.corners, paths.corners]),
        np.vstack([model.landmarks.weights, paths.weights]),
    )
    neighbours = np.repeat(np.arange(len(model.landmarks))[:, None], 2, 1)
    for curve in CURVES:
        indices = [model.landmark_names.index(name) for name in curve if name in model.landmark_names]
        neighbours[indices] = np.column_stack([indices[:1] + indices[:-1], indices[1:] + indices[-1:]])
    return points, PointModel.at(model, points), neighbours


class LandmarkTerm:
    def __init__(
        self, model: MorphableModel, landmarks: Landmarks, doubt: float = 1.0, patience: float = 1.0
    ) -> None:
        """`doubt` multiplies each landmark's usual noise, and `patience` the miss that makes it an outlier."""
        self._patience = patience
        self.names = tuple(landmarks)
        self.pixels = np.array(list(landmarks.values()), float).reshape(-1, 2)
        self._surface, self._points, neighbours = _tables(model)
        self._index = np.array([model.landmark_names.index(name) for name in self.names], int)
        self._neighbours = neighbours[self._index]
        self._noise = np.array(
            [(LANDMARKS[n].noise, LANDMARKS[n].noise + LANDMARKS[n].slack) for n in self.names]
        ).reshape(-1, 2)
        self._noise *= doubt
        self._on_jaw = np.array([row for row, name in enumerate(self.names) if name in JAW], int)
        jaw_order = np.array([JAW.index(self.names[row]) for row in self._on_jaw], int)
        self._paths = len(model.landmarks) + jaw_order[:, None] * STEPS + np.arange(STEPS)
        self.weights = np.ones(len(self.names))
        self.deviations = np.zeros(len(self.names))  # how far each landmark is off, in noise units
        self._eyes = [model.landmark_names.index(name) for name in pairs("eye_outer")]

    def locate(self, coefficients: np.ndarray, view: ViewState, detail: np.ndarray | None = None) -> None:
        """Find where the face's landmarks are: `positions` in head space and `predicted` in the photo."""
        positions = self._points.positions(coefficients)
        if detail is not None:
            positions += self._surface.on(detail)
        self.projected = projected = view.camera.project(positions)
        self._along = unit(projected[self._neighbours[:, 1]] - projected[self._neighbours[:, 0]] + (1e-6, 0))
        # A jaw landmark is wherever its path bulges out most in this view.
        reach = projected[self._paths] @ (self._along[self._on_jaw, ::-1, None] * [[-1], [1]])
        self._placed = self._index.copy()
        self._placed[self._on_jaw] = self._paths[:, 0] + reach[:, :, 0].argmax(1)
        self.positions, self.predicted = positions[self._placed], projected[self._placed]
        self.eye_span_mm = math.dist(*positions[self._eyes])

    def shortfalls(self, view: ViewState) -> np.ndarray:
        """(n, 3): the moves across the line of sight that put the located landmarks on their pixels.

        One that may slide is moved onto its curve, but hardly along it.
        """
        misses = self.pixels - self.predicted
        sliding = 1 - (self._noise[:, :1] / self._noise[:, 1:]) ** 2
        misses -= sliding * self._along * (misses * self._along).sum(1, keepdims=True)
        depths = -view.camera.to_camera_space(self.positions)[:, 2:]
        return (misses * (1, -1) * depths / view.camera.focal) @ view.camera.rotation[:2]

    def linearise(self, coefficients: np.ndarray, view: ViewState, tolerance: float) -> Rows:
        self.locate(coefficients, view)
        along, outward = self._along, self._along[:, ::-1] * (-1, 1)
        basis, misses = self._points.basis[self._placed], self.pixels - self.predicted

        moved = basis[:, :, len(coefficients) - len(view.expression) :] @ view.expression.astype(np.float32)
        variance = self._noise**2 + _EXPRESSION_DOUBT**2 * (moved * moved).sum(1, keepdims=True)
        pixels_per_mm = view.camera.focal / view.distance
        axes = np.stack([outward, along], 1)
        weights = axes / np.sqrt(variance * pixels_per_mm**2 + _CLICK_PIXELS**2)[:, :, None]
        self.deviations = np.sqrt(((weights @ misses[:, :, None]) ** 2).sum((1, 2))) / self._patience
        self.weights = robust_weights(self.deviations, tolerance)
        if not view.distrust_expression:
            weights = axes / np.hypot(self._noise * pixels_per_mm, _CLICK_PIXELS)[:, :, None]
        return projection_rows(view, self.positions, basis, misses, weights * self.weights[:, None, None])
