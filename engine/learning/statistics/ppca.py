"""Probabilistic PCA of complete data, in closed form (Tipping and Bishop 1999).

Examples are (heads, vertices, 3). Everything goes through the heads × heads Gram matrix.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

_BLOCK_VALUES = 8_000_000
_NEGLIGIBLE = 1e-8  # of the first variance; rounding in files gives components this small


class Components(NamedTuple):
    """example = mean + coefficients · basis + noise (Basso et al., equation 5)."""

    mean: np.ndarray  # (vertices, 3)
    basis: np.ndarray  # (components, vertices, 3): orthogonal, each one standard deviation long
    noise: float  # the variance of one coordinate
    coefficients: np.ndarray  # (heads, components)

    @property
    def variances(self) -> np.ndarray:
        return np.einsum("kvd,kvd->k", self.basis, self.basis, dtype=float)

    @property
    def degrees_of_freedom(self) -> float:
        """The effective degrees of degrees_of_freedom (equation 7)."""
        return float((self.variances / (self.variances + self.noise)).sum())


def closed_form(examples: np.ndarray, count: int, noise: float | None = None) -> Components:
    """Find at most `count` maximum-likelihood components of `examples` (heads, vertices, 3).

    Without a `noise` variance, that is estimated too, as the mean of the variances left out.
    """
    heads, mean = len(examples), examples.mean(0, dtype=float)
    gram = sum((block @ block.T for block in _centred(examples, mean)), np.zeros((heads, heads))) / heads
    count = max(min(count, heads - 1), 1)
    variances, eigenvectors = (
        part[..., ::-1] for part in eigh(gram, subset_by_index=(heads - count, heads - 1))
    )
    if noise is None:
        noise = max(float(np.trace(gram) - variances.sum()), 0) / max(mean.size - count, 1)
    kept = variances > max(noise, _NEGLIGIBLE * variances[0], 1e-20)
    variances, eigenvectors = variances[kept], eigenvectors[:, kept]
    largest = eigenvectors[np.abs(eigenvectors).argmax(0), np.arange(len(variances))]
    eigenvectors = eigenvectors * np.sign(largest)  # so that all machines agree
    shrink = np.sqrt(1 - noise / variances)
    weights = (eigenvectors * shrink / np.sqrt(heads)).T
    basis = np.hstack([(weights @ block).astype(examples.dtype) for block in _centred(examples, mean)])
    coefficients = eigenvectors * shrink * np.sqrt(heads)
    return Components(
        mean.astype(examples.dtype), basis.reshape(len(basis), *mean.shape), noise, coefficients
    )


def _centred(examples: np.ndarray, mean: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the examples less the mean, in double precision and in blocks, so they are not copied whole."""
    step = max(_BLOCK_VALUES // (3 * len(examples)), 1)
    for start in range(0, len(mean), step):
        yield (examples[:, start : start + step] - mean[start : start + step]).reshape(len(examples), -1)
