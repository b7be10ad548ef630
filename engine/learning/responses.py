"""Learns how the detector responds to a model, from sightings of its rendered faces."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, eigh, solve, solve_triangular

from ..fitting.first_pose import head_pivot
from ..fitting.response import (
    SECTOR_EDGES,
    VIEW_FEATURES,
    Response,
    Responses,
    bearing,
    lift,
    liveliness,
    view_features,
)
from ..geometry.camera import Camera
from ..geometry.transforms import rigid_motions, unit
from ..landmarks.cues import condensed_cues
from ..landmarks.detection import POINTS, Detection
from ..landmarks.tables import detector_tables
from ..models.expressions import expression_spreads, other_side
from ..models.morphable import Face, MorphableModel
from .realism import RealismGap
from .sightings import DetectorSample

_POINT_DIRECTIONS = 200  # principal axes of the points that are kept
_READINGS, _CUED_READINGS = 120, 180  # rows of a response, without and with cues
_SECTOR_OVERLAP = 3.0  # degrees
# Photos differ from renders in ways that no reading may be finer than: mm, and shares of each block of cues.
_POINT_FLOOR, _CUE_FLOORS = 1.2, (0.022, 0.022, 0.04)
_RIDGE, _VIEW_RIDGE = 0.03, 1e-6  # the views are few and well sampled, so theirs only keeps the solve regular
_OUTLIER_RATIO = 5  # a squared residual this many times the median is a failure of the detector
_MOST_OPTIMISM = 0.8  # caps causes / samples in the correction of the training residuals
_LEAST_LIVELINESS = 0.05  # below it a face counts as at rest
# How far each cause is taken to range when the readings are chosen; a component ranges by 1.
_EXPRESSION_RANGE, _VIEW_RANGE, _POSE_RANGE_MM = 2, 0.3, 10
_FLAT = POINTS * 3


class Regression(NamedTuple):
    """One sector's linear regression of the measurements (points, then cues) on the face and the view."""

    average: np.ndarray  # (measurements,)
    effects: np.ndarray  # (causes, measurements)
    span: np.ndarray  # (points · 3, directions) in which the points vary most
    noise: np.ndarray  # the covariance along those directions and of the cues
    expression_noise: np.ndarray  # the same, for each unit of liveliness

    def miss(self, model: MorphableModel, sighting: DetectorSample) -> np.ndarray:
        """The residual (measurements,) of one sample."""
        return (
            measurements_of(model, [sighting])[0] - self.average - causes_of(model, sighting) @ self.effects
        )


def learn_responses(
    model: MorphableModel, sightings: list[DetectorSample], gaps: Sequence[RealismGap]
) -> Responses:
    """Learn a model's responses from its rendered samples. `gaps` adapt each sector to real photos."""
    return responses_from(model, regress_sectors(model, sightings), gaps)


def responses_from(
    model: MorphableModel, regressions: list[Regression], gaps: Sequence[RealismGap]
) -> Responses:
    """Condense each sector's regression into a response, without and then with cues."""
    return tuple(
        _response(model, regression, gap, cued)
        for cued in (False, True)
        for regression, gap in zip(regressions, gaps, strict=True)
    )


def regress_sectors(model: MorphableModel, sightings: list[DetectorSample]) -> list[Regression]:
    """Fit one regression for each sector of bearing, on the samples and their mirror images."""
    sightings = sightings + mirrored_sightings(model, sightings)
    bearings = np.array([bearing(sighting.camera, head_pivot(model)) for sighting in sightings])
    sectors = [
        np.flatnonzero((bearings > low - _SECTOR_OVERLAP) & (bearings < high + _SECTOR_OVERLAP))
        for low, high in pairwise((-np.inf, *SECTOR_EDGES, np.inf))
    ]
    return [_regress(model, [sightings[i] for i in sector]) for sector in sectors]


