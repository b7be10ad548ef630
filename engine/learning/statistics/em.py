"""Probabilistic PCA by expectation maximisation, from the measured vertices alone (Basso et al., section 3).

A hole enters neither step: each head's coefficients come from the vertices it has, and each vertex's
mean and components from the heads that have it.
"""

from typing import NamedTuple

import numpy as np

from ...progress import Job, Progress
from .ppca import Components, closed_form


class Belief(NamedTuple):
    """What is known of each head's coefficients."""

    means: np.ndarray  # (heads, components)
    covariances: np.ndarray  # (heads, components, components)
    noise: float
    # (components, components): the covariance of a vertex's loadings, which reins in those few heads have
    spread: np.ndarray | None = None

    @property
    def causes(self) -> np.ndarray:
        """The means, and a one that stands for the mean head."""
        return np.column_stack([self.means, np.ones(len(self.means))])

    def of(self, heads: np.ndarray) -> "Belief":
        return self._replace(means=self.means[heads], covariances=self.covariances[heads])

    @classmethod
    def certain(cls, means: np.ndarray, noise: float) -> "Belief":
        return cls(means, np.zeros((*means.shape, means.shape[1])), noise)


class Measured:
    """Examples (heads, vertices, 3) less each vertex's average, and zero where not `seen`."""

    def __init__(self, examples: np.ndarray, seen: np.ndarray) -> None:
        self.seen = seen.astype(float)
        known = np.where(seen[:, :, None], examples, 0).astype(float)
        self.average = known.sum(0) / np.maximum(self.seen.sum(0), 1)[:, None]
        self.offsets = (known - self.average) * self.seen[:, :, None]

    def first_belief(self, count: int) -> Belief:
        start = closed_form(self.offsets, count)
        return Belief.certain(start.coefficients, start.noise)


def fit_em(data: Measured, belief: Belief, rounds: int, tolerance: float = 1e-3) -> Job[Belief]:
    """Stops when a round changes the noise by less than `tolerance` of it."""
    for number in range(rounds):
        yield Progress(number / rounds, "Learning around the holes")
        last = belief.noise
        belief = _whitened(expect(data, *maximise(data, belief)))
        if number and abs(belief.noise - last) <= tolerance * last:
            break
    return belief


def maximise(data: Measured, belief: Belief) -> tuple[np.ndarray, float, np.ndarray]:
    """The loadings (vertices, components + 1, 3), the mean's last; the noise; and their covariance."""
    heads, count = belief.means.shape
    systems, prior, holed = _vertex_systems(data, belief)
    pulls = (belief.causes.T @ data.offsets.reshape(heads, -1)).reshape(count + 1, -1, 3).transpose(1, 0, 2)
    loadings = np.linalg.solve(systems, pulls)

    total = float(np.vdot(data.offsets, data.offsets))
    left = total - np.vdot(loadings, pulls) - np.vdot(loadings[holed], prior @ loadings[holed])
    noise = max(float(left), 1e-10 * total, 1e-20) / (3 * data.seen.sum())
    flat = loadings[:, :count].transpose(1, 0, 2).reshape(count, 3 * len(loadings))
    doubt = noise * np.linalg.inv(systems.mean(0))[:count, :count]
    return loadings, noise, flat @ flat.T / flat.shape[1] + doubt


def leverages(data: Measured, belief: Belief) -> np.ndarray:
    """(heads, vertices): the share of a measured vertex's prediction that is the head's own measurement."""
    inverses, causes = np.linalg.inv(_vertex_systems(data, belief)[0]), belief.causes
    squares = (causes[:, :, None] * causes[:, None]).reshape(len(causes), -1)
    return squares @ inverses.reshape(len(inverses), -1).T


def _vertex_systems(data: Measured, belief: Belief) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each vertex's second moments over the heads that have it; the prior in them; and which have that."""
    heads, count = belief.means.shape
    moments = belief.causes[:, :, None] * belief.causes[:, None]
    moments[:, :count, :count] += belief.covariances
    systems = (data.seen.T @ moments.reshape(heads, -1)).reshape(-1, count + 1, count + 1)
    prior = np.eye(count + 1) * 1e-9
    if belief.spread is None:
        prior[:count, :count] += 0.1 * np.eye(count)
    else:
        prior[:count, :count] += belief.noise * np.linalg.pinv(belief.spread, 1e-12, hermitian=True)
    # A vertex that every head has needs no prior, so complete data gives the maximum-likelihood model.
    holed = data.seen.min(0) == 0
    np.add(systems, prior, out=systems, where=holed[:, None, None])
    return systems, prior, holed


def expect(data: Measured, loadings: np.ndarray, noise: float, spread: np.ndarray | None = None) -> Belief:
    """Equation 8."""
    systems, pulls = normal_equations(data.offsets, data.seen, loadings)
    inverses = np.linalg.inv(systems[:, :-1, :-1] + noise * np.eye(loadings.shape[1] - 1))
    means = (inverses @ (pulls[:, :-1] - systems[:, :-1, -1])[:, :, None])[:, :, 0]
    return Belief(means, noise * inverses, noise, spread)


def normal_equations(
    offsets: np.ndarray, seen: np.ndarray, loadings: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """C′ᵀC′ and C′ᵀs for each head, where C′ is the loadings at the vertices it has."""
    vertices, count, _ = loadings.shape
    products = (loadings @ loadings.transpose(0, 2, 1)).reshape(vertices, count * count)
    pulls = offsets.reshape(len(offsets), -1) @ loadings.transpose(0, 2, 1).reshape(3 * vertices, count)
    return (seen @ products).reshape(len(seen), count, count), pulls


def components_of(data: Measured, belief: Belief) -> Components:
    """The model that goes with a belief, turned to its principal axes."""
    loadings, noise, _ = maximise(data, belief)
    basis = loadings[:, :-1].transpose(1, 0, 2)
    axes = np.linalg.eigh(np.tensordot(basis, basis, ((1, 2), (1, 2))))[1][:, ::-1]
    return Components(
        data.average + loadings[:, -1], np.tensordot(axes.T, basis, 1), noise, belief.means @ axes
    )


def _whitened(belief: Belief) -> Belief:
    """Parameter expansion (Liu, Rubin and Wu 1998). Plain EM takes thousands of rounds to find the scale."""
    means = belief.means - belief.means.mean(0)
    root = np.linalg.cholesky(means.T @ means / len(means) + belief.covariances.mean(0))
    inverse = np.linalg.inv(root)
    spread = None if belief.spread is None else root.T @ belief.spread @ root
    return Belief(means @ inverse.T, inverse @ belief.covariances @ inverse.T, belief.noise, spread)
