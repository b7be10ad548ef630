"""Adapts a regression on renders to real photos, by people whose shape is known from five views."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...engine.fitting.first_pose import head_pivot
from ...engine.fitting.photo_fit import PhotoFitter, fit_photos
from ...engine.fitting.response import liveliness, sector_of
from ...engine.fitting.solver import Prior
from ...engine.fitting.views import FitOptions, FittedView, PhotoFit, View
from ...engine.landmarks.cues import read_cues
from ...engine.learning.realism import RealismGap, mirrored_rows, sector_gaps
from ...engine.learning.responses import Regression
from ...engine.learning.sightings import Sighting
from ...engine.models.expressions import other_side
from ...engine.models.morphable import Face, MorphableModel
from .london import Sitter

_STEPS = 3
_SCATTER, _SIDE_SCATTER, _SMILE_SCATTER = 0.7, 0.7, 1.5
_BIAS_NOISE = 0.5  # a picture may be anywhere between a render and a studio photo
_SMILE_RIDGE = 2.0


class Misses(NamedTuple):
    """One sitter's measurements, less those that renders of their face would give."""

    front: np.ndarray
    turned: np.ndarray  # (2, measurements), as if both were seen from the left
    smile: np.ndarray
    expression: np.ndarray  # of the smile


def marked_views(sitter: Sitter) -> list[View]:
    """The five views, with the set's own landmarks in place of the front's detection."""
    return [replace(sitter.front, landmarks=sitter.marks, detection=None, visibility=None), *sitter.turned]


def settled_fit(model: MorphableModel, sitter: Sitter, start: PhotoFit, focal: float) -> PhotoFit:
    """The five-view fit again, knowing that the face is at rest and every lens `focal` pixels long."""
    fitter = PhotoFitter(model, marked_views(sitter), FitOptions(eta=1.0), start)
    for state in fitter.solver.views:
        state.expression, state.resting = 0 * state.expression, np.ones(len(state.expression), bool)
        state.expected_distance = state.distance * focal / state.camera.focal, 0.01
    for tolerance in np.linspace(2, 1, _STEPS):
        fitter.solver.linearise(tolerance)
        fitter.solver.step(1.0)
    return fitter.result()


def measure_misses(
    model: MorphableModel, regressions: list[Regression], sitter: Sitter, fit: PhotoFit
) -> Misses:
    identity = fit.face.identity

    def miss(view: View, fitted: FittedView) -> np.ndarray:
        assert view.photo and view.detection and fitted.camera
        cues = read_cues(view.photo.image, view.detection)
        sector = sector_of(fitted.camera, head_pivot(model))
        sighting = Sighting(Face(identity, fitted.expression), fitted.camera, view.detection, cues)
        row = regressions[sector].miss(model, sighting)
        return mirrored_rows(row) if sector == 0 else row

    assert sitter.smile and fit.views[0].camera
    held = FitOptions(eta=1.0, prior=Prior(identity, 1e4 * np.eye(len(identity))))
    (smiling,) = fit_photos(model, [replace(sitter.smile, focal=fit.views[0].camera.focal)], held).views
    turned = [miss(view, fitted) for view, fitted in zip(sitter.turned[:2], fit.views[1:3], strict=True)]
    return Misses(
        miss(sitter.front, fit.views[0]), np.array(turned), miss(sitter.smile, smiling), smiling.expression
    )


def adapted(
    model: MorphableModel, regressions: list[Regression], people: list[Misses]
) -> tuple[list[Regression], tuple[RealismGap, ...]]:
    """The regressions with what real smiles do beyond the keys, and each sector's bias and further noise."""
    names, components = model.expression_names, len(model.identity)
    keys = np.array([person.expression for person in people])
    keys = np.vstack([keys, keys[:, [names.index(other_side(name)) for name in names]]])
    smiles = _with_mirrored(np.array([person.smile - person.front for person in people]))
    by_key = np.linalg.solve(keys.T @ keys + _SMILE_RIDGE * np.eye(len(names)), keys.T @ smiles)
    effects = regressions[1].effects.copy()
    effects[components : components + len(names)] += by_key
    # What real smiles add is also noise: a render's smile has none of it.
    unexplained = smiles - (1 - _BIAS_NOISE) * keys @ by_key
    smile_noise = _SMILE_SCATTER * unexplained / np.sqrt(sum(liveliness(model, row) for row in keys))

    def gap(rows: np.ndarray, scatter: float) -> RealismGap:
        bias = rows.mean(0)
        noise = np.vstack([scatter * (rows - bias) / np.sqrt(len(rows)), _BIAS_NOISE * bias])
        return RealismGap(bias, noise, smile_noise)

    front = gap(_with_mirrored(np.array([person.front for person in people])), _SCATTER)
    left = gap(np.vstack([person.turned for person in people]), _SIDE_SCATTER)
    return [regressions[0], regressions[1]._replace(effects=effects), regressions[2]], sector_gaps(
        front, left
    )


def _with_mirrored(rows: np.ndarray) -> np.ndarray:
    return np.vstack([rows, mirrored_rows(rows)])
