"""One photo in a fit: the terms its evidence gives, and whether the fitted face bears it out."""

import math
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..errors import LikenessError
from ..geometry.camera import Camera
from ..landmarks.cues import condensed_cues, read_cues
from ..landmarks.detection import Detection
from ..landmarks.files import Landmarks, checked_landmarks
from ..landmarks.names import LANDMARKS, SETS
from ..landmarks.naming import named_landmarks
from ..landmarks.visibility import Visibility
from ..models.morphable import MorphableModel
from ..photos import Photo
from .closure import ClosureTerm
from .detector_term import DetectorTerm
from .first_pose import check_positions, first_camera, head_pivot
from .landmark_term import LandmarkTerm
from .outline_term import OutlineTerm
from .profile import SidewaysTerm
from .response import SECTORS, bearing, responses_of, sector_of
from .solver import Solver, Term, ViewState
from .views import FitOptions, FittedView, View, with_visibility

_SIDEWAYS_DEGREES = 54.0  # the detector's response was learned up to here
_FULL_PROFILE_DEGREES = 68.0  # past this its points are worse than none
_OUTLIER_DEVIATION = 4.0
_MOST_OUTLIERS = 0.34
_DOUBTFUL_STRAIN, _MOST_STRAIN = 1.6, 9.0
_OUTLINE_CALM = 3.0  # an outline cannot tell a dropped jaw from a long chin, and profiles are posed at rest
_SHUT_MM = 1.5
_IGNORED_MM = 10.0
# A landmark moved off the detected place was moved on purpose: it is exact, and an outlier only if far out.
_CORRECTION_DOUBT, _CORRECTION_PATIENCE = 0.25, 8.0
# One or two moved further than the detector ever errs are slips of the hand; more mean that it did err.
_FARTHEST_CORRECTION_MM, _MOST_SLIPS = 14.0, 2
_DETECTED_DOUBT = 1.6  # of a detected landmark, against a careful click


