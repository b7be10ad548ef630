"""Surface reconstruction from sparse data (Blanz and Vetter 2002)."""

import numpy as np
from scipy.linalg import blas, lapack

_ETA_GRID = np.logspace(-4, 4, 129)


def solve_srsd(reduced_basis: np.ndarray, measured: np.ndarray, eta: float) -> np.ndarray:
    """The c that minimises ‖Qc − r‖² + η‖c‖² (equation 39); at η = 0, the pseudoinverse (equation 18).

    `reduced_basis` is Q (measurements, components) and `measured` is r, less the mean's measurement.
    """
    left, strengths, right = np.linalg.svd(reduced_basis, full_matrices=False)
    seen = strengths > strengths.max(initial=0) * 1e-10
    return right[seen].T @ (strengths[seen] / (strengths[seen] ** 2 + eta) * (measured @ left[:, seen]))


def cross_validate_eta(
    reduced_basis: np.ndarray, measured: np.ndarray, candidates: np.ndarray = _ETA_GRID, spent: float = 0.0
) -> float:
    """The η that best predicts left-out measurements, by generalised cross-validation (Golub et al. 1979).

    `spent` counts the degrees of freedom already projected out of both arrays. It works in their precision.
    """
    # Tridiagonalising QᵀQ with Qᵀr as a border gives a basis in which each candidate costs one cheap solve.
    stacked = np.column_stack([measured, reduced_basis])
    (product,), (tridiagonal, eigenvalues) = (
        blas.get_blas_funcs(["syrk"], [stacked]),
        lapack.get_lapack_funcs(["sytrd", "sterf"], [stacked]),
    )
    _, diagonal, beside, _, _ = tridiagonal(product(1.0, stacked.T, lower=True), lower=True, overwrite_a=True)
    total, pull = diagonal[0], np.r_[beside[0], np.zeros(len(beside))]
    diagonal, beside = np.r_[diagonal[1:], 0], np.r_[beside[1:], 0]  # LAPACK wants two rows at least
    variances = np.maximum(eigenvalues(diagonal, beside)[0], 0)
    solutions = np.array([lapack.dgtsv(beside, diagonal + eta, beside, pull)[3] for eta in candidates])
    error = np.maximum(total - solutions @ pull - candidates * (solutions**2).sum(1), 1e-12 * total)
    freedom = len(measured) - spent - (variances / (variances + candidates[:, None])).sum(1)
    return float(candidates[np.argmin(error / np.maximum(freedom, 1e-9) ** 2)])


def project_out(
    free: np.ndarray, basis: np.ndarray, measured: np.ndarray
) -> tuple[np.ndarray, np.ndarray, int]:
    """Remove what the `free` columns can explain; also returns how many dimensions that took."""
    left, strengths, _ = np.linalg.svd(free, full_matrices=False)
    left = left[:, strengths > strengths[0] * 1e-10]
    return basis - left @ (left.T @ basis), measured - left @ (left.T @ measured), left.shape[1]
