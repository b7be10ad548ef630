"""Newton steps in which some unknowns stay between 0 and 1."""

import numpy as np
from scipy.linalg import blas, lapack

_MOST_EXCHANGES = 14


def solve_bounded(hessian: np.ndarray, gradient: np.ndarray, last: np.ndarray) -> np.ndarray:
    """The step that keeps the `last` unknowns, given at their present values, within bounds.

    Only the lower triangle of `hessian` is read, and it may be overwritten.
    """
    factor = lapack.dpotrf(hessian, lower=True, overwrite_a=True)[0]
    half = blas.dtrsv(factor, gradient, lower=True)
    if len(last):
        # The factor's last block is the problem that remains when every other unknown is at its best.
        block = np.ascontiguousarray(factor[-len(last) :, -len(last) :].T)
        values = _least_squares(block, half[-len(last) :] + block @ last, last)
        half[-len(last) :] = block @ (values - last)
    return blas.dtrsv(factor, half, lower=True, trans=True)


def _least_squares(matrix: np.ndarray, wanted: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Exchanges whole sets of bounds from a warm start (block pivoting), many times faster than SciPy."""
    curvature, pull = matrix.T @ matrix, wanted @ matrix
    free, full = (start > 0) & (start < 1), start >= 1
    for _ in range(_MOST_EXCHANGES):
        values = full.astype(float)
        if len(rows := np.flatnonzero(free)):
            values[rows] = lapack.dposv(curvature[rows][:, rows], (pull - curvature @ values)[rows])[1]
        rise = pull - curvature @ values
        released = ~free & np.where(full, rise < -1e-9, rise > 1e-9)
        stopped = (values < 0) | (values > 1)
        if not (released | stopped).any():
            return values
        free, full = (free & ~stopped) | released, (full & ~released) | (values > 1)
    from scipy.optimize import lsq_linear  # slow to load, and seldom needed

    return lsq_linear(matrix, wanted, (0, 1), "bvls").x  # the exchanges can go round in circles
