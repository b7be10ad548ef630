"""Polylines in bulk: arrays (n, points, d)."""

import numpy as np
from scipy import sparse


def along(curves: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """(n, k, d) at `positions` (n, k), which count each curve's points from 0."""
    positions = np.clip(positions, 0, curves.shape[1] - 1.0001)
    before = positions.astype(int)
    points, numbers = (
        curves.reshape(-1, curves.shape[2]),
        before + curves.shape[1] * np.arange(len(curves))[:, None],
    )
    first = points.take(numbers, 0)
    return first + (points.take(numbers + 1, 0) - first) * (positions - before)[..., None]


def arc_lengths(curves: np.ndarray) -> np.ndarray:
    """(n, points): from the root to each point."""
    return np.pad(np.linalg.norm(np.diff(curves[..., :3], axis=1), axis=2).cumsum(1), ((0, 0), (1, 0)))


def resampled(curves: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """At these `shares`, (k,) or (n, k), of each curve's length. Further channels are carried along."""
    arcs = arc_lengths(curves) + 1e-6 * np.arange(curves.shape[1])
    # Two apart, all the curves' shares make one rising sequence.
    apart = 2.0 * np.arange(len(curves))[:, None]
    counts = np.tile(np.arange(curves.shape[1]), len(curves))
    return along(curves, np.interp(shares + apart, (arcs / arcs[:, -1:] + apart).ravel(), counts))


def smoothed(curves: np.ndarray, passes: int = 1) -> np.ndarray:
    """Both ends stay."""
    curves = curves.copy()
    for _ in range(passes):
        curves[:, 1:-1] = (curves[:, :-2] + 2 * curves[:, 1:-1] + curves[:, 2:]) / 4
    return curves


def group_means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The mean of the rows of `values` in each group from 0 up; zero for an empty one."""
    shares = 1 / np.bincount(groups)[groups]
    averaging = sparse.csr_array((shares, (groups, np.arange(len(groups)))))
    return (averaging @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])


def cluster(features: np.ndarray, count: int, rounds: int = 2) -> np.ndarray:
    """A group from 0 up for each row of `features` (n, d), by k-means from evenly spread rows."""
    from scipy.spatial import cKDTree

    centres = features[np.unique(np.linspace(0, len(features) - 1, count).astype(int))]
    for _ in range(rounds + 1):
        groups = np.unique(cKDTree(centres).query(features)[1], return_inverse=True)[1]
        centres = group_means(features, groups)
    return groups