def _response(model: MorphableModel, regression: Regression, gap: RealismGap, cued: bool) -> Response:
    """Project the measurements onto the few directions that best tell the causes apart, and whiten them.

    The directions span noise⁻¹ · signal, as in linear discriminant analysis. Afterwards the noise has unit
    covariance, and the further noise of an expression is diagonal.
    """
    span = regression.span
    used = slice(None if cued else span.shape[1])
    counts = [axes.shape[1] for axes in detector_tables().cue_axes]
    floors = np.r_[np.full(span.shape[1], _POINT_FLOOR), np.tile(np.repeat(_CUE_FLOORS, counts), 2)]
    noise = (regression.noise + _covariance(spanned(gap.noise, span)) + np.diag(floors**2))[used, used]
    expression_noise = (regression.expression_noise + _covariance(spanned(gap.smile_noise, span)))[used, used]
    average = regression.average + gap.bias
    points = average[:_FLAT].reshape(-1, 3)

    # Worth keeping: what faces, views and moves of the head do, both at rest and in a smile.
    sizes = np.r_[
        np.ones(len(model.identity)),
        _EXPRESSION_RANGE * expression_spreads(model.expression_names),
        np.full(VIEW_FEATURES, _VIEW_RANGE),
    ]
    moves = np.vstack([rigid_motions(points).reshape(6, -1), points.ravel()]) @ span
    moves = np.pad(_POSE_RANGE_MM * unit(moves), ((0, 0), (0, len(floors) - span.shape[1])))
    signals = np.vstack([spanned(regression.effects, span) * sizes[:, None], moves])[:, used].T
    factor = cholesky(noise, lower=True)
    best = np.hstack([solve(total, signals, assume_a="pos") for total in (noise, noise + expression_noise)])
    kept = np.linalg.svd(factor.T @ best, full_matrices=False)[0][:, : _CUED_READINGS if cued else _READINGS]
    kept = solve_triangular(factor, kept, lower=True, trans=1)
    variances, whitening = eigh(kept.T @ expression_noise @ kept)
    whitening = np.pad(kept @ whitening, ((0, len(floors) - len(kept)), (0, 0))).T

    readout = np.hstack([whitening[:, : span.shape[1]] @ span.T, whitening[:, span.shape[1] :]])
    readout = readout.astype(np.float16).astype(float)  # as it is stored
    shape, view = np.split(readout @ regression.effects.T, [-VIEW_FEATURES], 1)
    view[:, 0] += readout[:, _FLAT:] @ average[_FLAT:]
    arrays = (
        points,
        readout[:, :_FLAT],
        readout[:, _FLAT : None if cued else _FLAT],
        shape,
        view,
        variances.clip(0),
    )
    return Response(*(np.ascontiguousarray(array, np.float32) for array in arrays))


def _regress(model: MorphableModel, sightings: list[DetectorSample]) -> Regression:
    measured = measurements_of(model, sightings)
    causes = np.array([causes_of(model, sighting) for sighting in sightings])
    lively = np.array([liveliness(model, sighting.face.expression) for sighting in sightings])
    average = measured.mean(0)
    measured -= average

    # Least squares, twice, so that the detector's outright failures teach nothing.
    weights = 1 / (1 + lively)
    ridge = np.diag(
        np.r_[np.full(causes.shape[1] - VIEW_FEATURES, _RIDGE), np.full(VIEW_FEATURES, _VIEW_RIDGE)]
    )
    for _ in range(2):
        weighted = causes.T * weights
        effects = np.linalg.solve(weighted @ causes + ridge, weighted @ measured)
        residuals = measured - causes @ effects
        sizes = (residuals[:, :_FLAT] ** 2).mean(1) / (1 + lively)
        inliers = sizes < _OUTLIER_RATIO * np.median(sizes)
        weights = inliers / (1 + lively)

    spread = _covariance(measured[inliers, :_FLAT].astype(np.float32))
    span = eigh(spread, subset_by_index=(_FLAT - _POINT_DIRECTIONS, _FLAT - 1))[1]
    # Training residuals understate the error on new samples (Akaike's final prediction error).
    share = min(causes.shape[1] / len(causes), _MOST_OPTIMISM)
    residuals = spanned(residuals, span) * np.sqrt((1 + share) / (1 - share))
    moved = inliers & (lively > _LEAST_LIVELINESS)
    noise = _covariance(residuals * np.sqrt(weights)[:, None]) / inliers.sum()
    return Regression(
        average, effects, span, noise, _covariance(residuals[moved]) / (1 + lively)[moved].sum().clip(1)
    )


def measurements_of(model: MorphableModel, sightings: list[DetectorSample]) -> np.ndarray:
    points = [
        lift(sighting.detection.points, sighting.camera, head_pivot(model)).ravel() for sighting in sightings
    ]
    return np.hstack([points, condensed_cues(np.array([sighting.cues for sighting in sightings]))])


def spanned(rows: np.ndarray, span: np.ndarray) -> np.ndarray:
    return np.hstack([rows[:, :_FLAT] @ span, rows[:, _FLAT:]])


def causes_of(model: MorphableModel, sighting: DetectorSample) -> np.ndarray:
    face = sighting.face
    return np.concatenate([face.identity, face.expression, view_features(sighting.camera, head_pivot(model))])


def _covariance(directions: np.ndarray) -> np.ndarray:
    return directions.T @ directions


def mirrored_sightings(model: MorphableModel, sightings: list[DetectorSample]) -> list[DetectorSample]:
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
        DetectorSample(
            Face(mixing @ face.identity, face.expression[keys]),
            Camera(
                camera.rotation * flip * flip[:, None],
                camera.translation * flip,
                camera.focal,
                camera.centre * flip[:2],
            ),
            Detection(detection.points[detector_tables().twins] * flip),
            cues[::-1],
        )
        for face, camera, detection, cues in sightings
    ]
