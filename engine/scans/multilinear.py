"""Multilinear identity × expression models, many at once (Brunton, Bolkart and Wuhrer 2014, section 3.2)."""

from typing import NamedTuple

import numpy as np

_EXACT_UP_TO = 8  # sides of Gram matrices that are cheaper to decompose whole
_SPARE_VECTORS = 3  # beyond the rank, so that subspace iteration converges in three rounds


class Multilinear(NamedTuple):
    """A batch of independent models. Each weight's mean square over the training set is one."""

    mean: np.ndarray  # (models, d)
    core: np.ndarray  # (models, d, identity rank, expression rank)
    identity: np.ndarray  # (models, identity rank): the mean of the training weights
    expression: np.ndarray  # (models, expression rank): the same

    def values(self, identity: np.ndarray, expression: np.ndarray) -> np.ndarray:
        """Evaluate each model at its weights (models, rank): equation 3. Returns (models, d)."""
        return self.mean + np.einsum("kdi,ki->kd", self.along_identity(expression), identity)

    def along_identity(self, expression: np.ndarray) -> np.ndarray:
        """The linear model (models, d, identity rank) that is left when the expression is held."""
        return np.einsum("kdij,kj->kdi", self.core, expression)

    def along_expression(self, identity: np.ndarray) -> np.ndarray:
        return np.einsum("kdij,ki->kdj", self.core, identity)

    def select(self, models: np.ndarray) -> "Multilinear":
        return Multilinear(*(array[models] for array in self))


def hosvd(samples: np.ndarray, ranks: tuple[int, int]) -> tuple[Multilinear, np.ndarray, np.ndarray]:
    """Truncated higher-order SVD of `samples` (models, d, identities, expressions), equations 1 and 2.

    Also returns the training weights, (models, identities, rank) and (models, expressions, rank).
    """
    count, _, identities, expressions = samples.shape
    mean = samples.mean((2, 3))
    centred = samples - mean[:, :, None, None]
    of_identity = _leading_vectors(centred.transpose(0, 2, 1, 3).reshape(count, identities, -1), ranks[0])
    of_expression = _leading_vectors(centred.transpose(0, 3, 1, 2).reshape(count, expressions, -1), ranks[1])
    if expressions == 1:  # plain PCA: the one expression's weight is one, not minus one
        of_expression = np.ones_like(of_expression)
    core = of_identity.transpose(0, 2, 1)[:, None] @ centred @ of_expression[:, None]
    of_identity, of_expression = of_identity * identities**0.5, of_expression * expressions**0.5
    core /= (identities * expressions) ** 0.5
    return Multilinear(mean, core, of_identity.mean(1), of_expression.mean(1)), of_identity, of_expression


def _leading_vectors(unfolded: np.ndarray, rank: int) -> np.ndarray:
    """The first left singular vectors of each matrix, by subspace iteration where there are many matrices."""
    count, rows, _ = unfolded.shape
    gram = unfolded @ unfolded.transpose(0, 2, 1)
    if count == 1 or rows <= max(_EXACT_UP_TO, rank + _SPARE_VECTORS):
        return np.linalg.eigh(gram)[1][:, :, ::-1][:, :, :rank]
    span = np.random.default_rng(0).standard_normal((rows, rank + _SPARE_VECTORS)).astype(gram.dtype)
    for _ in range(3):
        span = np.linalg.qr(gram @ span)[0]
    return span @ np.linalg.eigh(span.transpose(0, 2, 1) @ gram @ span)[1][:, :, ::-1][:, :, :rank]


def descend(
    basis: np.ndarray, weights: np.ndarray, box: np.ndarray, curvature: np.ndarray, residual: np.ndarray
) -> np.ndarray:
    """Minimise ½ sᵀ·curvature·s − residual·s, with s = basis · Δweights, by one coordinate-descent sweep.

    `box` (2, models, rank) bounds the `weights`. They and `residual` (models, d) are updated in place.
    Returns s.
    """
    curved = curvature @ basis
    diagonal = (curved * basis).sum(1)
    # A direction that barely moves the surface would otherwise jump to its bound for no gain.
    diagonal += 1e-4 * diagonal.max(1, keepdims=True) + 1e-12
    moved = np.zeros_like(residual)
    for index in range(weights.shape[1]):
        wanted = weights[:, index] + np.einsum("kd,kd->k", residual, basis[:, :, index]) / diagonal[:, index]
        change = np.clip(wanted, box[0, :, index], box[1, :, index]) - weights[:, index]
        weights[:, index] += change
        residual -= curved[:, :, index] * change[:, None]
        moved += basis[:, :, index] * change[:, None]
    return moved


def box_around(centre: np.ndarray, size: float, weights: np.ndarray) -> np.ndarray:
    """The prior's bounds (equation 9), widened for the weights that are outside already."""
    return np.stack([np.minimum(centre - size, weights), np.maximum(centre + size, weights)])
