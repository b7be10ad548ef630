"""Ten-fold cross-validation, and the three measures of a shape model."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ...progress import Job, Progress, finish
from .em import Observations, Posterior, components_of, fit_em, normal_equations
from .ppca import Components, closed_form

FOLDS = 10
_REFITS = 2
_RANDOM_FACES = 300


class Validation(NamedTuple):
    noise: float  # the variance of what a model misses in a coordinate of a head it has not seen
    generalisation: np.ndarray  # the root mean square distance missed, with 0, 1, 2, … components
    misses: np.ndarray  # (heads, vertices): the distances missed with all components; NaN in holes


def cross_validate(
    examples: np.ndarray, seen: np.ndarray, count: int, posterior: Posterior | None
) -> Job[Validation]:
    """Fit each tenth of the heads by a model of the others, whose holes EM refills from `posterior`.

    Equation 9 of Basso et al. divides by the heads squared. A variance needs the number of coordinates.
    """
    heads = len(examples)
    squares, misses, freedom = np.zeros(count + 1), np.full(seen.shape, np.nan), 0.0
    folds = np.random.default_rng(0).permutation(heads) % FOLDS
    for fold in range(min(FOLDS, heads)):
        yield Progress(fold / FOLDS, "Cross-validating")
        others, own = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
        training = examples[others].astype(float)
        if posterior is not None:
            data = Observations(training, seen[others])
            found = components_of(data, finish(fit_em(data, posterior.of(others), _REFITS)))
            filling = found.mean + np.tensordot(found.coefficients, found.basis, 1)
            training = np.where(seen[others, :, None], training, filling)
        mean, basis, *_ = closed_form(training, count, 0.0)
        known = seen[own] & seen[others].any(0)
        offsets = np.where(known[:, :, None], examples[own] - mean, 0)
        systems, right_sides = normal_equations(offsets, known.astype(float), basis.transpose(1, 0, 2))
        # With a Cholesky factor, the fits by the first one, two, three… components come at once.
        roots = np.linalg.cholesky(systems + 1e-9 * np.eye(len(basis)) * (1 + systems.max(initial=0)))
        steps = np.linalg.solve(roots, right_sides[:, :, None])
        gains = np.pad((steps**2).sum((0, 2)), (1, count - len(basis)))
        squares += np.vdot(offsets, offsets) - gains.cumsum()
        fitted = np.tensordot(np.linalg.solve(roots.transpose(0, 2, 1), steps)[:, :, 0], basis, 1)
        misses[own] = np.where(known, np.linalg.norm(offsets - fitted, axis=2), np.nan)
        freedom += np.maximum(3 * known.sum(1) - len(basis), 0).sum()
    measured = max(int(np.isfinite(misses).sum()), 1)
    noise = float(np.nansum(misses**2)) / max(freedom, 1)
    return Validation(noise, np.sqrt(np.maximum(squares, 0) / measured), misses)


def total_squares(examples: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Each head's squared distance from the mean."""
    return np.array([np.square(example - mean).sum(dtype=float) for example in examples])


def compactness(model: Components, squares: np.ndarray) -> np.ndarray:
    """The share of the heads' variance in the first 0, 1, 2, … components."""
    return np.minimum(np.r_[0, np.cumsum(model.variances + model.noise)] / squares.mean(), 1)


def specificity(model: Components, squares: np.ndarray) -> np.ndarray:
    """The mean distance from a random face of 0, 1, 2, … components to the nearest head.

    Distances are root mean squares over the vertices.
    """
    lengths = np.sqrt(model.variances)
    places = model.coefficients * (model.variances + model.noise) / lengths
    faces = np.random.default_rng(0).standard_normal((_RANDOM_FACES, len(lengths))) * lengths
    distances = np.tile(squares, (_RANDOM_FACES, 1))
    nearest = [distances.min(1)]
    for face, place in zip(faces.T, places.T, strict=True):
        distances += cdist(face[:, None], place[:, None], "sqeuclidean") - place**2
        nearest.append(distances.min(1))
    return np.sqrt(np.maximum(nearest, 0) / len(model.mean)).mean(1)
