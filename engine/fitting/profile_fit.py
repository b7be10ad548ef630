"""Brings a view that is turned too far for the detector into a fit, or says why it cannot."""

from dataclasses import replace

import numpy as np

from ..errors import LikenessError
from ..models.morphable import MorphableModel, combine
from .evidence import ViewEvidence
from .profile import profile_cameras
from .solver import Prior, Solver
from .views import FitOptions, View

# Ears and hair can pass for a profile over much of its height, but never closely.
_LEAST_SUPPORT, _MOST_RESIDUAL_MM, _FINE_RESIDUAL_MM = 0.85, 1.35, 0.95
_TOLERANCES = (8.0, 5.0, 3.0, 2.0, 1.5)  # one step at each, from a rough start to a close match


def fit_profile(model: MorphableModel, view: View, options: FitOptions, identity: np.ndarray) -> ViewEvidence:
    """Fit the `identity` of the other views to the outline, from the likeliest few cameras."""
    assert view.reading
    best, least = None, _MOST_RESIDUAL_MM
    vertices = model.mean + combine(identity, model.identity)
    for camera in profile_cameras(model, vertices, view.reading, view.focal):
        evidence = ViewEvidence(model, replace(view, detection=None), options, camera)
        residual = _rms_residual(evidence, identity)
        if residual < least:
            best, least = evidence, residual
        if residual < _FINE_RESIDUAL_MM:
            break
    if best is None:
        raise LikenessError("neither a face nor a profile was found; place the landmarks by hand")
    best.find_ear()
    return best


def _rms_residual(evidence: ViewEvidence, identity: np.ndarray) -> float:
    """Fit the view near `identity`, and return the outline's RMS residual in mm; infinite for no profile."""
    evidence.choose_terms(with_outline=True)
    solver = Solver(evidence.model, [evidence.state], Prior(identity, 2 * np.eye(len(identity))))
    for number, tolerance in enumerate(_TOLERANCES):
        solver.linearise(tolerance)
        solver.step(tolerance, hold_identity=number < 2)
    solver.linearise()
    if not (evidence.in_full_profile and evidence.outline and evidence.outline.support() > _LEAST_SUPPORT):
        return np.inf
    return float(np.sqrt(np.mean(evidence.outline.misses.clip(-3, 3) ** 2)))
