"""Probabilistic PCA by expectation maximisation, from the measured vertices alone (Basso et al., section 3).

A hole enters neither step: each head's coefficients come from the vertices it has, and each vertex's
mean and components from the heads that have it.
"""

from typing import NamedTuple

import numpy as np

from ...progress import Job, Progress
from .ppca import Components, closed_form


class Posterior(NamedTuple):
    """The normal posterior of each head's coefficients, and the noise variance in mm²."""

    means: np.ndarray  # (heads, components)
    covariances: np.ndarray  # (heads, components, components)
    noise: float
    # (components, components): a prior on the loadings of the vertices that few heads have
    loading_covariance: np.ndarray | None = None

    @property
    def regressors(self) -> np.ndarray:
        """(heads, components + 1): the means, and a one for the mean head."""
        return np.column_stack([self.means, np.ones(len(self.means))])

    def of(self, heads: np.ndarray) -> "Posterior":
        return self._replace(means=self.means[heads], covariances=self.covariances[heads])

    @classmethod
    def certain(cls, means: np.ndarray, noise: float) -> "Posterior":
        return cls(means, np.zeros((*means.shape, means.shape[1])), noise)


class Observations:
    """Examples (heads, vertices, 3) less each vertex's average, and zero where not `seen`."""

    def __init__(self, examples: np.ndarray, seen: np.ndarray) -> None:
        self.seen = seen.astype(float)
        known = np.where(seen[:, :, None], examples, 0).astype(float)
        self.average = known.sum(0) / np.maximum(self.seen.sum(0), 1)[:, None]
        self.offsets = (known - self.average) * self.seen[:, :, None]

    def first_posterior(self, count: int) -> Posterior:
        start = closed_form(self.offsets, count)
        return Posterior.certain(start.coefficients, start.noise)


def fit_em(data: Observations, posterior: Posterior, rounds: int, tolerance: float = 1e-3) -> Job[Posterior]:
    """Run EM for at most `rounds`, or until one changes the noise by less than `tolerance` of it."""
    for number in range(rounds):
        yield Progress(number / rounds, "Learning around the holes")
        last = posterior.noise
        posterior = _whitened(e_step(data, *m_step(data, posterior)))
        if number and abs(posterior.noise - last) <= tolerance * last:
            break
    return posterior


def m_step(data: Observations, posterior: Posterior) -> tuple[np.ndarray, float, np.ndarray]:
    """Estimate the loadings (vertices, components + 1, 3), the mean's last; the noise; their covariance."""
    heads, count = posterior.means.shape
    systems, prior, holed = _vertex_systems(data, posterior)
    right_sides = (
        (posterior.regressors.T @ data.offsets.reshape(heads, -1))
        .reshape(count + 1, -1, 3)
        .transpose(1, 0, 2)
    )
    loadings = np.linalg.solve(systems, right_sides)

    total = float(np.vdot(data.offsets, data.offsets))
    left = total - np.vdot(loadings, right_sides) - np.vdot(loadings[holed], prior @ loadings[holed])
    noise = max(float(left), 1e-10 * total, 1e-20) / (3 * data.seen.sum())
    flat = loadings[:, :count].transpose(1, 0, 2).reshape(count, 3 * len(loadings))
    uncertainty = noise * np.linalg.inv(systems.mean(0))[:count, :count]
    return loadings, noise, flat @ flat.T / flat.shape[1] + uncertainty


def leverages(data: Observations, posterior: Posterior) -> np.ndarray:
    """(heads, vertices): the share of a measured vertex's prediction that is the head's own measurement."""
    inverses, regressors = np.linalg.inv(_vertex_systems(data, posterior)[0]), posterior.regressors
    squares = (regressors[:, :, None] * regressors[:, None]).reshape(len(regressors), -1)
    return squares @ inverses.reshape(len(inverses), -1).T


def _vertex_systems(data: Observations, posterior: Posterior) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Build each vertex's normal matrix over the heads that have it. Also the prior, and where it is."""
    heads, count = posterior.means.shape
    moments = posterior.regressors[:, :, None] * posterior.regressors[:, None]
    moments[:, :count, :count] += posterior.covariances
    systems = (data.seen.T @ moments.reshape(heads, -1)).reshape(-1, count + 1, count + 1)
    prior = np.eye(count + 1) * 1e-9
    if posterior.loading_covariance is None:
        prior[:count, :count] += 0.1 * np.eye(count)
    else:
        prior[:count, :count] += posterior.noise * np.linalg.pinv(
            posterior.loading_covariance, 1e-12, hermitian=True
        )
    # A vertex that every head has needs no prior, so complete data gives the maximum-likelihood model.
    holed = data.seen.min(0) == 0
    np.add(systems, prior, out=systems, where=holed[:, None, None])
    return systems, prior, holed


def e_step(
    data: Observations, loadings: np.ndarray, noise: float, loading_covariance: np.ndarray | None = None
) -> Posterior:
    """Infer each head's coefficients from the vertices that it has (equation 8)."""
    systems, right_sides = normal_equations(data.offsets, data.seen, loadings)
    inverses = np.linalg.inv(systems[:, :-1, :-1] + noise * np.eye(loadings.shape[1] - 1))
    means = (inverses @ (right_sides[:, :-1] - systems[:, :-1, -1])[:, :, None])[:, :, 0]
    return Posterior(means, noise * inverses, noise, loading_covariance)


def normal_equations(
    offsets: np.ndarray, seen: np.ndarray, loadings: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """C′ᵀC′ and C′ᵀs for each head, where C′ is the loadings at the vertices it has."""
    vertices, count, _ = loadings.shape
    products = (loadings @ loadings.transpose(0, 2, 1)).reshape(vertices, count * count)
    right_sides = offsets.reshape(len(offsets), -1) @ loadings.transpose(0, 2, 1).reshape(3 * vertices, count)
    return (seen @ products).reshape(len(seen), count, count), right_sides


def components_of(data: Observations, posterior: Posterior) -> Components:
    """Estimate the model from a posterior, and turn it to its principal axes."""
    loadings, noise, _ = m_step(data, posterior)
    basis = loadings[:, :-1].transpose(1, 0, 2)
    axes = np.linalg.eigh(np.tensordot(basis, basis, ((1, 2), (1, 2))))[1][:, ::-1]
    return Components(
        data.average + loadings[:, -1], np.tensordot(axes.T, basis, 1), noise, posterior.means @ axes
    )


def _whitened(posterior: Posterior) -> Posterior:
    """Parameter expansion (Liu, Rubin and Wu 1998). Plain EM takes thousands of rounds to find the scale."""
    means = posterior.means - posterior.means.mean(0)
    root = np.linalg.cholesky(means.T @ means / len(means) + posterior.covariances.mean(0))
    inverse = np.linalg.inv(root)
    loading_covariance = (
        None if posterior.loading_covariance is None else root.T @ posterior.loading_covariance @ root
    )
    return Posterior(
        means @ inverse.T, inverse @ posterior.covariances @ inverse.T, posterior.noise, loading_covariance
    )
