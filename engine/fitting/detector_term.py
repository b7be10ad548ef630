"""The detector's dense points as measurements, through its learned response."""

import math
from copy import copy

import numpy as np

from ..geometry.camera import Camera
from ..landmarks.detection import Detection
from ..landmarks.tables import detector_tables
from ..models.morphable import MorphableModel
from .response import Response, lift, liveliness, view_features
from .solver import CAMERA_PARAMETERS, Rows, ViewState

_NUDGES = np.diag([1e-3, 1e-3, 1e-3, 0.1, 0.1, 1e-3, 1e-2])
_ALIKE = 0.06  # of the camera's distance
_DOUBT_WIDTHS_MM = (7.0, 18.0)


class DetectorTerm:
    def __init__(
        self,
        model: MorphableModel,
        detection: Detection,
        response: Response,
        doubts: dict[str, float] | None = None,
        cues: np.ndarray | None = None,
    ) -> None:
        """`doubts` names landmarks around which the detector may be wrong, and by how many mm."""
        self._model, self._points, self.response = model, detection.points.astype(float), response
        self._doubted = _doubted_readings(response, doubts or {})
        self._cued = 0.0 if cues is None else response.cue_readout @ cues
        self._slopes: tuple[np.ndarray, np.ndarray] | None = None
        self.strain = 0.0  # the mean squared miss of the readings, in noise units

    def linearise(self, coefficients: np.ndarray, view: ViewState, tolerance: float) -> Rows:
        response = self.response
        offsets = lift(self._points, view.camera, view.pivot) - response.average
        readings = response.readout @ offsets.astype(np.float32).ravel() + self._cued
        expected = response.shape @ coefficients + response.view @ view_features(view.camera, view.pivot)
        rows = np.column_stack([readings - expected, response.shape, self._camera_slopes(view)])
        noise = np.sqrt(1 + response.unrest * liveliness(self._model, view.expression))[:, None]
        rows /= noise if view.distrust_expression else noise**0.5
        if self._doubted.size:
            directions, strengths, _ = np.linalg.svd(self._doubted / noise, full_matrices=False)
            rows -= directions * (1 - 1 / np.hypot(1, strengths)) @ (directions.T @ rows)
        self.strain = float((rows[:, 0] ** 2).mean())
        return Rows(rows[:, 0], rows[:, 1:-CAMERA_PARAMETERS], rows[:, -CAMERA_PARAMETERS:])

    def _camera_slopes(self, view: ViewState) -> np.ndarray:
        """Taken at the average points, to keep the detection's noise out; kept while the view is alike."""
        position = view.camera.position
        if self._slopes is None or math.dist(position, self._slopes[0]) > _ALIKE * view.distance:
            expected = _as_detected(self.response.average, view.camera, view.pivot)
            cameras = [view.camera, *(_nudged(view, nudge) for nudge in _NUDGES)]
            lifted = np.array([lift(expected, camera, view.pivot).ravel() for camera in cameras])
            features = np.array([view_features(camera, view.pivot) for camera in cameras])
            changes = self.response.readout @ (lifted[0] - lifted[1:]).T.astype(np.float32)
            changes -= self.response.view @ (features[0] - features[1:]).T
            self._slopes = position, changes / _NUDGES.diagonal()
        return self._slopes[1]


def _as_detected(points: np.ndarray, camera: Camera, pivot: np.ndarray) -> np.ndarray:
    middle = camera.to_camera_space(pivot)
    depths = camera.to_camera_space(points) @ middle / np.linalg.norm(middle)
    return np.column_stack([camera.project(points), depths * camera.focal / -middle[2]])


def _nudged(view: ViewState, step: np.ndarray) -> Camera:
    moved = copy(view)
    moved.move_camera(step)
    return moved.camera


def _doubted_readings(response: Response, doubts: dict[str, float]) -> np.ndarray:
    """(readings, bumps): what the readings would do if the points around each landmark moved together."""
    tables = detector_tables()
    known = [name for name in doubts if name in tables.names]
    centres = tables.naming[[tables.names.index(name) for name in known]] @ response.average
    squares = ((response.average - centres[:, None]) ** 2).sum(2)
    sizes = np.array([doubts[name] for name in known])[:, None]
    bumps = np.vstack([sizes * np.exp(-squares / (2 * width**2)) for width in _DOUBT_WIDTHS_MM])
    return (bumps.astype(np.float32) @ response.readout.reshape(len(response.readout), -1, 3)).reshape(
        len(response.readout), -1
    )
