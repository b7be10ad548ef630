import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from likeness.engine.fitting.bounded import solve_bounded


@given(st.integers(0, 10**6), st.integers(0, 30), st.floats(0, 5))
def test_the_step_is_the_best_within_the_bounds(seed, bounded, alike):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(40, 4 + bounded)) + alike * random.normal(size=(40, 1))
    wanted, last = random.normal(0, 6, 40), random.normal(0.3, 0.6, bounded).clip(0, 1)
    limits = np.r_[np.full(4, -np.inf), -last], np.r_[np.full(4, np.inf), 1 - last]
    step = solve_bounded(np.tril(matrix.T @ matrix), wanted @ matrix, last)
    assert step == pytest.approx(lsq_linear(matrix, wanted, limits, "bvls", tol=1e-14).x, abs=1e-6)
