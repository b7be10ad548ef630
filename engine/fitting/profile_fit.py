"""Brings a view that is turned too far for the detector into a fit, or says why it cannot."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..errors import LikenessError
from ..model.morphable import MorphableModel, combine
from .evidence import Evidence
from .profile import profile_cameras
from .response import bearing
from .solver import Prior, Solver
from .views import FitOptions, View

FULL_PROFILE_DEGREES = 68.0  # past this the detector's points are worse than none
_LEAST_SUPPORT, _FULL_SUPPORT = 0.72, 0.88
_TOLERANCES = (8.0, 5.0, 3.0, 2.0, 1.5)


def fit_profile(model: MorphableModel, view: View, options: FitOptions, identity: np.ndarray) -> Evidence:
    """`identity`, from the other views, is tried against the outline from the likeliest few cameras."""
    best, most = None, _LEAST_SUPPORT
    for evidence in _starts(model, view, options, identity):
        support = _support(evidence, identity)
        if support > most:
            best, most = evidence, support
        if support > _FULL_SUPPORT:
            break
    if best is None:
        raise LikenessError("neither a face nor this person's profile was found; place the landmarks by hand")
    return best


def _starts(
    model: MorphableModel, view: View, options: FitOptions, identity: np.ndarray
) -> Iterator[Evidence]:
    assert view.photo
    vertices = model.mean + combine(identity, model.identity)
    for camera in profile_cameras(model, vertices, view.photo, view.focal, options.networks):
        yield Evidence(model, replace(view, detection=None), options, camera)
    if view.detection:
        yield Evidence(model, view, options)


def _support(evidence: Evidence, identity: np.ndarray) -> float:
    """Fits the view, with the face free to give a little."""
    evidence.choose_terms(with_outline=True)
    solver = Solver(evidence.model, [evidence.state], Prior(identity, 2 * np.eye(len(identity))))
    for number, tolerance in enumerate(_TOLERANCES):
        solver.linearise(tolerance)
        solver.step(tolerance, hold_identity=number < 2)
    solver.linearise()
    in_full_profile = abs(bearing(evidence.state.camera, evidence.state.pivot)) > FULL_PROFILE_DEGREES
    if evidence.outline is None or evidence.problem() or in_full_profile == bool(evidence.detector):
        return 0.0
    return evidence.outline.support()
