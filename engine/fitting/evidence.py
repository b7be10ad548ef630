"""One photo in a fit: its measurement terms, and the checks of the fitted face against them."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..errors import LikenessError
from ..geometry.camera import Camera
from ..landmarks.cues import condensed_cues
from ..landmarks.files import Landmarks, checked_landmarks
from ..landmarks.names import LANDMARKS, SETS
from ..landmarks.naming import named_landmarks
from ..landmarks.recognition import MOST_TURN_DEGREES, turn_degrees
from ..models.morphable import MorphableModel
from .closure import ClosureTerm
from .detector_term import DetectorTerm
from .first_pose import MIN_LANDMARKS, check_positions, first_camera, head_pivot
from .landmark_term import LandmarkTerm
from .outline_term import OutlineTerm
from .pins import PinTerm
from .profile import SidewaysTerm
from .response import SECTORS, bearing, population_of, response_of, sector_of
from .solver import Solver, Term, ViewState
from .unseen import unseen_keys
from .views import ALL_SEEN, FULL_PROFILE_DEGREES, FitOptions, FittedView, View, with_visibility

_SIDEWAYS_DEGREES = 54.0  # the detector's response was learned up to here
_OUTLIER_DEVIATION = 4.0  # standard deviations
_INLIER_WEIGHT = 0.6
_MOST_OUTLIERS = 0.34  # a larger share of outliers means wrong names or a wrong photo
# The detector term's mean squared residual is 1 for a typical face, more on a profile, far more on no face.
_PROFILE_CHI_SQUARED, _MOST_CHI_SQUARED = 1.6, 9.0
_OUTLINE_STIFFNESS = (
    3.0  # an outline cannot tell a dropped jaw from a long chin, and profiles are posed at rest
)
_SHUT_MM = 1.5  # a narrower gap between lips or lids cannot be told from none
_IGNORED_MM = 10.0  # the error allowed to the detector around a landmark that was hidden or deleted
# A landmark moved off the detected place was moved on purpose: it is exact, and an outlier only if far out.
_CORRECTION = 0.25, 8.0  # the factors on its noise, and on the miss in units of that
_POPULATION_CORRECTION = 0.15, 13.0  # a prior of real people is narrower, and takes a harder pull
# One or two moved further than the detector ever errs are slips of the hand; more mean that it did err.
_FARTHEST_CORRECTION_MM, _MOST_SLIPS = 14.0, 2
_DETECTED_NOISE = 1.6  # of a detected landmark, as a multiple of a careful click's
_EAR_NOISE = 1.5, 2.0  # as `_CORRECTION`, for the top and lobe of a profile's ear
_WHOLE_EAR = 0.8  # the confidence from which it counts


class ViewEvidence:
    """A view with its solver `state`, and the terms that its landmarks, detection and outline give."""

    def __init__(
        self, model: MorphableModel, view: View, options: FitOptions, camera: Camera | None = None
    ) -> None:
        """Without a `camera` to start from, the landmarks give one. Raises LikenessError if they cannot."""
        view = with_visibility(view)
        self.visibility = (view.detection and view.visibility) or ALL_SEEN
        if not self.visibility.measurable and len(view.landmarks) < MIN_LANDMARKS:
            raise LikenessError(
                "almost all of the face is hidden; use another photo, or place the landmarks by hand"
            )
        self._first_detection = view.detection
        detection = view.best_detection if self.visibility.measurable else None
        view = replace(view, detection=detection, visibility=self.visibility)
        self.model, self.view, self._options = model, view, options
        given = self._known(checked_landmarks(view.landmarks, "landmarks"))
        check_positions(tuple(given), np.reshape(list(given.values()), (-1, 2)), view.size)
        self.detected = self._known(named_landmarks(view.detection)) if view.detection else {}
        rest = np.zeros(len(model.expressions))
        self.state = ViewState(
            [], camera or self._first_camera(), rest, head_pivot(model), view.focal is not None
        )
        if self.visibility.unseen_parts:
            self.state.resting = unseen_keys(model.expression_names, self.visibility.unseen_parts)
        self._moves = {
            name: math.dist(point, self.detected[name]) * self.state.distance / self.state.camera.focal
            for name, point in given.items()
            if name in self.detected and name not in self.visibility.unseen_landmarks
        }
        far = [
            name for name, mm in self._moves.items() if mm > _FARTHEST_CORRECTION_MM + LANDMARKS[name].slack
        ]
        self._slips = tuple(far) if len(far) <= _MOST_SLIPS else ()
        given = {name: point for name, point in given.items() if name not in self._slips}
        correction = _POPULATION_CORRECTION if population_of(model) else _CORRECTION
        corrections = correction if self.detected or (view.is_profile and len(given) < MIN_LANDMARKS) else ()
        self.landmarks = LandmarkTerm(model, given, *corrections) if given else None
        self.detector: DetectorTerm | None = None
        self.outline: OutlineTerm | None = None
        self._ear: list[Term] = []
        self.choose_terms(with_outline=False)

    @classmethod
    def resumed(
        cls, model: MorphableModel, view: View, options: FitOptions, camera: Camera, expression: np.ndarray
    ) -> "ViewEvidence":
        """Rebuild the evidence with an earlier fit's camera and expression."""
        if abs(bearing(camera, head_pivot(model))) > FULL_PROFILE_DEGREES and view.photo:
            view = replace(view, detection=None)
        evidence = cls(model, view, options, camera)
        evidence.state.expression = expression.astype(float)
        evidence.find_ear()
        return evidence

    def find_ear(self) -> None:
        """Choose the terms, with the ear of a profile. It tells turn and tilt, as the outline hardly does."""
        view, camera = self.view, self.state.camera
        if view.reading and self._rests_on_outline and population_of(self.model):
            side = "left" if bearing(camera, self.state.pivot) > 0 else "right"
            ears = (ear for ear in view.reading.parts(camera).ears if ear.confidence > _WHOLE_EAR)
            if ear := next(ears, None):
                points = {f"ear_top_{side}": tuple(ear.top), f"ear_lobe_{side}": tuple(ear.lobe)}
                self._ear = [LandmarkTerm(self.model, points, *_EAR_NOISE)]
        self.choose_terms(with_outline=True)

    @property
    def in_full_profile(self) -> bool:
        return abs(bearing(self.state.camera, self.state.pivot)) > FULL_PROFILE_DEGREES

    @property
    def _rests_on_outline(self) -> bool:
        return not self.view.detection and len(self.view.landmarks) < MIN_LANDMARKS

    @property
    def sideways(self) -> bool:
        return abs(bearing(self.state.camera, self.state.pivot)) > _SIDEWAYS_DEGREES

    def choose_terms(self, with_outline: bool) -> None:
        """Set the terms that suit the present camera. The outline needs a face that is nearly in place."""
        view, state = self.view, self.state
        terms: list[Term] = [self.landmarks] if self.landmarks else []
        if view.pins and (pins := PinTerm(self.model, view.pins)):
            terms.append(pins)
        cues = self._read_cues()
        number = sector_of(state.camera, state.pivot) + SECTORS * (cues is not None) if view.detection else 0
        if view.detection and (response := response_of(self.model, number)):
            if self.detector is None or self.detector.response is not response:  # it keeps its slopes
                self.detector = DetectorTerm(
                    self.model, view.detection, response, self._local_errors(), cues, self.visibility
                )
            terms.append(self.detector)
        elif view.detection:
            terms += self._detected_terms()
        if with_outline and view.photo and (view.detection or self.sideways or not view.landmarks):
            self.outline = self.outline or _outline_term(self.model, view, state.camera)
            terms += [self.outline] if self.outline else []
        if self._rests_on_outline:
            terms += [SidewaysTerm(), *self._ear]
            state.expression_stiffness = _OUTLINE_STIFFNESS
        state.terms = terms

    def _read_cues(self) -> np.ndarray | None:
        view = self.view
        if not (view.reading and view.detection):
            return None
        if self.visibility.completion:
            return condensed_cues(self.visibility.completion.cues)
        if self.visibility.unseen_parts:
            return None
        return view.reading.cues(view.detection)

    def trust_expression(self) -> None:
        """Set the terms for a last fit of the expression alone.

        The response underrates expressions, so the detected landmarks join it as plain points.
        """
        self.state.distrust_expression, self.state.doubt = False, 1.0
        if self.detector and not self.sideways:
            self.state.terms = [term for term in self.state.terms if term is not self.outline]
            self.state.terms += self._detected_terms()
        shut_mm = _SHUT_MM * (_DETECTED_NOISE if self.detected else 1)
        self.state.terms.append(ClosureTerm(self.model, self._known(self.view.seen_landmarks), shut_mm))

    def _detected_terms(self) -> list[Term]:
        skipped = {*self.view.landmarks, *self.view.ignored, *self.visibility.unseen_landmarks}
        unmoved = {name: point for name, point in self.detected.items() if name not in skipped}
        return [LandmarkTerm(self.model, unmoved, _DETECTED_NOISE)] if unmoved else []

    def doubtful(self) -> bool:
        """Whether a detection, fitted on its own, looks like one made on a profile. Refines the camera."""
        if not self.view.detection or (self.view.is_profile and self.view.photo):
            return bool(self.view.detection)
        solver = Solver(self.model, [self.state])
        for eta in (4.0, 1.0):
            solver.linearise(2.0)
            solver.step(eta)
            self.choose_terms(with_outline=False)
        solver.linearise()
        poor = self.detector is not None and self.detector.chi_squared > _PROFILE_CHI_SQUARED
        if self.view.photo is None or self.view.landmarks:
            return False
        return self.sideways or poor or self._detector_is_unsure()

    def _detector_is_unsure(self) -> bool:
        """On some profiles it draws a frontal face, which fits well, or whose far side seems covered."""
        reading, detection, cover = self.view.reading, self._first_detection, self.visibility.cover
        if not (reading and detection and cover):  # the networks cannot run
            return False
        turned = abs(turn_degrees(detection)) > MOST_TURN_DEGREES and not cover.cells.any()  # see `sideways`
        return not (turned or reading.recognisable(detection))

    def has_only_inliers(self) -> bool:
        """Whether the evidence is landmarks alone, all with most of their robust weight."""
        return (
            self.landmarks is not None
            and len(self.state.terms) == 1
            and self.landmarks.weights.min() > _INLIER_WEIGHT
        )

    def problem(self) -> str | None:
        """Why the view, as last linearised, should be left out."""
        if self.landmarks and not self.detected:
            astray = int((self.landmarks.deviations > _OUTLIER_DEVIATION).sum())
            if astray > _MOST_OUTLIERS * max(len(self.landmarks.names), MIN_LANDMARKS):
                return (
                    f"{astray} of the {len(self.landmarks.names)} landmarks do not fit a face; "
                    "check their names, and that they are pixels of this photo"
                )
        if self.detector and self.detector.chi_squared > _MOST_CHI_SQUARED:
            return "the detected points do not fit a face; place the landmarks by hand, or use another photo"
        return None

    def reported_landmarks(self) -> LandmarkTerm:
        """A term of every landmark that is given or seen, whether or not the fit uses it."""
        return (
            self.landmarks
            if self.landmarks and not self.detected
            else LandmarkTerm(self.model, self._known(self.view.seen_landmarks))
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
        rest = _mean_landmarks(self.model, tuple(marks))
        return first_camera(
            tuple(marks), rest, pixels, self.view.size, self.view.focal, head_pivot(self.model)
        )

    def _local_errors(self) -> dict[str, float]:
        """By landmark, the mm by which the artist's changes say that the detector may be wrong there."""
        moved = {name: 1 + mm for name, mm in self._moves.items() if name not in self._slips}
        return dict.fromkeys(self.view.ignored, _IGNORED_MM) | moved


@lru_cache(maxsize=4)
def _mean_landmarks(model: MorphableModel, names: tuple[str, ...]) -> np.ndarray:
    return model.mean_landmarks(*names)


def _outline_term(model: MorphableModel, view: View, camera: Camera) -> OutlineTerm | None:
    try:
        return OutlineTerm(model, view.reading, camera, view.usable_pixels()) if view.reading else None
    except LikenessError:  # landmarks alone still work where the networks cannot run
        return None
