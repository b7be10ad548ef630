"""Cubic B-spline lifting wavelets on a subdivision grid (Bertram, Duchaineau, Hamann and Joy 2004).

A grid has 2^levels · n + 1 nodes along each side. Every coefficient stays at its own node, so a transform
keeps the array's shape. With all details zero, `synthesise` is Catmull–Clark subdivision.
"""

from collections.abc import Callable, Iterable

import numpy as np
from scipy import sparse

_LIFT = 3 / 8  # gives the wavelets two vanishing moments


def analyse(grid: np.ndarray, levels: int) -> np.ndarray:
    """The wavelet coefficients of `grid` (rows, columns, ...)."""
    return _transform(grid, levels, range(levels), _split)


def synthesise(coefficients: np.ndarray, levels: int) -> np.ndarray:
    """The exact inverse of `analyse`."""
    return _transform(coefficients, levels, reversed(range(levels)), _merge)


def node_levels(shape: tuple[int, int], levels: int) -> np.ndarray:
    """The level of each node's coefficient: 0 for the coarsest mesh, up to `levels` for the finest."""
    level = np.full(shape, levels)
    for halvings in range(1, levels + 1):
        level[:: 2**halvings, :: 2**halvings] = levels - halvings
    return level


def level_basis(shape: tuple[int, int], levels: int, level: int) -> sparse.csr_array:
    """`synthesise` for one level's coefficients, as a matrix (nodes, coefficients), both in row order."""
    halvings = min(levels, levels - level + 1)
    factors = []
    for length in shape:
        line = np.eye(length)[:, :: 2 ** (halvings - 1)].copy()
        for step in reversed(range(halvings)):
            _merge(line[:: 2**step])
        factors.append(sparse.csr_array(line))
    stride = 2 ** (halvings - 1)
    own = node_levels(shape, levels)[::stride, ::stride].ravel() == level
    return sparse.csr_array(sparse.kron(*factors, format="csc")[:, np.flatnonzero(own)])


def _transform(
    values: np.ndarray, levels: int, order: Iterable[int], lift: Callable[[np.ndarray], None]
) -> np.ndarray:
    if any((length - 1) % 2**levels or length < 2 for length in values.shape[:2]):
        raise ValueError(f"a grid of {values.shape[:2]} nodes cannot be halved {levels} times")
    result = values.astype(np.result_type(values, np.float32))
    for halvings in order:
        nodes = result[:: 2**halvings, :: 2**halvings]
        lift(nodes)
        lift(nodes.swapaxes(0, 1))
    return result


def _split(line: np.ndarray) -> None:
    inner, between = line[2:-1:2], line[1::2]
    inner *= 2
    inner -= (between[:-1] + between[1:]) / 2
    between -= (line[:-1:2] + line[2::2]) / 2
    inner += _LIFT * (between[:-1] + between[1:])


def _merge(line: np.ndarray) -> None:
    inner, between = line[2:-1:2], line[1::2]
    inner -= _LIFT * (between[:-1] + between[1:])
    between += (line[:-1:2] + line[2::2]) / 2
    inner += (between[:-1] + between[1:]) / 2
    inner /= 2
