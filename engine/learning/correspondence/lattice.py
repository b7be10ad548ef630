"""Smooth fields over the unrolled head: bilinear between the nodes of a lattice."""

import numpy as np
from scipy import sparse


def linear_weights(lines: np.ndarray, places: np.ndarray) -> np.ndarray:
    """(places, lines): the weights that interpolate linearly from values on the lines."""
    return np.column_stack([np.interp(places, lines, one) for one in np.eye(len(lines))])


def _energy(rows: np.ndarray, columns: np.ndarray, down: int, right: int) -> sparse.csr_array:
    """The matrix of ∫(∂f)² for values at the nodes in row order, with derivatives of these orders."""
    return sparse.csr_array(sparse.kron(_line_energy(rows, down), _line_energy(columns, right)))


def _line_energy(lines: np.ndarray, order: int) -> sparse.csr_array:
    slopes, widths = np.eye(len(lines)), np.convolve(np.diff(lines), (0.5, 0.5))
    for _ in range(order):
        widths = np.diff(lines)
        slopes, lines = np.diff(slopes, axis=0) / widths[:, None], lines[1:] - widths / 2
    return sparse.csr_array(slopes.T * widths @ slopes)


def membrane(rows: np.ndarray, columns: np.ndarray) -> sparse.csr_array:
    return _energy(rows, columns, 1, 0) + _energy(rows, columns, 0, 1)


def thin_plate(rows: np.ndarray, columns: np.ndarray) -> sparse.csr_array:
    return _energy(rows, columns, 2, 0) + 2 * _energy(rows, columns, 1, 1) + _energy(rows, columns, 0, 2)
