"""Where the mouth is, and how far open. In clay the detector misjudges both, so the shape must decide."""

from copy import copy
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..models.morphable import Face
from ..progress import Job, Progress
from .model_fit import ModelFitter, Placed
from .surface import biweight

_JAW = "jawOpen"
# The jaw's opening, and the mm by which the detected mouth is first moved up.
_TRIALS = ((0.0, 0.0), (0.0, -9.0), (0.0, 7.0), (0.3, 0.0), (0.6, 0.0), (0.95, 0.0))
_LOWER_FACE = ("lip_", "mouth_", "chin")
# The cut-off and noise in mm, and the weight that holds the jaw where it was put.
_STEPS = ((12.0, 12.0, 5.0), (8.0, 6.0, 1.0), (6.0, 4.5, 0.0), (5.0, 3.5, 0.0))
_AROUND_LIPS_MM, _MATCH_MM = 9.0, 2.5
_GOOD_ENOUGH, _LEAST_GAIN = 0.8, 0.03
_LEAST_OPENING_MM, _DEEPEST_CREASE_MM = 3.0, 1.0
_LIP_EDGES = ("lip_upper_inner", "lip_lower_inner")


def with_best_mouth(fitter: ModelFitter, placed: Placed) -> Job[tuple[ModelFitter, Placed]]:
    """If the lips lie badly on the scan, try other places and openings, doubting the mouth's landmarks."""
    template, model = fitter.template, fitter.template.model
    lips = [name for name in model.landmark_names if name.startswith(_LOWER_FACE[:2])]
    if _JAW not in model.expression_names or not set(_LIP_EDGES) <= set(lips) or fitter.anchors is None:
        return fitter, placed
    distances = cKDTree(model.mean_landmarks(*lips)).query(template.samples.on(model.mean))[0]

    def match(trial: Placed) -> float:
        _, (_, gaps, found) = fitter.match(trial, _MATCH_MM)
        return float((found * biweight(gaps, _MATCH_MM))[distances < _AROUND_LIPS_MM].mean())

    best, score = (fitter, placed), match(placed)
    if score > _GOOD_ENOUGH:
        return best
    jaw = np.array(model.expression_names) == _JAW
    for number, (opening, lift) in enumerate(_TRIALS):
        yield Progress(number / len(_TRIALS), "Fitting the mouth")
        moved = fitter.anchors.shifted(_LOWER_FACE, lift * placed.pose.scale * placed.pose.rotation[:, 1])
        doubted, free = moved.doubting(_LOWER_FACE, lips_as_seen=not opening), copy(fitter)
        trial = replace(placed, face=Face(np.zeros(len(model.identity)), opening * jaw))
        for cutoff, noise, hold in _STEPS:
            free.anchors = moved if lift and hold else doubted
            trial = free.step(trial, cutoff, noise, previous=(opening * jaw, hold))
        if (not opening or _is_clear_between_lips(free, trial)) and (
            found := match(trial)
        ) > score + _LEAST_GAIN:
            best, score = (free, trial), found
    return best


def _is_clear_between_lips(fitter: ModelFitter, placed: Placed) -> bool:
    """Shut lips leave the scan's surface across the gap; open ones leave a hole, or teeth further in."""
    model, pose = fitter.template.model, placed.pose
    upper, lower = model.landmark_points(*_LIP_EDGES).on(model.vertices(placed.face))
    offsets = (fitter.surface.points - pose.apply((upper + lower) / 2)) @ pose.rotation / pose.scale
    opening = upper[1] - lower[1]
    across = (
        (np.abs(offsets[:, 0]) < 8) & (np.abs(offsets[:, 1]) < opening / 4) & (np.abs(offsets[:, 2]) < 25)
    )
    return opening > _LEAST_OPENING_MM and (
        across.sum() < 3 or np.median(offsets[across, 2]) < -_DEEPEST_CREASE_MM
    )
