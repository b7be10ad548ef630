"""The regression of the detector's measurements on face and view, from pairs of renders."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from ...engine.fitting.first_pose import head_pivot
from ...engine.fitting.response import SECTOR_EDGES, VIEW_FEATURES, bearing, liveliness
from ...engine.landmarks.detection import POINTS
from ...engine.learning.responses import (
    Regression,
    causes_of,
    measurements_of,
    mirrored_sightings,
    spanned,
)
from ...engine.models.morphable import MorphableModel
from .pairs import Pair

_POINT_DIRECTIONS = 200  # principal axes of the points that are kept
_SECTOR_OVERLAP = 3.0  # degrees
_RIDGE = 0.05
_OUTLIER_RATIO = 6  # a squared residual this many times the median is a failure of the detector
_LEAST_LIVELINESS = 0.05  # below it a face counts as at rest
_FLAT = POINTS * 3


class Table(NamedTuple):
    """Pairs of renders and their mirror images, as numbers."""

    measured: np.ndarray  # (pairs, 2, measurements)
    causes: np.ndarray  # (pairs, 2, components + expressions + VIEW_FEATURES)
    lively: np.ndarray  # (pairs, 2)
    bearings: np.ndarray  # (pairs,), degrees


def tabulate(model: MorphableModel, pairs: list[Pair]) -> Table:
    sightings = [sighting for pair in pairs for sighting in pair]
    sightings += mirrored_sightings(model, sightings)
    count = len(sightings) // 2
    return Table(
        measurements_of(model, sightings).reshape(count, 2, -1).astype(np.float32),
        np.reshape([causes_of(model, sighting) for sighting in sightings], (count, 2, -1)),
        np.reshape([liveliness(model, sighting.face.expression) for sighting in sightings], (count, 2)),
        np.array([bearing(sighting.camera, head_pivot(model)) for sighting in sightings[::2]]),
    )


def regress_pairs(tables: list[Table]) -> list[Regression]:
    """One regression for each sector of bearing."""
    table, edges = Table(*map(np.concatenate, zip(*tables, strict=True))), (-np.inf, *SECTOR_EDGES, np.inf)
    sectors = (
        (table.bearings > low - _SECTOR_OVERLAP) & (table.bearings < high + _SECTOR_OVERLAP)
        for low, high in pairwise(edges)
    )
    return [_regress(Table(*(column[rows] for column in table))) for rows in sectors]


def _regress(table: Table) -> Regression:
    """The faces' effects come from each pair's difference, and the views' from what is left of its mean."""
    average = table.measured.mean((0, 1), float)
    measured, lively = (table.measured - average).astype(np.float32), table.lively
    faces, views = np.split(table.causes, [-VIEW_FEATURES], 2)
    weights = 1 / (1 + lively.mean(1))
    for _ in range(2):  # twice, so that the detector's outright failures teach nothing
        by_face = _least_squares(faces[:, 0] - faces[:, 1], measured[:, 0] - measured[:, 1], weights, _RIDGE)
        residuals = measured - (faces.reshape(-1, len(by_face)).astype(np.float32) @ by_face).reshape(
            measured.shape
        )
        by_view = _least_squares(views[:, 0], residuals.mean(1), weights, 1e-6)
        residuals -= (views[:, 0] @ by_view.astype(float))[:, None]
        sizes = ((residuals[..., :_FLAT] ** 2).mean(2) / (1 + lively)).max(1)
        inliers = sizes < _OUTLIER_RATIO * np.median(sizes)
        weights = inliers / (1 + lively.mean(1))

    points = measured[inliers, :, :_FLAT].reshape(-1, _FLAT)
    span = eigh(points.T @ points, subset_by_index=(_FLAT - _POINT_DIRECTIONS, _FLAT - 1))[1]
    residuals, lively = spanned(residuals[inliers].reshape(len(points), -1), span), lively[inliers].ravel()
    calm, moved = residuals / np.sqrt(1 + lively[:, None], dtype=np.float32), lively > _LEAST_LIVELINESS
    return Regression(
        average,
        np.vstack([by_face, by_view]).astype(float),
        span.astype(float),
        (calm.T @ calm).astype(float) / len(calm),
        (residuals[moved].T @ residuals[moved]).astype(float) / (1 + lively[moved]).sum(),
    )


def _least_squares(causes: np.ndarray, measured: np.ndarray, weights: np.ndarray, ridge: float) -> np.ndarray:
    weighted = causes.T * weights
    return (
        np.linalg.solve(weighted @ causes + ridge * np.eye(len(weighted)), weighted).astype(np.float32)
        @ measured
    )
