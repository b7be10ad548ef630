"""Brings a full profile into a fit, or says why it cannot."""

import numpy as np

from ..errors import LikenessError
from ..model.morphable import MorphableModel
from .evidence import Evidence
from .profile import profile_cameras
from .solver import Prior, Solver
from .views import FitOptions, View

_LEAST_SUPPORT = 0.72
_TOLERANCES = (8.0, 5.0, 3.0, 2.0, 1.5)


def fit_profile(model: MorphableModel, view: View, options: FitOptions, identity: np.ndarray) -> Evidence:
    """`identity`, from the other views, is tried against the outline from the likeliest few cameras."""
    vertices = model.mean + np.tensordot(identity.astype(np.float32), model.identity, 1)
    best, most = None, _LEAST_SUPPORT
    for camera in (
        profile_cameras(model, vertices, view.photo, view.focal, options.networks) if view.photo else ()
    ):
        evidence = Evidence(model, view, options, camera)
        evidence.choose_terms(with_outline=True)
        solver = Solver(model, [evidence.state], Prior(identity, 2 * np.eye(len(identity))))
        for number, tolerance in enumerate(_TOLERANCES):
            solver.linearise(tolerance)
            solver.step(tolerance, hold_identity=number < 2)
        solver.linearise()
        support = evidence.outline.support(evidence.state) if evidence.outline and evidence.sideways else 0.0
        evidence.support = support
        if support > most:
            best, most = evidence, support
        if support > 0.9:
            break
    if best is None:
        raise LikenessError(
            "no face was found, and the outline is not this person's profile; place the profile landmarks by hand"
        )
    return best
