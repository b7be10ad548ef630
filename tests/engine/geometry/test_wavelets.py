import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from likeness.engine.geometry.wavelets import analyse, level_basis, node_levels, synthesise


@given(st.integers(1, 4), st.integers(1, 3), st.integers(1, 3), st.integers(0, 99))
def test_the_inverse_is_exact(levels, rows, columns, seed):
    grid = np.random.default_rng(seed).normal(size=(rows * 2**levels + 1, columns * 2**levels + 1, 3))
    assert synthesise(analyse(grid, levels), levels) == pytest.approx(grid, abs=1e-9)


def test_no_detail_is_catmull_clark_subdivision():
    coefficients = np.zeros((9, 9))
    coefficients[4, 4] = 1
    stencil = np.array([1, 4, 6, 4, 1]) / 8
    assert synthesise(coefficients, 1)[2:7, 2:7] == pytest.approx(np.outer(stencil, stencil))


def test_a_plane_has_no_details():
    rows, columns = np.indices((17, 25))
    details = analyse(3.0 * rows - columns + 7, 3)[node_levels((17, 25), 3) > 0]
    assert details == pytest.approx(0, abs=1e-9)


def test_a_wavelet_is_local_and_has_no_mean():
    coefficients = np.zeros((33, 33))
    coefficients[15, 16] = 1
    wavelet = synthesise(coefficients, 3)
    assert wavelet.sum() == pytest.approx(0, abs=1e-12)
    assert np.ptp(np.nonzero(wavelet), axis=1).tolist() == [6, 4]


def test_the_levels_matrices_add_up_to_the_synthesis():
    coefficients, levels = np.random.default_rng(0).normal(size=(17, 25)), node_levels((17, 25), 3)
    total = sum(level_basis((17, 25), 3, level) @ coefficients[levels == level] for level in range(4))
    assert total == pytest.approx(synthesise(coefficients, 3).ravel())


def test_a_grid_that_cannot_be_halved_is_refused():
    with pytest.raises(ValueError, match="cannot be halved"):
        analyse(np.zeros((10, 9)), 2)
