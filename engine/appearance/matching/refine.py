"""Analysis by synthesis (Blanz and Vetter 1999): from a landmark fit, make the render match the photos.

The pixels join the fit's own evidence in one Gauss–Newton solve. Colour and light are eliminated from each
step's equations, so the solver sees only shape, cameras and expressions.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy.linalg import cholesky, solve_triangular

from ...choices import REGIONS
from ...errors import LikenessError
from ...fitting.photo_fit import PhotoFitter
from ...fitting.response import liveliness, population_of
from ...fitting.solver import CAMERA_PARAMETERS, ViewState
from ...fitting.views import FitOptions, PhotoFit, View
from ...models.morphable import Face, combine
from ...progress import Job, Progress, stage
from ...threads import in_parallel, on_one_thread
from ..colour import ColourModel
from ..light import USUAL, Appearance
from ..mouth.teeth import bared_expression, fitted_teeth
from ..regions import Layout
from ..shots import Shot
from .estimate import estimate_appearance
from .samples import face_samples
from .synthesis import Equations, Synthesis


class _Level(NamedTuple):
    """One level of the coarse-to-fine schedule."""

    samples: int
    blur_mm: float
    components: int | None  # how many identity components may change; None for all
    steps: int


class _ModelError(NamedTuple):
    """The variance of the rendering model's error about identity, as a share of the prior's."""

    per_noise: float  # for each unit of a photo's noise
    least: float
    most: float


_LEVELS = (
    _Level(samples=1000, blur_mm=3.0, components=20, steps=1),
    _Level(samples=2000, blur_mm=1.8, components=60, steps=2),
    _Level(samples=3500, blur_mm=1.0, components=None, steps=3),
)
_MODEL_ERROR = _ModelError(per_noise=15.0, least=0.5, most=2.5)
# Under a prior of real people, the pixels of real photos proved far more trustworthy.
_POPULATION_MODEL_ERROR = _ModelError(per_noise=2.0, least=0.06, most=0.6)
_SEGMENT_VARIANCE = 0.35  # of a segment about the whole face's solution, as a share of the prior's
# Factors on that variance. Without hues, a lip's edge or stubble passes for shade; and the keys lack a real
# smile's creases, which would go into the identity.
_GREYSCALE_DOUBT, _SMILE_DOUBT = 6.0, ((0.03, 0.5), (1.0, 5.0))  # the second by `liveliness`
_FIXED_PRECISION = 1e6  # stiff enough to hold a component where it is
_LEAST_PIXELS_PER_MM = 0.4  # a face about 60 pixels wide


@dataclass(frozen=True, eq=False)
class Refinement:
    fit: PhotoFit
    appearance: Appearance
    used: tuple[int, ...]  # the view that each of the appearance's lights belongs to


@on_one_thread
def refine(
    colours: ColourModel,
    views: Sequence[View],
    start: PhotoFit,
    options: FitOptions | None = None,
    masks: Mapping[int, Image.Image | None] | None = None,
) -> Job[Refinement]:
    """Minimise the pixels' squared error in log colour, plus the landmark fit's own cost and the priors.

    The unknowns are identity and colour, and each view's camera, expression and light (Blanz and Vetter
    1999, section 4). `start` is a fit of `views`. With `masks`, only the views numbered in it give pixels,
    each where its mask is not black.
    """
    model = colours.model
    yield Progress(0, "Reading the photos")
    fitter = PhotoFitter(model, views, options or FitOptions(), start)
    shots = {
        number: _shot(fitter, number, masks)
        for number in fitter.evidence
        if views[number].photo and (masks is None or number in masks)
    }
    if not shots:
        raise LikenessError(
            "There is no fitted photo to compare with; reconstruct first, and leave one photo in use"
        )
    large = {number: shot for number, shot in shots.items() if shot.pixels_per_mm >= _LEAST_PIXELS_PER_MM}
    if not large:
        name = next(iter(shots.values())).photo.name
        raise LikenessError(
            f"The face in {name} is too small to refine; use a photo where it is over 60 pixels wide"
        )
    synthesis = yield from stage(estimate_appearance(colours, list(large.values())), 0, 0.15)
    joint = _JointFit(fitter, synthesis, list(large))

    done, total = 0, sum(level.steps * level.samples for level in _LEVELS)
    for level in _LEVELS:
        for step in range(level.steps):
            yield Progress(0.15 + 0.6 * done / total, "Matching shape, colour and light")
            if step == 0:
                joint.start_level(level)
            joint.step(level.components)
            done += level.samples
    fitter.detail = yield from stage(joint.fit_segments(), 0.75, 1)
    fitter.fit_expressions()
    for number in large:
        state = fitter.evidence[number].state
        state.expression = bared_expression(model, _shot(fitter, number, masks), state.expression)
    fitter.detail += fitted_teeth(model, (_shot(fitter, number, masks) for number in large))
    return Refinement(replace(fitter.result(), method=start.method), synthesis.appearance, tuple(large))


def _shot(fitter: PhotoFitter, number: int, masks: Mapping[int, Image.Image | None] | None) -> Shot:
    """A view's photo with the head as it is fitted so far."""
    reading, state = fitter.views[number].reading, fitter.evidence[number].state
    assert reading
    vertices = fitter.model.vertices(Face(fitter.solver.identity, state.expression, fitter.detail))
    return Shot(
        reading,
        state.camera,
        vertices,
        mask=masks[number] if masks else fitter.views[number].usable_pixels(state.camera),
    )


