"""How believable a face is, and the nearest one that is (Blanz and Vetter 2002, section 5)."""

import math
from typing import NamedTuple

import numpy as np

from ..models.morphable import MorphableModel, combine
from .attribute_names import MEASURE_NAMES
from .projection import Shape, nearest_identity
from .sliders import attribute_rows, raw_readings

VERDICTS = ("plausible", "unusual", "implausible")


class _Limits(NamedTuple):
    unusual: float
    implausible: float


_OVERALL_SIGMAS = _Limits(unusual=3.0, implausible=7.0)  # of the identity's length, among random faces
_SINGLE_SIGMAS = _Limits(unusual=4.0, implausible=6.0)  # of the most extreme among some 180 scores
_OFF_MODEL_MM = _Limits(unusual=5.0, implausible=10.0)
# Make Plausible stops this far inside the limits, so that rounding does not leave the face unusual.
_SINGLE_MARGIN, _OVERALL_MARGIN = 0.2, 0.5


class Plausibility(NamedTuple):
    verdict: str
    distance: float  # from the average face: the root mean square of the components, about 1 for a person
    extreme: str  # the attribute or component that lies furthest from its average
    sigmas: float  # how far that is
    off_model: float  # mm: the largest part of the shape that no face of the model has


def plausibility(model: MorphableModel, shape: Shape) -> Plausibility:
    """Judge a face by the worst of three: its distance from the average, one feature, and the residual.

    The RMS of n standard normal components is about 1, with a standard deviation of 1 / √(2n).
    """
    scores = _scores(model, shape.vertices, shape.identity)
    # A component's number tells an artist nothing, so it is named only when it is the trouble.
    nameable = [
        name for name in scores if name in MEASURE_NAMES or abs(scores[name]) > _SINGLE_SIGMAS.unusual
    ]
    extreme = max(nameable or scores, key=lambda name: abs(scores[name]))
    distance = math.sqrt(np.mean(shape.identity**2))
    residual = shape.vertices - model.mean - combine(shape.identity, model.identity)
    off_model = float(np.linalg.norm(residual, axis=1).max())
    rank = max(
        np.searchsorted(_OVERALL_SIGMAS, (distance - 1) * math.sqrt(2 * len(shape.identity))),
        np.searchsorted(_SINGLE_SIGMAS, abs(scores[extreme])),
        np.searchsorted(_OFF_MODEL_MM, off_model),
    )
    return Plausibility(VERDICTS[rank], distance, extreme, scores[extreme], off_model)


def _scores(model: MorphableModel, vertices: np.ndarray, identity: np.ndarray) -> dict[str, float]:
    """The z-score of each measure and component. Age and the like are left out: children are plausible."""
    now, average = raw_readings(model, vertices, identity), raw_readings(model, model.mean, 0 * identity)
    return {
        name: (now[name] - average[name]) / float(np.linalg.norm(row))
        for name, row in attribute_rows(model).items()
        if name not in model.attributes
    } | dict(zip(model.component_names, identity.tolist(), strict=True))


def made_plausible(model: MorphableModel, shape: Shape, amount: float) -> tuple[np.ndarray, np.ndarray]:
    """The vertices and the sculpt, each (vertices, 3) mm, `amount` of the way to a plausible face."""
    sculpted = nearest_identity(model, shape.sculpt)
    identity = _within_limits(model, shape.identity)
    target = model.mean + combine(identity, model.identity)
    # The sculpt shrinks by its share of the correction.
    excess = float((shape.identity - identity) @ sculpted / max(sculpted @ sculpted, 1e-12))
    sculpt = combine(sculpted * (1 - np.clip(excess, 0, 1)), model.identity)
    return shape.vertices + amount * (target - shape.vertices), shape.sculpt + amount * (
        sculpt - shape.sculpt
    )


def _within_limits(model: MorphableModel, identity: np.ndarray) -> np.ndarray:
    """Reduce the most extreme score until none is unusual, then shorten the identity if it is too long."""
    rows = attribute_rows(model) | dict(zip(model.component_names, np.eye(len(identity)), strict=True))
    limit = _SINGLE_SIGMAS.unusual - _SINGLE_MARGIN
    for _ in range(len(rows)):
        scores = _scores(model, model.mean + combine(identity, model.identity), identity)
        name = max(scores, key=lambda name: abs(scores[name]))
        if abs(scores[name]) < limit + _SINGLE_MARGIN / 2:
            break
        excess = scores[name] - math.copysign(limit, scores[name])
        identity = identity - excess * rows[name] / np.linalg.norm(rows[name])
    longest = math.sqrt(len(identity)) + (_OVERALL_SIGMAS.unusual - _OVERALL_MARGIN) / math.sqrt(2)
    return identity * min(1.0, longest / max(float(np.linalg.norm(identity)), 1e-12))
