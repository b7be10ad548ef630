"""The detector's dense points as measurements, through its learned response."""

import math
from copy import copy

import numpy as np
from scipy.linalg import lapack

from ..geometry.camera import Camera
from ..landmarks.detection import Detection
from ..landmarks.tables import detector_tables
from ..landmarks.visibility import Visibility
from ..models.expressions import expression_spreads
from ..models.morphable import MorphableModel
from .response import Response, lift, liveliness, view_features
from .solver import CAMERA_PARAMETERS, Rows, ViewState
from .unseen import guessing_noise

_DIFFERENCES = np.diag(
    [1e-3, 1e-3, 1e-3, 0.1, 0.1, 1e-3, 1e-2]
)  # finite differences of the camera's parameters
_JACOBIAN_REACH = (
    0.06  # the camera's move, as a share of its distance, after which its Jacobian is taken again
)
_ERROR_WIDTHS_MM = (7.0, 18.0)  # a wrong landmark means a wrong feature, or a wrong part of the face

# What no face explains shows how far a photo is from those learned. Its errors that do look like a face
# grow faster than that, since the readings were chosen to keep the known ones out.
_DOUBT_POWER, _MOST_MISFIT = 1.7, 4.0
_MOST_EXCUSE = 1.7  # how far strange light may raise `chi_squared` unnoticed; a false detection goes further


class DetectorTerm:
    """The residuals of a `Response`'s equation, whitened by its noise and by what is known to be wrong."""

    def __init__(
        self,
        model: MorphableModel,
        detection: Detection,
        response: Response,
        local_errors: dict[str, float] | None = None,
        cues: np.ndarray | None = None,
        visibility: Visibility | None = None,
    ) -> None:
        """`local_errors` names landmarks around which the detector may be wrong, and by how many mm."""
        self._model, self._points, self.response = model, detection.points.astype(float), response
        self._extra_noise = _local_noise(response, local_errors or {})
        if visibility and not visibility.seen.all():
            self._extra_noise = np.hstack([self._extra_noise, guessing_noise(model, response, visibility)])
        self._cued = 0.0 if cues is None else response.cue_readout @ cues
        self._slopes: tuple[np.ndarray, np.ndarray] | None = None
        self.chi_squared = 0.0  # the readings' mean squared residual, in noise units
        self.misfit = 0.0  # the same for the face and camera that suit this photo best
        self.doubt = 1.0  # the factor on their noise variance, for a photo unlike those that were learned

    def linearise(self, coefficients: np.ndarray, view: ViewState, tolerance: float) -> Rows:
        response = self.response
        offsets = lift(self._points, view.camera, view.pivot) - response.average
        readings = response.readout @ offsets.astype(np.float32).ravel() + self._cued
        expected = response.shape @ coefficients + response.view @ view_features(view.camera, view.pivot)
        rows = np.column_stack([readings - expected, response.shape, self._camera_slopes(view)])
        noise = np.sqrt(1 + response.unrest * liveliness(self._model, view.expression))[:, None]
        rows /= noise if view.distrust_expression else noise**0.5
        if self._extra_noise.size:  # whiten by (I + FFᵀ)^−½, for that factor F of a covariance
            directions, strengths, _ = np.linalg.svd(self._extra_noise / noise, full_matrices=False)
            rows -= directions * (1 - 1 / np.hypot(1, strengths)) @ (directions.T @ rows)
        self.chi_squared = float((rows[:, 0] ** 2).mean())
        if view.distrust_expression and np.isfinite(response.usual_misfit):
            self.misfit = _least_misfit(rows, coefficients, expression_spreads(self._model.expression_names))
            self.doubt = float(np.clip(self.misfit / response.usual_misfit, 1, _MOST_MISFIT)) ** _DOUBT_POWER
            rows /= math.sqrt(self.doubt)
            view.doubt = self.doubt
            self.chi_squared /= min(self.doubt, _MOST_EXCUSE)
        return Rows(rows[:, 0], rows[:, 1:-CAMERA_PARAMETERS], rows[:, -CAMERA_PARAMETERS:])

    def _camera_slopes(self, view: ViewState) -> np.ndarray:
        """(readings, CAMERA_PARAMETERS) Jacobian, at the average points to keep the detection's noise out."""
        position = view.camera.position
        if self._slopes is None or math.dist(position, self._slopes[0]) > _JACOBIAN_REACH * view.distance:
            expected = _as_detected(self.response.average, view.camera, view.pivot)
            cameras = [view.camera, *(_moved_camera(view, step) for step in _DIFFERENCES)]
            lifted = np.array([lift(expected, camera, view.pivot).ravel() for camera in cameras])
            features = np.array([view_features(camera, view.pivot) for camera in cameras])
            changes = self.response.readout @ (lifted[0] - lifted[1:]).T.astype(np.float32)
            changes -= self.response.view @ (features[0] - features[1:]).T
            self._slopes = position, changes / _DIFFERENCES.diagonal()
        return self._slopes[1]


def _least_misfit(rows: np.ndarray, coefficients: np.ndarray, key_spreads: np.ndarray) -> float:
    """The mean squared residual that the most probable face and camera would leave in whitened `rows`."""
    slopes = rows[:, 1:]
    measured = rows[:, 0] + slopes[:, : len(coefficients)] @ coefficients
    components = len(coefficients) - len(key_spreads)
    prior = np.r_[np.ones(components), key_spreads**-2, np.full(CAMERA_PARAMETERS, 1e-3)]
    # That residual is (I + S P⁻¹ Sᵀ)⁻¹ · measured, a smaller system than the face's own.
    scaled = slopes / np.sqrt(prior)
    return float((lapack.dposv(scaled @ scaled.T + np.eye(len(rows)), measured, lower=True)[1] ** 2).mean())


def _as_detected(points: np.ndarray, camera: Camera, pivot: np.ndarray) -> np.ndarray:
    """The inverse of `lift`: head-space points as the detector's pixels and depths."""
    middle = camera.to_camera_space(pivot)
    depths = camera.to_camera_space(points) @ middle / np.linalg.norm(middle)
    return np.column_stack([camera.project(points), depths * camera.focal / -middle[2]])


def _moved_camera(view: ViewState, step: np.ndarray) -> Camera:
    moved = copy(view)
    moved.focal_known = False  # the slope of the zoom is needed to check a known focal length
    moved.move_camera(step)
    return moved.camera


def _local_noise(response: Response, local_errors: dict[str, float]) -> np.ndarray:
    """(readings, bumps): what the readings would do if the points around each landmark moved together."""
    if not local_errors:
        return np.zeros((len(response.readout), 0))
    tables = detector_tables()
    known = [name for name in local_errors if name in tables.names]
    centres = tables.naming[[tables.names.index(name) for name in known]] @ response.average
    squares = ((response.average - centres[:, None]) ** 2).sum(2)
    sizes = np.array([local_errors[name] for name in known])[:, None]
    bumps = np.vstack([sizes * np.exp(-squares / (2 * width**2)) for width in _ERROR_WIDTHS_MM])
    return (bumps.astype(np.float32) @ response.readout.reshape(len(response.readout), -1, 3)).reshape(
        len(response.readout), -1
    )
