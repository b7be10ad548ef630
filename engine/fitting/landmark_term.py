"""Named landmarks as measurements."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..geometry.mesh import SurfacePoints
from ..geometry.transforms import unit
from ..landmarks.files import Landmarks
from ..landmarks.names import CURVES, JAW, LANDMARKS
from ..models.expressions import expression_spreads
from ..models.morphable import MorphableModel
from .outline_paths import STEPS, outline_paths
from .points import PointModel, projection_rows, robust_weights
from .solver import Rows, ViewState

_CLICK_PIXELS = 0.4  # the least noise, however large the face is in the photo
# The keys only approximate a real smile, so a point they move is less sure by this share of the move.
_EXPRESSION_NOISE = 0.3
_TRAVEL_SHARE = 0.35  # of a landmark's travel, forgiven for each unit of tolerance over 1


class _Tables(NamedTuple):
    surface: SurfacePoints  # the model's landmarks, and then the outline paths
    points: PointModel  # the model there
    rows: dict[str, int]
    neighbours: np.ndarray  # (landmarks, 2): before and after each on its curve
    noise: np.ndarray  # (landmarks, 2): mm across the curve and along it
    travel: np.ndarray  # (landmarks, 1): mm by which usual expressions move each
    path_starts: np.ndarray  # for each landmark, its path's first point, or -1 off the jaw line


@lru_cache(maxsize=4)
def _tables(model: MorphableModel) -> _Tables:
    names, surface = model.landmark_names, model.landmarks.joined(outline_paths(model))
    rows = {name: row for row, name in enumerate(names)}
    neighbours = np.repeat(np.arange(len(names))[:, None], 2, 1)
    for curve in CURVES:
        indices = [rows[name] for name in curve if name in rows]
        neighbours[indices] = np.column_stack([indices[:1] + indices[:-1], indices[1:] + indices[-1:]])
    noise = np.array(
        [(LANDMARKS[name].noise, LANDMARKS[name].noise + LANDMARKS[name].slack) for name in names]
    )
    moves = model.landmarks.on(model.expressions) * expression_spreads(model.expression_names)[:, None, None]
    starts = np.array([len(names) + JAW.index(name) * STEPS if name in JAW else -1 for name in names])
    travel = np.sqrt((moves**2).sum((0, 2)))[:, None]
    return _Tables(surface, PointModel.at(model, surface), rows, neighbours, noise, travel, starts)


class LandmarkTerm:
    """Reprojection errors across and along each landmark's curve, with robust weights."""

    def __init__(
        self,
        model: MorphableModel,
        landmarks: Landmarks,
        noise_scale: float = 1.0,
        outlier_scale: float = 1.0,
    ) -> None:
        """The scales multiply each landmark's usual noise, and the miss that makes it an outlier."""
        tables = _tables(model)
        self.names = tuple(landmarks)
        self.pixels = np.array(list(landmarks.values()), float).reshape(-1, 2)
        self._surface, self._points, self._outlier_scale = tables.surface, tables.points, outlier_scale
        self._index = index = np.array([tables.rows[name] for name in self.names], int)
        self._neighbours, self._noise, self._travel = (
            tables.neighbours[index],
            tables.noise[index] * noise_scale,
            tables.travel[index],
        )
        self._on_jaw = np.flatnonzero(tables.path_starts[index] >= 0)
        self._paths = tables.path_starts[index[self._on_jaw], None] + np.arange(STEPS)
        self._eyes = [tables.rows["eye_outer_right"], tables.rows["eye_outer_left"]]
        self.weights = np.ones(len(index))
        self.deviations = np.zeros(len(index))  # how far each landmark is off, in noise units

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
        variance = self._noise**2 + _EXPRESSION_NOISE**2 * (moved * moved).sum(1, keepdims=True)
        pixels_per_mm = view.camera.focal / view.distance
        axes = np.stack([outward, along], 1) / pixels_per_mm
        floor = (_CLICK_PIXELS / pixels_per_mm) ** 2
        # Early on, a landmark that is far off may only be waiting for its expression.
        allowance = variance + floor + ((tolerance - 1) * _TRAVEL_SHARE * self._travel) ** 2
        self.deviations = (
            np.sqrt(((axes @ misses[:, :, None])[:, :, 0] ** 2 / allowance).sum(1)) / self._outlier_scale
        )
        self.weights = robust_weights(self.deviations, tolerance)
        noise = np.sqrt(floor + (variance if view.distrust_expression else self._noise**2))
        return projection_rows(
            view, self.positions, basis, misses, axes * (self.weights[:, None] / noise)[:, :, None]
        )
