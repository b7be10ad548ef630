"""One identity from photos, with a camera and an expression for each."""

import numpy as np

from ..errors import LikenessError
from ..model.morphable import Face, MorphableModel
from .first_pose import check_positions, first_camera
from .landmark_term import LandmarkTerm
from .solver import Solver, ViewState
from .views import FitOptions, FittedView, PhotoFit, View
from ..landmarks.names import SETS


def fit_photos(
    model: MorphableModel, views: list[View], options: FitOptions | None = None, start: PhotoFit | None = None
) -> PhotoFit:
    options = options or FitOptions()
    pivot = model.mean_landmarks(*SETS["17"]).mean(0)
    states = []
    for view in views:
        term = LandmarkTerm(model, view.landmarks)
        try:
            check_positions(term.names, term.pixels, view.size)
            camera, _ = first_camera(
                term.names, term.rest_positions, term.pixels, view.size, view.focal, pivot
            )
        except LikenessError as error:
            raise LikenessError(f"{view.name}: {error}") from None
        states.append(ViewState([term], camera, np.zeros(len(model.expressions)), pivot, bool(view.focal)))
    solver = Solver(model, states, options.prior)
    eta = options.eta or 1.0
    for factor, tolerance in ((4, 2), (1, 1.3), (1, 1), (1, 1)):
        solver.linearise(tolerance)
        solver.step(eta * factor)
    solver.linearise()
    fitted = []
    for view, state in zip(views, states):
        term = state.terms[0]
        misses = np.linalg.norm(term.pixels - term.predicted, axis=1)
        points = model.landmarks.on(model.vertices(Face(solver.identity, state.expression)))
        marks = dict(zip(model.landmark_names, map(tuple, state.camera.project(points))))
        marks |= dict(zip(term.names, map(tuple, term.predicted)))
        span = np.linalg.norm(np.subtract(marks["eye_outer_left"], marks["eye_outer_right"]))
        fitted.append(
            FittedView(
                view.name,
                state.camera,
                state.expression,
                None,
                marks,
                dict(zip(term.names, misses)),
                (),
                misses.mean() / span,
            )
        )
    return PhotoFit(Face(solver.identity, states[0].expression), tuple(fitted), "srsd", eta)
