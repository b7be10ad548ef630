"""Pins: landmarks that the artist adds on any vertex of the head."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..models.morphable import MorphableModel
from .points import PointModel, projection_rows
from .solver import Rows, ViewState

_NOISE_MM = 0.2  # a pin is put on purpose, so it is never an outlier


class Pin(NamedTuple):
    vertex: int
    pixel: tuple[float, float]
    offset: tuple[float, float, float] = (0, 0, 0)  # mm of detail there, which the solver does not model


class PinTerm:
    """The reprojection errors of pins. Those on a vertex that the model lacks are left out."""

    def __init__(self, model: MorphableModel, pins: Sequence[Pin]) -> None:
        pins = [pin for pin in pins if pin.vertex < len(model.mean)]
        self._points = PointModel.at_vertices(model, np.array([pin.vertex for pin in pins], int))
        self._pixels = np.reshape([pin.pixel for pin in pins], (-1, 2))
        self._offsets = np.reshape([pin.offset for pin in pins], (-1, 3))

    def __len__(self) -> int:
        return len(self._pixels)

    def linearise(self, coefficients: np.ndarray, view: ViewState, tolerance: float) -> Rows:
        positions = self._points.positions(coefficients) + self._offsets
        weight = (
            view.distance / view.camera.focal / (_NOISE_MM * tolerance**4)
        )  # slack until the pose is found
        weights = np.tile(weight * np.eye(2), (len(self), 1, 1))
        misses = self._pixels - view.camera.project(positions)
        return projection_rows(view, positions, self._points.basis, misses, weights)
