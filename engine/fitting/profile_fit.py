"""Brings a view that is turned too far for the detector into a fit, or says why it cannot."""

from dataclasses import replace

import numpy as np

from ..errors import LikenessError
from ..models.morphable import MorphableModel, combine
from .evidence import Evidence
from .profile import profile_cameras
from .solver import Prior, Solver
from .views import FitOptions, View

# Ears and hair can pass for a profile over much of its height, but never closely.
_LEAST_SUPPORT, _MOST_ROUGHNESS_MM, _FINE_ROUGHNESS_MM = 0.85, 1.35, 0.95
_TOLERANCES = (8.0, 5.0, 3.0, 2.0, 1.5)


def fit_profile(model: MorphableModel, view: View, options: FitOptions, identity: np.ndarray) -> Evidence:
    """`identity`, from the other views, is tried against the outline from the likeliest few cameras."""
    assert view.photo
    best, least = None, _MOST_ROUGHNESS_MM
    vertices = model.mean + combine(identity, model.identity)
    for camera in profile_cameras(model, vertices, view.photo, view.focal, options.networks):
        evidence = Evidence(model, replace(view, detection=None), options, camera)
        roughness = _roughness(evidence, identity)
        if roughness < least:
            best, least = evidence, roughness
        if roughness < _FINE_ROUGHNESS_MM:
            break
    if best is None:
        raise LikenessError("neither a face nor a profile was found; place the landmarks by hand")
    return best


def _roughness(evidence: Evidence, identity: np.ndarray) -> float:
    """Fits the view, with the face free to give a little; the usual miss that is left, in mm."""
    evidence.choose_terms(with_outline=True)
    solver = Solver(evidence.model, [evidence.state], Prior(identity, 2 * np.eye(len(identity))))
    for number, tolerance in enumerate(_TOLERANCES):
        solver.linearise(tolerance)
        solver.step(tolerance, hold_identity=number < 2)
    solver.linearise()
    if not (evidence.in_full_profile and evidence.outline and evidence.outline.support() > _LEAST_SUPPORT):
        return np.inf
    return float(np.sqrt(np.mean(evidence.outline.misses.clip(-3, 3) ** 2)))