class Evidence:
    def __init__(
        self, model: MorphableModel, view: View, options: FitOptions, camera: Camera | None = None
    ) -> None:
        """Without a `camera` to start from, the landmarks give one. Raises LikenessError if they cannot."""
        view = with_visibility(view, options.networks)
        self.model, self.view, self._options = model, view, options
        self.visibility = view.visibility or Visibility()
        given = self._known(checked_landmarks(view.landmarks, "landmarks"))
        check_positions(tuple(given), np.reshape(list(given.values()), (-1, 2)), view.size)
        self.detected = self._known(named_landmarks(view.detection)) if view.detection else {}
        rest = np.zeros(len(model.expressions))
        self.state = ViewState(
            [], camera or self._first_camera(), rest, head_pivot(model), view.focal is not None
        )
        self._moves = {
            name: math.dist(point, self.detected[name]) * self.state.distance / self.state.camera.focal
            for name, point in given.items()
            if name in self.detected
        }
        far = [
            name for name, mm in self._moves.items() if mm > _FARTHEST_CORRECTION_MM + LANDMARKS[name].slack
        ]
        self._slips = tuple(far) if len(far) <= _MOST_SLIPS else ()
        given = {name: point for name, point in given.items() if name not in self._slips}
        corrections = (_CORRECTION_DOUBT, _CORRECTION_PATIENCE) if self.detected else ()
        self.landmarks = LandmarkTerm(model, given, *corrections) if given else None
        self.detector: DetectorTerm | None = None
        self.outline: OutlineTerm | None = None
        self.choose_terms(with_outline=False)

    @classmethod
    def resumed(
        cls, model: MorphableModel, view: View, options: FitOptions, camera: Camera, expression: np.ndarray
    ) -> "Evidence":
        """As an earlier fit left it."""
        if abs(bearing(camera, head_pivot(model))) > _FULL_PROFILE_DEGREES and view.photo:
            view = replace(view, detection=None)
        evidence = cls(model, view, options, camera)
        evidence.state.expression = expression.astype(float)
        evidence.choose_terms(with_outline=True)
        return evidence

    @property
    def in_full_profile(self) -> bool:
        return abs(bearing(self.state.camera, self.state.pivot)) > _FULL_PROFILE_DEGREES

    @property
    def sideways(self) -> bool:
        return abs(bearing(self.state.camera, self.state.pivot)) > _SIDEWAYS_DEGREES

    def choose_terms(self, with_outline: bool) -> None:
        """For the present camera. The outline is only of use once the face is nearly in place."""
        view, state = self.view, self.state
        terms: list[Term] = [self.landmarks] if self.landmarks else []
        responses = responses_of(self.model) if view.detection else None
        if view.detection and responses:
            points = view.detection.points.astype(float).tobytes()
            cues = _cues(view.photo, points, self._options.networks) if view.photo else None
            response = responses[sector_of(state.camera, state.pivot) + SECTORS * (cues is not None)]
            if self.detector is None or self.detector.response is not response:  # it keeps its slopes
                self.detector = DetectorTerm(self.model, view.detection, response, self._doubts(), cues)
            terms.append(self.detector)
        elif view.detection:
            terms += self._detected_terms()
        if with_outline and view.photo and (view.detection or self.sideways or not view.landmarks):
            self.outline = self.outline or _outline_term(self.model, view, state.camera, self._options)
            terms += [self.outline] if self.outline else []
        if not view.has_face:
            terms.append(SidewaysTerm())
            state.calm = _OUTLINE_CALM
        state.terms = terms

    def trust_expression(self) -> None:
        """The response is cautious; lids, lips and brows should still end up where they were detected."""
        self.state.distrust_expression = False
        if self.detector and not self.sideways:
            self.state.terms = [term for term in self.state.terms if term is not self.outline]
            self.state.terms += self._detected_terms()
        shut_mm = _SHUT_MM * (_DETECTED_DOUBT if self.detected else 1)
        self.state.terms.append(ClosureTerm(self.model, self._known(self.view.all_landmarks), shut_mm))

    def _detected_terms(self) -> list[Term]:
        skipped = {*self.view.landmarks, *self.view.ignored}
        unmoved = {name: point for name, point in self.detected.items() if name not in skipped}
        return [LandmarkTerm(self.model, unmoved, _DETECTED_DOUBT)] if unmoved else []

    def doubtful(self) -> bool:
        """Whether a detection, fitted on its own, looks like one made on a profile. Refines the camera."""
        if not self.view.detection:
            return False
        solver = Solver(self.model, [self.state])
        for eta in (4.0, 1.0):
            solver.linearise(2.0)
            solver.step(eta)
            self.choose_terms(with_outline=False)
        solver.linearise()
        strained = self.detector is not None and self.detector.strain > _DOUBTFUL_STRAIN
        return self.view.photo is not None and not self.view.landmarks and (self.sideways or strained)

    def agreed(self) -> bool:
        """Whether the evidence is landmarks alone, of which none was losing weight when last linearised."""
        return (
            self.landmarks is not None and len(self.state.terms) == 1 and self.landmarks.weights.min() > 0.6
        )

    def problem(self) -> str | None:
        """Why the view, as last linearised, should be left out."""
        if self.landmarks and not self.detected:
            astray = int((self.landmarks.deviations > _OUTLIER_DEVIATION).sum())
            if astray > _MOST_OUTLIERS * len(self.landmarks.names):
                return (
                    f"{astray} of the {len(self.landmarks.names)} landmarks do not fit a face; "
                    "check their names, and that they are pixels of this photo"
                )
        if self.detector and self.detector.strain > _MOST_STRAIN:
            return "the detected points do not fit a face; place the landmarks by hand, or use another photo"
        return None

    def reported_landmarks(self) -> LandmarkTerm:
        """Every landmark, given or detected, whether or not it is a term of the fit."""
        return (
            self.landmarks
            if self.landmarks and not self.detected
            else LandmarkTerm(self.model, self._known(self.view.all_landmarks))
        )

    def result(self, identity: np.ndarray, detail: np.ndarray | None) -> FittedView:
        state = self.state
        coefficients = np.concatenate([identity, state.expression])
        term = self.reported_landmarks()
        term.locate(coefficients, state, detail)
        names = self.model.landmark_names
        landmarks = dict(zip(names, map(tuple, term.projected[: len(names)].tolist()), strict=True))
        landmarks |= zip(term.names, map(tuple, term.predicted.tolist()), strict=True)
        misses = np.linalg.norm(term.pixels - term.predicted, axis=1)
        deviations = self.landmarks.deviations if self.landmarks else np.zeros(0)
        worst = np.argsort(-deviations)[: (deviations > _OUTLIER_DEVIATION).sum()]
        outliers = self._slips + (tuple(self.landmarks.names[row] for row in worst) if self.landmarks else ())
        # In space, since a turned face's eyes close up on the photo.
        span = term.eye_span_mm * state.camera.focal / state.distance
        error = float(misses.mean()) / span if len(misses) else None
        by_name = dict(zip(term.names, misses.tolist(), strict=True))
        return FittedView(
            self.view.name,
            state.camera,
            state.expression,
            None,
            landmarks,
            by_name,
            outliers,
            error,
            self.visibility.unseen_parts,
        )

    def _known(self, landmarks: Landmarks) -> Landmarks:
        names = set(self.model.landmark_names)
        return {name: point for name, point in landmarks.items() if name in names}

    def _first_camera(self) -> Camera:
        marks = (
            {name: self.detected[name] for name in SETS["17"]}
            if self.detected
            else self._known(self.view.all_landmarks)
        )
        pixels = np.array(list(marks.values())).reshape(-1, 2)
        rest = self.model.mean_landmarks(*marks)
        return first_camera(
            tuple(marks), rest, pixels, self.view.size, self.view.focal, head_pivot(self.model)
        )

    def _doubts(self) -> dict[str, float]:
        moved = {name: 1 + mm for name, mm in self._moves.items() if name not in self._slips}
        return dict.fromkeys(self.view.ignored, _IGNORED_MM) | moved


def _outline_term(
    model: MorphableModel, view: View, camera: Camera, options: FitOptions
) -> OutlineTerm | None:
    try:
        return OutlineTerm(model, view.photo, camera, options.networks) if view.photo else None
    except LikenessError:  # landmarks alone still work where the networks cannot run
        return None


@lru_cache(maxsize=8)
def _cues(photo: Photo, points: bytes, networks: Path | None) -> np.ndarray | None:
    """Kept, so that a live refit runs no network."""
    try:
        return condensed_cues(
            read_cues(photo.image, Detection(np.frombuffer(points).reshape(-1, 3)), networks)
        )
    except LikenessError:  # a stored detection still works where the networks cannot run
        return None
