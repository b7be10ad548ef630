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
from .sightings import Sighting

_POINT_DIRECTIONS = 200
_READINGS, _CUED_READINGS = 120, 180
_SECTOR_OVERLAP = 3.0  # degrees
# Photos differ from renders in ways that no reading may be finer than: mm, and shares of each block of cues.
_POINT_FLOOR, _CUE_FLOORS = 1.2, (0.022, 0.022, 0.04)
_RIDGE = 0.03
_FLAT = POINTS * 3


class Regression(NamedTuple):
    """The measurements of one sector, points and then cues, against what caused them."""

    average: np.ndarray  # (measurements,)
    effects: np.ndarray  # (causes, measurements)
    span: np.ndarray  # (points · 3, directions) in which the points vary most
    noise: np.ndarray  # the covariance along those directions and of the cues
    unrest: np.ndarray  # the same, for each unit of liveliness

    def miss(self, model: MorphableModel, sighting: Sighting) -> np.ndarray:
        return _measurements(model, [sighting])[0] - self.average - _causes(model, sighting) @ self.effects


def learn_responses(
    model: MorphableModel, sightings: list[Sighting], gaps: Sequence[RealismGap]
) -> Responses:
    return responses_from(model, regress_sectors(model, sightings), gaps)


def responses_from(
    model: MorphableModel, regressions: list[Regression], gaps: Sequence[RealismGap]
) -> Responses:
    return tuple(
        _response(model, regression, gap, cued)
        for cued in (False, True)
        for regression, gap in zip(regressions, gaps, strict=True)
    )


def regress_sectors(model: MorphableModel, sightings: list[Sighting]) -> list[Regression]:
    sightings = sightings + mirrored_sightings(model, sightings)
    bearings = np.array([bearing(sighting.camera, head_pivot(model)) for sighting in sightings])
    sectors = [
        np.flatnonzero((bearings > low - _SECTOR_OVERLAP) & (bearings < high + _SECTOR_OVERLAP))
        for low, high in pairwise((-np.inf, *SECTOR_EDGES, np.inf))
    ]
    return [_regress(model, [sightings[i] for i in sector]) for sector in sectors]


def _response(model: MorphableModel, regression: Regression, gap: RealismGap, cued: bool) -> Response:
    """The few readings that keep what the measurements say, with independent noise of variance one."""
    span = regression.span
    used = slice(None if cued else span.shape[1])
    counts = [axes.shape[1] for axes in detector_tables().cue_axes]
    floors = np.r_[np.full(span.shape[1], _POINT_FLOOR), np.tile(np.repeat(_CUE_FLOORS, counts), 2)]
    noise = (regression.noise + _covariance(_spanned(gap.noise, span)) + np.diag(floors**2))[used, used]
    unrest = (regression.unrest + _covariance(_spanned(gap.smile_noise, span)))[used, used]
    average = regression.average + gap.bias
    points = average[:_FLAT].reshape(-1, 3)

    # Worth keeping: what faces, views and moves of the head do, both at rest and in a smile.
    sizes = np.r_[
        np.ones(len(model.identity)),
        2 * expression_spreads(model.expression_names),
        np.full(VIEW_FEATURES, 0.3),
    ]
    moves = np.vstack([rigid_motions(points).reshape(6, -1), points.ravel()]) @ span
    moves = np.pad(10 * unit(moves), ((0, 0), (0, len(floors) - span.shape[1])))
    signals = np.vstack([_spanned(regression.effects, span) * sizes[:, None], moves])[:, used].T
    factor = cholesky(noise, lower=True)
    best = np.hstack([solve(total, signals, assume_a="pos") for total in (noise, noise + unrest)])
    kept = np.linalg.svd(factor.T @ best, full_matrices=False)[0][:, : _CUED_READINGS if cued else _READINGS]
    kept = solve_triangular(factor, kept, lower=True, trans=1)
    unrests, mixes = eigh(kept.T @ unrest @ kept)
    mixes = np.pad(kept @ mixes, ((0, len(floors) - len(kept)), (0, 0))).T

    readout = np.hstack([mixes[:, : span.shape[1]] @ span.T, mixes[:, span.shape[1] :]])
    readout = readout.astype(np.float16).astype(float)  # as it is stored
    shape, view = np.split(readout @ regression.effects.T, [-VIEW_FEATURES], 1)
    view[:, 0] += readout[:, _FLAT:] @ average[_FLAT:]
    arrays = (
        points,
        readout[:, :_FLAT],
        readout[:, _FLAT : None if cued else _FLAT],
        shape,
        view,
        unrests.clip(0),
    )
    return Response(*(np.ascontiguousarray(array, np.float32) for array in arrays))


def _regress(model: MorphableModel, sightings: list[Sighting]) -> Regression:
    measured = _measurements(model, sightings)
    causes = np.array([_causes(model, sighting) for sighting in sightings])
    lively = np.array([liveliness(model, sighting.face.expression) for sighting in sightings])
    average = measured.mean(0)
    measured -= average

    # Least squares, twice, so that the detector's outright failures teach nothing.
    weights = 1 / (1 + lively)
    ridge = np.diag(np.r_[np.full(causes.shape[1] - VIEW_FEATURES, _RIDGE), np.full(VIEW_FEATURES, 1e-6)])
    for _ in range(2):
        weighted = causes.T * weights
        effects = np.linalg.solve(weighted @ causes + ridge, weighted @ measured)
        misses = measured - causes @ effects
        sizes = (misses[:, :_FLAT] ** 2).mean(1) / (1 + lively)
        sound = sizes < 5 * np.median(sizes)
        weights = sound / (1 + lively)

    spread = _covariance(measured[sound, :_FLAT].astype(np.float32))
    span = eigh(spread, subset_by_index=(_FLAT - _POINT_DIRECTIONS, _FLAT - 1))[1]
    # A fit flatters its own samples; new ones also meet the errors of the fitted effects.
    share = min(causes.shape[1] / len(causes), 0.8)
    misses = _spanned(misses, span) * np.sqrt((1 + share) / (1 - share))
    moved = sound & (lively > 0.05)
    noise = _covariance(misses * np.sqrt(weights)[:, None]) / sound.sum()
    return Regression(
        average, effects, span, noise, _covariance(misses[moved]) / (1 + lively)[moved].sum().clip(1)
    )


def _measurements(model: MorphableModel, sightings: list[Sighting]) -> np.ndarray:
    points = [
        lift(sighting.detection.points, sighting.camera, head_pivot(model)).ravel() for sighting in sightings
    ]
    return np.hstack([points, condensed_cues(np.array([sighting.cues for sighting in sightings]))])


def _spanned(rows: np.ndarray, span: np.ndarray) -> np.ndarray:
    return np.hstack([rows[:, :_FLAT] @ span, rows[:, _FLAT:]])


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
            cues[::-1],
        )
        for face, camera, detection, cues in sightings
    ]
