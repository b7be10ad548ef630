"""One identity from photos, with a camera and an expression for each."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import LikenessError
from ..landmarks.names import SETS
from ..models.morphable import Face, MorphableModel
from ..threads import one_thread
from .evidence import ViewEvidence
from .first_pose import MIN_LANDMARKS
from .focal import contradicted_focals, focal_pixels, likely_distances
from .methods import apply_method
from .priors import prior_for
from .profile_fit import fit_profile
from .response import population_of
from .solver import Solver
from .srsd import cross_validate_eta
from .views import FitOptions, FittedView, PhotoFit, View, with_visibility

# Neighbouring measurements share errors that cross-validation takes for signal, so it may not go far below 1.
_ETAS = np.geomspace(0.8, 51.2, 13)
_CONVERGED = 1.5  # a step this small, in noise units, leaves nothing to linearise again for
_NO_FACE = "no face was found; place the landmarks by hand, or use another photo"
_MOST_STEPS = 6
# Most faces in photos are at rest, and the detector's errors would pass for small expressions.
_CALM = 2.0
_DISTANCE_HOLD = 0.02  # the log spread within which a camera keeps to its estimated distance
_DISTANCE_ROUNDS, _MUCH_NEARER = 4, 0.4e-3  # the second is in inverse mm, and about one deviation
_VISIBLE_EXPRESSION = 0.2  # with every key under this, clicked landmarks need no fit of the expression alone


def fit_photos(
    model: MorphableModel,
    views: Sequence[View],
    options: FitOptions | None = None,
    start: PhotoFit | None = None,
    refinement: np.ndarray | None = None,
) -> PhotoFit:
    """Fit one identity to the views, with a camera and an expression for each.

    `start`, an earlier fit of the same views, makes this a quick update for small changes. `refinement`
    (components,) is what Refine added to that fit's identity; it stays on top of the new one.
    """
    with one_thread():
        fitter = PhotoFitter(model, views, options or FitOptions(), start)
        fitter.solve(start is not None, 0.0 if refinement is None else refinement)
        return fitter.result()


class PhotoFitter:
    """A fit under way. `evidence` has the views in use, by their place in `views`, in the solver's order."""

    def __init__(
        self, model: MorphableModel, views: Sequence[View], options: FitOptions, start: PhotoFit | None = None
    ) -> None:
        _check_input(model, views)
        self.focal = start.focal if start else options.focal
        if self.focal:
            views = [replace(view, focal=focal_pixels(self.focal, view.size)) for view in views]
        self.model, self.views, self.options = model, views, options
        self.warning: str | None = None
        self.evidence: dict[int, ViewEvidence] = {}
        self.problems: dict[int, str] = {}
        self.overruled: set[int] = set()  # the views whose focal length the face contradicts
        self.solver = Solver(model, [], prior_for(model, options, views))
        self.eta = options.eta if options.eta is not None else start.eta if start else 1.0
        self.detail: np.ndarray | None = None
        for number, view in enumerate(views):
            earlier = start.views[number] if start and len(start.views) == len(views) else None
            if earlier and earlier.doubted_focal:
                self.overruled.add(number)
            try:
                self.evidence[number] = self._open(view, earlier)
            except LikenessError as error:
                self.problems[number] = str(error)
        if start:
            self.solver.identity = start.face.identity.astype(float)
        self._use(self.evidence)
        self._require_a_view()
        if start and self._estimates_distances():
            for state in self.solver.views:
                state.expected_distance = state.distance, _DISTANCE_HOLD

    def solve(self, quick: bool = False, refinement: np.ndarray | float = 0.0) -> None:
        self.solver.identity = self.solver.identity - refinement
        if quick:
            self._solve_dropping_bad_views(quick=True)
        else:
            self._solve_afresh()
            if self._overrule_focals():
                self._solve_afresh()
        self._require_a_view()
        if self.options.method not in ("auto", "srsd"):
            evidence = list(self.evidence.values())
            self.detail = apply_method(self.options.method, self.solver, evidence, self.eta)
        self.solver.identity = self.solver.identity + refinement
        self.fit_expressions()

    def fit_expressions(self) -> None:
        """Fit cameras and expressions again with the identity held, and moving parts at full weight."""
        lively = any(view.expression.max(initial=0) > _VISIBLE_EXPRESSION for view in self.solver.views)
        if lively or any(used.detector for used in self.evidence.values()):
            for used in self.evidence.values():
                used.trust_expression()
                used.state.calm = _CALM if used.detector and population_of(self.model) else 0.0
            self.solver.linearise()
            self.solver.step(1.0, hold_identity=True)

    def result(self) -> PhotoFit:
        rest = np.zeros(len(self.model.expressions))
        views = tuple(
            replace(
                self.evidence[number].result(self.solver.identity, self.detail),
                doubted_focal=number in self.overruled,
            )
            if number in self.evidence
            else FittedView(view.name, None, rest, self.problems[number])
            for number, view in enumerate(self.views)
        )
        expression = next(view.expression for view in views if view.camera)
        method = "srsd" if self.options.method == "auto" else self.options.method
        face = Face(self.solver.identity, expression, self.detail)
        return PhotoFit(face, views, method, self.eta, self.focal, self.warning)

    def _open(self, view: View, earlier: FittedView | None) -> ViewEvidence:
        if earlier and earlier.camera:
            return ViewEvidence.resumed(self.model, view, self.options, earlier.camera, earlier.expression)
        if view.photo and not view.landmarks and (earlier or not view.detection):
            raise LikenessError((earlier and earlier.problem) or _NO_FACE)
        return ViewEvidence(self.model, view, self.options)

    def _use(self, evidence: dict[int, ViewEvidence]) -> None:
        self.evidence = dict(sorted(evidence.items()))
        self.solver.views = [used.state for used in self.evidence.values()]

    def _require_a_view(self) -> None:
        if not self.evidence:
            number = min(self.problems)
            raise LikenessError(f"{self.views[number].name}: {self.problems[number]}")

    def _solve_afresh(self) -> None:
        doubtful = self._set_aside_profiles()
        self._solve_dropping_bad_views(quick=False)
        if self._add_profiles(doubtful):
            self._solve_dropping_bad_views(quick=False)

    def _overrule_focals(self) -> bool:
        """If a face contradicts its photo's focal length, forget that and all that was fitted with it."""
        if not any(view.focal_known for view in self.solver.views):
            return False
        self.solver.linearise()
        sizes = [used.view.size for used in self.evidence.values()]
        contradicted = contradicted_focals(self.solver, sizes, max(self.eta, 1.0), stated=bool(self.focal))
        wrong = zip(self.evidence, contradicted, strict=True)
        self.overruled = {number for number, is_wrong in wrong if is_wrong and self.views[number].has_face}
        if self.overruled and self.focal:  # the artist's word stands
            self.warning = (
                f"A focal length of {self.focal:g} mm does not suit {self.views[min(self.overruled)].name}, "
                "so the head may be deformed; give the 35 mm equivalent of the picture as it is cropped, "
                "or leave it out"
            )
            self.overruled = set()
        if self.overruled:
            self.views = [
                replace(v, focal=None) if n in self.overruled else v for n, v in enumerate(self.views)
            ]
            self.solver.identity = self.solver.prior.mean.copy()
            with_face = (number for number in self.evidence if self.views[number].has_face)
            self._use({number: self._open(self.views[number], None) for number in with_face})
        return bool(self.overruled)

    def _set_aside_profiles(self) -> dict[int, ViewEvidence]:
        """Take out and return the views whose detection, fitted alone, looks made on a profile."""
        doubtful = {number: used for number, used in self.evidence.items() if used.doubtful()}
        self._use({number: used for number, used in self.evidence.items() if number not in doubtful})
        return doubtful

    def _solve_dropping_bad_views(self, quick: bool) -> None:
        while self.evidence:
            if quick:
                self.solver.linearise(1.5)
                self.solver.step(self.eta)
            else:
                self._gauss_newton()
            failed = {number: why for number, used in self.evidence.items() if (why := used.problem())}
            if not failed:
                break
            self.problems |= failed
            self.solver.identity, quick = self.solver.prior.mean.copy(), False
            self._use({number: used for number, used in self.evidence.items() if number not in failed})

    def _gauss_newton(self) -> None:
        solver = self.solver
        # A strong prior and wide tolerance at first, so that a rough pose bends no face and makes no outlier.
        solver.linearise(2.0)
        solver.step(max(self.eta, 4.0))
        for used in self.evidence.values():
            used.choose_terms(with_outline=True)
        solver.linearise(1.3)
        if self.options.eta is None:
            self.eta = self._cross_validated_eta()
        if self._estimates_distances():
            self._estimate_distances()
        # After a small step without outliers, linearising again would change nothing.
        small = solver.step(self.eta) < 2 * _CONVERGED * math.sqrt(self.eta)
        if not (small and all(used.has_only_inliers() for used in self.evidence.values())):
            self._iterate()

    def _estimates_distances(self) -> bool:
        """A few landmarks say too little of perspective, and leave the distance to its prior."""
        return any(used.detector and not used.state.focal_known for used in self.evidence.values())

    def _estimate_distances(self) -> None:
        """Set each camera's expected distance, again after a large move, which one estimate understates."""
        solver, sizes = self.solver, [used.view.size for used in self.evidence.values()]
        for _ in range(_DISTANCE_ROUNDS):
            distances = likely_distances(solver, sizes, max(self.eta, 1.0))
            for state, distance in zip(solver.views, distances.tolist(), strict=True):
                state.expected_distance = distance, _DISTANCE_HOLD
            if max(1 / distances - [1 / state.distance for state in solver.views]) < _MUCH_NEARER:
                break
            solver.step(self.eta)
            solver.linearise()

    def _iterate(self) -> None:
        for _ in range(_MOST_STEPS):
            self.solver.linearise()
            if self.solver.step(self.eta) < _CONVERGED * max(math.sqrt(self.eta), 0.1):
                break

    def _cross_validated_eta(self) -> float:
        basis, measured, spent = self.solver.identity_problem()
        too_few_to_leave_out = len(measured) < spent + 20
        basis, measured = basis.astype(np.float32), measured.astype(np.float32)  # plenty for an η near 1
        return 1.0 if too_few_to_leave_out else cross_validate_eta(basis, measured, _ETAS, spent)

    def _shows_a_face(self, view: View) -> bool:
        visibility = with_visibility(view).visibility
        return view.detection is not None and (visibility is None or visibility.measurable)

    def _add_profiles(self, doubtful: dict[int, ViewEvidence]) -> bool:
        """Fit those views, and photos with no face, as profiles of the face so far. True if any joined."""
        faceless = [
            number
            for number, view in enumerate(self.views)
            if self.evidence and number not in (*self.evidence, *doubtful) and view.photo
            if len(view.landmarks) < MIN_LANDMARKS and not self._shows_a_face(view)
        ]
        added = {}
        for number in (*doubtful, *faceless):
            try:
                added[number] = fit_profile(
                    self.model, self.views[number], self.options, self.solver.identity
                )
                self.problems.pop(number, None)
            except LikenessError as error:
                if number in doubtful:
                    added[number] = doubtful[number]
                elif not self.views[number].has_face:
                    self.problems[number] = str(error)
        self._use(self.evidence | added)
        return bool(added)


def _check_input(model: MorphableModel, views: Sequence[View]) -> None:
    if not set(SETS["17"]) <= set(model.landmark_names):
        raise LikenessError(
            f"The model {model.name} has no face landmarks, so it cannot fit photos; use another model"
        )
    if not views:
        raise LikenessError("There is no photo to fit; add one")
