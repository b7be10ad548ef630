"""The sparse and the dynamic-component deforming models (Gong and Wang 2009)."""

import numpy as np
from scipy.special import stdtrit

from .srsd import solve_srsd

SIGNIFICANCE = 0.05  # of the t-test
DCDM_SHARE = 0.7  # μ of equation 13, which the paper leaves open


def solve_sdm(reduced_basis: np.ndarray, measured: np.ndarray, components: int) -> np.ndarray:
    """Plain least squares on the leading `components` (equation 6); the rest stay zero."""
    identity = np.zeros(reduced_basis.shape[1])
    identity[:components] = solve_srsd(reduced_basis[:, :components], measured, 0.0)
    return identity


def solve_dcdm(
    reduced_basis: np.ndarray,
    measured: np.ndarray,
    eta: float,
    components: int,
    significance: float = SIGNIFICANCE,
    spent: int = 0,
) -> np.ndarray:
    """Of the leading `components`, drop the least significant until all pass a t-test (section 2.2).

    `spent` counts degrees of freedom already projected out. The test needs one left, which caps the start.
    """
    kept = np.arange(max(min(components, reduced_basis.shape[1], len(measured) - spent - 2), 0))
    basis = reduced_basis[:, kept].astype(float)
    inverse = np.linalg.inv(basis.T @ basis + max(eta, 1e-9) * np.eye(len(kept)))
    values = inverse @ (measured @ basis)
    while len(kept):
        freedom = len(measured) - spent - len(kept) - 1
        error = max(float(((basis[:, kept] @ values - measured) ** 2).sum()), 1e-20)
        scores = np.abs(values) * np.sqrt(
            freedom / (error * inverse.diagonal())
        )  # equation 11, with its root
        weakest = int(scores.argmin())
        if scores[weakest] > stdtrit(freedom, 1 - significance / 2):
            break
        pull, others = inverse[weakest] / inverse[weakest, weakest], np.arange(len(kept)) != weakest
        values = (values - pull * values[weakest])[others]
        inverse = (inverse - np.outer(pull, inverse[weakest]))[others][:, others]
        kept = kept[others]
    identity = np.zeros(reduced_basis.shape[1])
    identity[kept] = values
    return identity
