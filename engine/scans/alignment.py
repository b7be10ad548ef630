"""Rough alignment: finds a scan's face, recognises its unit, and fits the model loosely to it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..choices import UNITS
from ..errors import LikenessError
from ..geometry.transforms import Similarity
from ..landmarks.networks import BUNDLED, Detector
from ..models.morphable import MorphableModel
from ..progress import Job, Progress, stage
from .anchors import Anchors
from .finding import ScanLandmarks, look_again, marked_landmarks, search
from .model_fit import ModelFitter, Placed, Step
from .mouth import refit_mouth
from .scan import UNITS_MM, Scan
from .surface import ScanSurface
from .template import template_of

SAME_PLACE = Similarity(1.0, np.eye(3), np.zeros(3))
# A face's size against the average one. Rare units must fit better, as a scan of no unit could pass for them.
_LIFE_SIZES = dict.fromkeys(UNITS_MM, (0.74, 1.2)) | dict.fromkeys(("dm", "in"), (0.86, 1.14))
_POSSIBLE_SIZES = (0.5, 1.6)  # in a unit that the user or the file names
_STEPS = (Step(cutoff_mm=15, noise_mm=20), Step(11, 10), Step(7, 6), Step(5, 4.5))  # stiff, then supple
# Shares of the face on the scan: the least with landmarks, the least without, and enough to stop searching.
_MIN_AGREEMENT, _PASSABLE_AGREEMENT, _GOOD_AGREEMENT = 0.45, 0.55, 0.78
_WEAKEN_AT_STEP = 1  # landmarks from an uncoloured scan only give the start
_PATIENCE = 40  # further steps of the search, after a passable fit
_MIN_RELIEF_MM = 2.5  # the model can flatten itself onto an egg, but that has no nose or eye sockets


class Alignment(NamedTuple):
    frame: Similarity  # the fitter's space, in mm, to the scan's
    unit: str | None
    fitter: ModelFitter
    placed: Placed

    @property
    def agreement(self) -> float:
        return self.fitter.agreement(self.placed)


def align(
    model: MorphableModel,
    scan: Scan,
    landmarks: Mapping[str, ArrayLike] | None = None,
    unit: str = "auto",
    detector: Detector = BUNDLED,
) -> Job[Alignment]:
    """Find the face in a scan, or take it from `landmarks` in the scan's space, and fit the model to it.

    `unit` is one of UNITS_MM, `none` for an arbitrary scale, or `auto` to judge by the face's size.
    """
    check_unit(unit)
    template_of(model)  # refuses a model with no landmarks
    rough = yield from stage(_find(model, scan, landmarks, unit, detector), 0, 0.8)
    fitter, placed = yield from stage(refit_mouth(rough.fitter, rough.placed), 0.8, 1)
    return rough._replace(fitter=fitter, placed=placed)


def _find(
    model: MorphableModel,
    scan: Scan,
    landmarks: Mapping[str, ArrayLike] | None,
    unit: str,
    detector: Detector,
) -> Job[Alignment]:
    if landmarks:
        yield Progress(0.0, "Aligning to the landmarks")
        alignment = _align_to(model, scan, marked_landmarks(model, landmarks), unit)
        if alignment is None:
            raise LikenessError(
                f"No face fits {scan.name} at its landmarks; check that they lie on the face, "
                "and that left and right are the person's own"
            )
        return alignment
    # The model bends enough to lie passably on a face upside down, so a passable fit waits for a better one.
    best, score, patience = None, _PASSABLE_AGREEMENT, _PATIENCE
    for done, marks in search(scan, model, detector):
        yield Progress(done, "Looking for the face")
        if marks and (found := _align_to(model, scan, marks, unit)):
            found = _realigned(model, scan, found, unit, detector)
            if (agreement := found.agreement) > score:
                best, score = found, agreement
        patience -= best is not None
        if score > _GOOD_AGREEMENT or not patience:
            break
    if best is None:
        raise LikenessError(
            f"No face was found in {scan.name}; crop it to the head, or place landmarks on it"
        )
    return best


def _realigned(
    model: MorphableModel, scan: Scan, first: Alignment, unit: str, detector: Detector
) -> Alignment:
    """Align again from a frontal view if the fit is poor, as landmarks that were detected askew make it."""
    if first.agreement > _GOOD_AGREEMENT:
        return first
    marks = look_again(scan, model, first.placed.pose.then(first.frame), detector)
    second = marks and _align_to(model, scan, marks, unit)
    return second if second and second.agreement > first.agreement else first


def check_unit(unit: str) -> None:
    if unit not in UNITS:
        raise LikenessError(f"Unknown unit {unit!r}; choose one of {', '.join(UNITS)}")


def _align_to(
    model: MorphableModel, scan: Scan, marks: ScanLandmarks, given: str = "auto"
) -> Alignment | None:
    """Fit the model from these landmarks. None unless the scan has a face's shape there."""
    template, size = template_of(model), marks.frame.scale
    unit = given if given in UNITS_MM else None
    if given == "auto" and scan.unit and _POSSIBLE_SIZES[0] < size * UNITS_MM[scan.unit] < _POSSIBLE_SIZES[1]:
        unit = scan.unit
    elif given == "auto":
        unit = next(
            (name for name, (low, high) in _LIFE_SIZES.items() if low < size * UNITS_MM[name] < high), None
        )
    elif unit and not _POSSIBLE_SIZES[0] < size * UNITS_MM[unit] < _POSSIBLE_SIZES[1]:
        raise LikenessError(
            f"In {unit}, the face in {scan.name} is {size * UNITS_MM[unit]:.3g} times life size; "
            "choose another unit"
        )
    frame = marks.frame_at_scale(1 / UNITS_MM[unit] if unit else size)
    surface = ScanSurface.around(scan, frame, template.centre)
    if surface is None:
        return None
    anchors = Anchors(model, marks.names, frame.inverse().apply(marks.points), marks.noise, marks.sees_lids)
    fitter = ModelFitter(template, surface, anchors, scaling=unit is None)
    placed = Placed(model.average_face(), SAME_PLACE)
    for number, step in enumerate(_STEPS):
        if number == _WEAKEN_AT_STEP and not marks.sees_lids:
            # Landmarks read from clay err together by millimetres, and would drag eyes and lips astray.
            fitter.anchors = anchors.weakened(("",), keep_lip_gap=True)
        placed = fitter.step(placed, step.cutoff_mm, step.noise_mm)
    plausible = abs(math.log(placed.pose.scale)) < 0.4 and fitter.agreement(placed) > _MIN_AGREEMENT
    return (
        Alignment(frame, unit, fitter, placed)
        if plausible and fitter.relief(placed) > _MIN_RELIEF_MM
        else None
    )
