"""Learns how the detector responds to a model, from sightings of its rendered faces."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from ..fitting.first_pose import head_pivot
from ..fitting.response import SECTOR_EDGES, VIEW_FEATURES, Response, bearing, lift, liveliness, view_features
from ..geometry.camera import Camera
from ..landmarks.detection import Detection
from ..landmarks.tables import detector_tables
from ..model.expressions import other_side
from ..model.morphable import Face, MorphableModel
from .realism import RealismGap
from .sightings import Sighting

READINGS = 160
_SECTOR_OVERLAP = 3.0  # degrees
_NOISE_FLOOR_MM = 0.1  # photos differ from renders in ways that no reading may be finer than
_RIDGE = 0.03


class Regression(NamedTuple):
    """The detector's points in one sector, against what caused them."""

    average: np.ndarray  # (points · 3,)
    effects: np.ndarray  # (causes, points · 3)
    span: np.ndarray  # (points · 3, READINGS): the directions in which the points vary most
    noise: np.ndarray  # (READINGS, READINGS) covariance along those
    unrest: np.ndarray  # the same, for each unit of liveliness

    def miss(self, model: MorphableModel, sighting: Sighting) -> np.ndarray:
        return _lifted(model, sighting) - self.average - _causes(model, sighting) @ self.effects


def learn_responses(
    model: MorphableModel, sightings: list[Sighting], gaps: Sequence[RealismGap]
) -> tuple[Response, ...]:
    """One response for each sector."""
    return tuple(response_from(*pair) for pair in zip(regress_sectors(model, sightings), gaps, strict=True))


def regress_sectors(model: MorphableModel, sightings: list[Sighting]) -> list[Regression]:
    sightings = sightings + mirrored_sightings(model, sightings)
    bearings = np.array([bearing(sighting.camera, head_pivot(model)) for sighting in sightings])
    sectors = [
        np.flatnonzero((bearings > low - _SECTOR_OVERLAP) & (bearings < high + _SECTOR_OVERLAP))
        for low, high in pairwise((-np.inf, *SECTOR_EDGES, np.inf))
    ]
    return [_regress(model, [sightings[i] for i in sector]) for sector in sectors]


def response_from(regression: Regression, gap: RealismGap) -> Response:
    """Readings whose noise is independent and of variance one, whatever the expression."""
    span = regression.span
    noise = regression.noise + _covariance(gap.noise @ span) + _NOISE_FLOOR_MM**2 * np.eye(READINGS)
    unrest, mixes = eigh(regression.unrest + _covariance(gap.smile_noise @ span), noise)
    readout = (span @ mixes).T.astype(np.float16).astype(float)  # as it is stored
    shape, view = np.split(readout @ regression.effects.T, [-VIEW_FEATURES], 1)
    arrays = ((regression.average + gap.bias).reshape(-1, 3), readout, shape, view, np.maximum(unrest, 0))
    return Response(*(array.astype(np.float32) for array in arrays))


def _regress(model: MorphableModel, sightings: list[Sighting]) -> Regression:
    points = np.array([_lifted(model, sighting) for sighting in sightings])
    causes = np.array([_causes(model, sighting) for sighting in sightings])
    lively = np.array([liveliness(model, sighting.face.expression) for sighting in sightings])
    average = points.mean(0)
    points -= average

    # Least squares, twice, so that the detector's outright failures teach nothing.
    weights = 1 / (1 + lively)
    ridge = np.diag(np.r_[np.full(causes.shape[1] - VIEW_FEATURES, _RIDGE), np.full(VIEW_FEATURES, 1e-6)])
    for _ in range(2):
        weighted = causes.T * weights
        effects = np.linalg.solve(weighted @ causes + ridge, weighted @ points)
        misses = points - causes @ effects
        sizes = (misses**2).mean(1) / (1 + lively)
        sound = sizes < 5 * np.median(sizes)
        weights = sound / (1 + lively)

    count = points.shape[1]
    span = eigh(_covariance(points[sound].astype(np.float32)), subset_by_index=(count - READINGS, count - 1))[
        1
    ]
    # A fit flatters its own samples; new ones also meet the errors of the fitted effects.
    share = min(causes.shape[1] / len(causes), 0.8)
    misses = misses @ span * np.sqrt((1 + share) / (1 - share))
    moved = sound & (lively > 0.05)
    noise = _covariance(misses * np.sqrt(weights)[:, None]) / sound.sum()
    return Regression(
        average, effects, span, noise, _covariance(misses[moved]) / (1 + lively)[moved].sum().clip(1)
    )


def _lifted(model: MorphableModel, sighting: Sighting) -> np.ndarray:
    return lift(sighting.detection.points, sighting.camera, head_pivot(model)).ravel()


def _causes(model: MorphableModel, sighting: Sighting) -> np.ndarray:
    face = sighting.face
    return np.concatenate([face.identity, face.expression, view_features(sighting.camera, head_pivot(model))])


def _covariance(directions: np.ndarray) -> np.ndarray:
    return directions.T @ directions


def mirrored_sightings(model: MorphableModel, sightings: list[Sighting]) -> list[Sighting]:
    """The same sightings in a mirror; none if the model cannot make mirror images of its faces."""
    if model.mirror is None:
        return []
    basis = model.identity.reshape(len(model.identity), -1).astype(float)
    flipped = (model.identity[:, model.mirror] * (-1, 1, 1)).reshape(len(basis), -1)
    mixing = np.linalg.solve(basis @ basis.T, basis @ flipped.T)
    names = model.expression_names
    if np.abs(mixing.T @ basis - flipped).max() > 0.1 or any(other_side(name) not in names for name in names):
        return []
    keys = [names.index(other_side(name)) for name in names]
    flip = np.array([-1.0, 1, 1])
    return [
        Sighting(
            Face(mixing @ face.identity, face.expression[keys]),
            Camera(
                camera.rotation * flip * flip[:, None],
                camera.translation * flip,
                camera.focal,
                camera.centre * flip[:2],
            ),
            Detection(detection.points[detector_tables().twins] * flip),
        )
        for face, camera, detection in sightings
    ]
