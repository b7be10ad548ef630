"""Smooth displacement fields through scattered points."""

import numpy as np

WIDTH_MM = 40.0


def interpolate_rbf(
    centres: np.ndarray, values: np.ndarray, points: np.ndarray, smoothing: float = 0.0
) -> np.ndarray:
    """An affine map plus Σ λ·exp(−r/40) through `values` at `centres` (Gong and Wang 2009, equation 12).

    SciPy's interpolator lacks this kernel. `smoothing` lets the field miss values that conflict.
    """

    def kernel(places: np.ndarray) -> np.ndarray:
        squares = (places**2).sum(1)[:, None] - 2 * places @ centres.T + (centres**2).sum(1)
        return np.exp(-np.sqrt(np.maximum(squares, 0)) / WIDTH_MM)

    def affine(places: np.ndarray) -> np.ndarray:
        return np.column_stack([np.ones(len(places)), (places - centres.mean(0)) / WIDTH_MM])

    centres, points = centres.astype(float), points.astype(float)
    # Smoothing also reins in the slopes, which nearly flat centres would leave free to tilt the whole head.
    reins = -np.diag([0, 1, 1, 1]) * (100 * smoothing + 1e-12)
    system = np.block(
        [[kernel(centres) + smoothing * np.eye(len(centres)), affine(centres)], [affine(centres).T, reins]]
    )
    weights = np.linalg.lstsq(system, np.vstack([values, np.zeros((4, values.shape[1]))]), rcond=None)[0]
    return kernel(points) @ weights[:-4] + affine(points) @ weights[-4:]