class _JointFit:
    """The landmark solver, with the pixels' normal equations added to its own."""

    def __init__(self, fitter: PhotoFitter, synthesis: Synthesis, numbers: list[int]) -> None:
        self._model, self._solver, self._eta, self._synthesis = (
            fitter.model,
            fitter.solver,
            fitter.eta,
            synthesis,
        )
        self._states = [fitter.evidence[number].state for number in numbers]
        self._geometry = (self._states, (self._model.identity, self._model.expressions))
        # Where the unknowns of the views with pixels are among those of all the solver's views.
        has_pixels = np.isin(list(fitter.evidence), numbers)
        self._unknowns = np.concatenate(
            [
                np.ones(len(self._model.identity), bool),
                np.repeat(has_pixels, CAMERA_PARAMETERS),
                np.repeat(has_pixels, len(self._model.expressions)),
            ]
        )

    def start_level(self, level: _Level) -> None:
        """Sample the photos at the level's density and blur, and update colour and light."""
        synthesis, samples = self._synthesis, face_samples(self._model, level.samples)

        def sample(number: int) -> None:
            comparison, state = synthesis.comparisons[number], self._states[number]
            comparison.sample(samples, self._vertices(state), state.camera, level.blur_mm)
            comparison.cast_shadows(synthesis.lights[number])

        in_parallel(sample, range(len(self._states)))
        synthesis.use(samples)
        synthesis.step()

    def step(self, components: int | None) -> None:
        """One Gauss–Newton step on the first `components` of identity, the cameras and the expressions."""
        synthesis, identities = self._synthesis, len(self._model.identity)
        geometric = int(self._unknowns.sum())
        reduced = _schur_complement(synthesis.equations(geometry=self._geometry), geometric)
        hessian, gradient = np.zeros((len(self._unknowns),) * 2), np.zeros(len(self._unknowns))
        hessian[np.ix_(self._unknowns, self._unknowns)], gradient[self._unknowns] = self._with_model_error(
            reduced
        )
        held = np.arange(components or identities, identities)
        hessian[held, held] += _FIXED_PRECISION
        self._solver.linearise()
        self._solver.step(self._eta, extra=(hessian, gradient))
        for comparison, state in zip(synthesis.comparisons, self._states, strict=True):
            comparison.pose(self._vertices(state), state.camera)
        synthesis.step()

    def fit_segments(self) -> Job[np.ndarray]:
        """Fit each segment's shape alone, with cameras and lights fixed. Returns offsets (vertices, 3) mm."""
        model, solver, synthesis = self._model, self._solver, self._synthesis
        identities, geometric = len(model.identity), int(self._unknowns.sum())
        solver.linearise()
        rows = np.vstack([view.rows.shape[:, :identities] for view in solver.views])
        precision = solver.prior.precision / _SEGMENT_VARIANCE + rows.T @ rows / max(self._eta, 0.1)
        at_samples, at_vertices = synthesis.samples.layout.segments(), Layout(model, model.mean).segments()
        detail, linearisation = (
            np.zeros(model.mean.shape, np.float32),
            synthesis.linearise(1.0, self._geometry).without_own(),
        )
        for number, name in enumerate(REGIONS):
            yield Progress(number / len(REGIONS), f"Matching each region: {name}")
            hessian, gradient = synthesis.weighted(linearisation, at_samples[:, number])
            free = np.r_[:identities, geometric : len(gradient) - len(USUAL) * len(self._states)]
            reduced = _schur_complement(Equations(hessian[np.ix_(free, free)], gradient[free]), identities)
            hessian, gradient = self._with_model_error(reduced)
            change = np.linalg.solve(precision + hessian, gradient)
            detail += at_vertices[:, number, None] * combine(change, model.identity)
        return detail

    def _with_model_error(self, equations: Equations) -> Equations:
        """The normal equations with a Gaussian error on the identity marginalised out.

        The rendering model is inexact, so any number of pixels can fix a component only to within that
        error. Its variance falls with the square of the number of photos, because their agreement with each
        other does not depend on the model of light. Light that the detector's response doubts misleads the
        pixels too, so the variance grows with that doubt.
        """
        (hessian, gradient), noises, identities = equations, self._synthesis.noises, len(self._model.identity)
        error = _POPULATION_MODEL_ERROR if population_of(self._model) else _MODEL_ERROR
        variance = np.clip(error.per_noise * noises.mean(), error.least, error.most) / len(noises) ** 2
        of_mouth = np.char.startswith(self._model.expression_names, "mouth")
        variance *= np.mean(
            [
                state.doubt
                * (_GREYSCALE_DOUBT if comparison.greyscale else 1)
                * np.interp(liveliness(self._model, state.expression * of_mouth), *_SMILE_DOUBT)
                for state, comparison in zip(self._states, self._synthesis.comparisons, strict=True)
            ]
        )
        own = hessian[:identities]
        coupling = np.linalg.solve(own[:, :identities] + np.eye(identities) / variance, own).T
        return Equations(hessian - coupling @ own, gradient - coupling @ gradient[:identities])

    def _vertices(self, state: ViewState) -> np.ndarray:
        return self._model.vertices(Face(self._solver.identity, state.expression))


def _schur_complement(equations: Equations, kept: int) -> Equations:
    """Return the equations of the first `kept` unknowns when all others take their best values."""
    hessian, gradient = equations
    factor = cholesky(hessian[kept:, kept:], lower=True, check_finite=False)
    both = np.column_stack([hessian[kept:, :kept], gradient[kept:]])
    whitened = solve_triangular(factor, both, lower=True, check_finite=False)
    explained = whitened.T @ whitened
    return Equations(hessian[:kept, :kept] - explained[:-1, :-1], gradient[:kept] - explained[:-1, -1])
