"""Real people whose shape is known from five views, as samples of the detector and of faces."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...engine.fitting.first_pose import head_pivot
from ...engine.fitting.photo_fit import PhotoFitter, fit_photos
from ...engine.fitting.response import attach_responses, bearing
from ...engine.fitting.solver import Prior
from ...engine.fitting.views import FitOptions, FittedView, PhotoFit, View
from ...engine.landmarks.cues import read_cues
from ...engine.learning.sightings import DetectorSample
from ...engine.models.morphable import Face, MorphableModel
from .inherit import inherited_responses
from .london import DetectedSitter

_STEPS = 3
_PROFILE_DEGREES = (78, 98)  # a profile that was fitted outside these was fitted wrongly


class Sitting(NamedTuple):
    """What the detector gave for one sitter, with the face and cameras that were fitted to five views."""

    front: DetectorSample
    turned: list[DetectorSample]  # both three-quarter views
    smile: DetectorSample
    frontal_views: tuple[View, View]  # at rest and smiling


def sittings_of(model: MorphableModel, sitters: Sequence[DetectedSitter]) -> list[Sitting | None]:
    """One for each sitter; None unless all five views were fitted, and both profiles as profiles.

    The model is left with its inherited response, so that nothing depends on an earlier build.
    """
    attach_responses(model, inherited_responses(model))
    fits = [fit_photos(model, _marked_views(sitter), FitOptions(eta=1.0)) for sitter in sitters]
    focal = float(np.median([fit.views[0].camera.focal for fit in fits if fit.views[0].camera]))
    return [
        _sitting(model, sitter, _settled_fit(model, sitter, fit, focal))
        for sitter, fit in zip(sitters, fits, strict=True)
    ]


def _marked_views(sitter: DetectedSitter) -> list[View]:
    """The five views, with the set's own landmarks in place of the front's detection."""
    return [replace(sitter.front, landmarks=sitter.marks, detection=None, visibility=None), *sitter.turned]


def _settled_fit(model: MorphableModel, sitter: DetectedSitter, start: PhotoFit, focal: float) -> PhotoFit:
    """The five-view fit again, knowing that the face is at rest and every lens `focal` pixels long."""
    fitter = PhotoFitter(model, _marked_views(sitter), FitOptions(eta=1.0), start)
    for state in fitter.solver.views:
        state.expression, state.resting = 0 * state.expression, np.ones(len(state.expression), bool)
        state.expected_distance = state.distance * focal / state.camera.focal, 0.01
    for tolerance in np.linspace(2, 1, _STEPS):
        fitter.solver.linearise(tolerance)
        fitter.solver.step(1.0)
    return fitter.result()


def _sitting(model: MorphableModel, sitter: DetectedSitter, fit: PhotoFit) -> Sitting | None:
    cameras, identity = [view.camera for view in fit.views if view.camera], fit.face.identity
    turns = [abs(bearing(camera, head_pivot(model))) for camera in cameras[3:]]
    if len(turns) < 2 or min(turns) < _PROFILE_DEGREES[0] or max(turns) > _PROFILE_DEGREES[1]:
        return None

    def sighting(view: View, fitted: FittedView) -> DetectorSample:
        assert view.photo and view.detection and fitted.camera
        cues = read_cues(view.photo.image, view.detection).astype(np.float16)
        return DetectorSample(Face(identity, fitted.expression), fitted.camera, view.detection, cues)

    assert sitter.smile
    held = FitOptions(eta=1.0, prior=Prior(identity, 1e4 * np.eye(len(identity))))
    (smiling,) = fit_photos(model, [replace(sitter.smile, focal=cameras[0].focal)], held).views
    front, *turned = map(sighting, (sitter.front, *sitter.turned[:2]), fit.views)
    return Sitting(front, turned, sighting(sitter.smile, smiling), (sitter.front, sitter.smile))
