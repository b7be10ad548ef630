"""Recovers the transform that was applied to a mesh with shape keys, whatever else was sculpted on it."""

import numpy as np

_EXACT_MM = 0.02  # what single precision leaves of an untouched vertex
_UNTOUCHED_SHARE = 0.25  # of the vertices, which then give the transform exactly
_SCULPTED_MM = 15.0  # a sculpt of the whole head may shift it this far, and is no transform


def applied_transform(
    basis: np.ndarray, keys: np.ndarray, present_basis: np.ndarray, present_keys: np.ndarray
) -> np.ndarray | None:
    """Return the affine 4 × 4 that took `basis` (n, 3) mm to `present_basis`, or None for the identity.

    `keys` (k, 3) are offsets of shape keys, and may be empty. Sculpting the basis leaves those as they are,
    so they give the linear part even where no vertex is untouched.
    """
    if np.mean(np.linalg.norm(present_basis - basis, axis=1) < _EXACT_MM) >= _UNTOUCHED_SHARE:
        return None
    points, matrix = np.column_stack([basis, np.ones(len(basis))]), np.eye(4)
    linear = _trimmed_fit(keys, present_keys) if len(keys) else _trimmed_fit(points, present_basis)[:3]
    scale = abs(np.linalg.det(linear)) ** (1 / 3)
    if not scale > 1e-6 * np.abs(linear).max():  # flattened, so there is no way back
        return None
    shifts = present_basis - basis @ linear
    matrix[:3] = np.column_stack([linear.T, np.median(shifts, axis=0)])
    untouched = np.linalg.norm(shifts - matrix[:3, 3], axis=1) < 5 * _EXACT_MM * scale
    if untouched.mean() >= _UNTOUCHED_SHARE:
        matrix[:3] = _trimmed_fit(points[untouched], present_basis[untouched]).T
        return matrix
    only_sculpted = np.allclose(linear, np.eye(3), 0, 0.01) and np.linalg.norm(matrix[:3, 3]) < _SCULPTED_MM
    return None if only_sculpted or not len(keys) else matrix


def common_motion(points: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Return `points` (n, 3) after the affine map that takes most of them to `present`."""
    homogeneous = np.column_stack([points, np.ones(len(points))])
    return homogeneous @ _trimmed_fit(homogeneous, present)


def _trimmed_fit(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Return the X for which `source` X best gives `target`, in the rows that agree with each other."""
    kept = np.ones(len(source), bool)
    for _ in range(6):
        solution = np.linalg.lstsq(source[kept], target[kept], rcond=None)[0]
        misses = np.linalg.norm(source @ solution - target, axis=1)
        kept = misses <= 2 * np.median(misses)
    return solution
