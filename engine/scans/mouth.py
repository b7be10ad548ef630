"""Refits a mouth that lies badly on the scan, from several starts.

Without colour the detector misjudges how high the mouth is and how far it is open, and the fit then ends
in a local minimum.
"""

from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..models.morphable import Face
from ..progress import Job, Progress
from .model_fit import ModelFitter, Placed, Step
from .surface import biweight


class Start(NamedTuple):
    jaw_open: float = 0.0
    raise_mm: float = 0.0  # by which the landmarks of mouth and chin are moved up


_STARTS = (Start(), Start(raise_mm=-9), Start(raise_mm=7), *(Start(jaw_open=x) for x in (0.3, 0.6, 0.95)))
_STEPS = (Step(cutoff_mm=12, noise_mm=12, jaw_hold=5), Step(8, 6, jaw_hold=1), Step(6, 4.5), Step(5, 3.5))
_LIPS, _LIP_EDGES = ("lip_", "mouth_"), ("lip_upper_inner", "lip_lower_inner")
_LOWER_FACE = (*_LIPS, "chin")
# A fit's score is the mean Tukey weight, with this cut-off, of the samples this near to the lips.
_SCORE_CUTOFF_MM, _AROUND_LIPS_MM = 2.5, 9.0
_GOOD_SCORE, _LEAST_GAIN = 0.8, 0.03
_LEAST_OPENING_MM = 3.0
_DEEPEST_CREASE_MM = 1.0  # between shut lips; what lies further in is teeth or tongue
_PROBE_WIDTH_MM, _PROBE_DEPTH_MM = 8.0, 25.0  # half the sides of the box that is examined between the lips


def refit_mouth(fitter: ModelFitter, placed: Placed) -> Job[tuple[ModelFitter, Placed]]:
    """Return the fit whose lips lie best on the scan, and its fitter: the given ones if they are good."""
    template, model = fitter.template, fitter.template.model
    lips = [name for name in model.landmark_names if name.startswith(_LIPS)]
    jaw = np.array([name == "jawOpen" for name in model.expression_names])
    if not jaw.any() or not set(_LIP_EDGES) <= set(lips) or fitter.anchors is None:
        return fitter, placed
    distances = cKDTree(model.mean_landmarks(*lips)).query(template.samples.on(model.mean))[0]

    def score(fit: Placed) -> float:
        _, (_, gaps, found) = fitter.match(fit, _SCORE_CUTOFF_MM)
        return float((found * biweight(gaps, _SCORE_CUTOFF_MM))[distances < _AROUND_LIPS_MM].mean())

    best, best_score = (fitter, placed), score(placed)
    if best_score > _GOOD_SCORE:
        return best
    up = placed.pose.scale * placed.pose.rotation[:, 1]
    for number, start in enumerate(_STARTS):
        yield Progress(number / len(_STARTS), "Fitting the mouth")
        shifted = fitter.anchors.shifted(_LOWER_FACE, start.raise_mm * up)
        weakened, refitter = shifted.weakened(_LOWER_FACE, keep_lip_gap=not start.jaw_open), copy(fitter)
        expression = start.jaw_open * jaw
        fit = replace(placed, face=Face(np.zeros(len(model.identity)), expression))
        for step in _STEPS:
            refitter.anchors = shifted if start.raise_mm and step.jaw_hold else weakened
            fit = refitter.step(fit, step.cutoff_mm, step.noise_mm, previous=(expression, step.jaw_hold))
        possible = not start.jaw_open or _scan_has_open_mouth(refitter, fit)
        if possible and (own_score := score(fit)) > best_score + _LEAST_GAIN:
            best, best_score = (refitter, fit), own_score
    return best


def _scan_has_open_mouth(fitter: ModelFitter, placed: Placed) -> bool:
    """Whether the scan has a hole, or teeth further in, between the fit's lips, and not skin across them."""
    model, pose = fitter.template.model, placed.pose
    upper, lower = model.landmark_points(*_LIP_EDGES).on(model.vertices(placed.face))
    offsets = (fitter.surface.points - pose.apply((upper + lower) / 2)) @ pose.rotation / pose.scale
    opening = upper[1] - lower[1]
    depths = offsets[(np.abs(offsets) < (_PROBE_WIDTH_MM, opening / 4, _PROBE_DEPTH_MM)).all(1), 2]
    return opening > _LEAST_OPENING_MM and (len(depths) < 3 or np.median(depths) < -_DEEPEST_CREASE_MM)
