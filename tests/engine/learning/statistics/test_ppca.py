import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import subspace_angles
from scipy.spatial import Delaunay

from likeness.benchmarks.learning.heads import patchy
from likeness.engine.learning.statistics.em import Observations, Posterior, components_of, fit_em
from likeness.engine.learning.statistics.learner import learn_components
from likeness.engine.learning.statistics.ppca import Components, closed_form
from likeness.engine.learning.statistics.seams import Seams
from likeness.engine.learning.statistics.validation import compactness, specificity, total_squares
from likeness.engine.progress import finish

RANK = 5


def planted(heads=60, side=20, noise=0.3, seed=0):
    """A square sheet's points and seams, a basis of smooth deformations, and clean and noisy heads."""
    random = np.random.default_rng(seed)
    flat = np.indices((side, side)).reshape(2, -1).T * (150 / side)
    places = np.column_stack([flat, np.zeros(len(flat))])
    waves = np.sin(random.normal(0, 0.02, (RANK, 3, 2)) @ flat.T + random.uniform(0, 6, (RANK, 3, 1)))
    basis = waves.transpose(0, 2, 1) * np.linspace(4, 1, RANK)[:, None, None]
    clean = places + np.tensordot(random.standard_normal((heads, RANK)), basis, 1)
    return (
        places,
        Seams(places, Delaunay(flat).simplices),
        basis,
        clean,
        clean + random.normal(0, noise, clean.shape),
    )


def angle(first, second):
    return np.degrees(subspace_angles(*(basis[:RANK].reshape(RANK, -1).T for basis in (first, second))).max())


def covariance(components):
    flat = components.basis.reshape(len(components.basis), -1)
    return flat.T @ flat + components.noise * np.eye(flat.shape[1])


def test_the_closed_form_is_that_of_tipping_and_bishop():
    examples = planted(side=4)[-1]
    variances, axes = np.linalg.eigh(np.cov(examples.reshape(60, -1).T, bias=True))
    variances[:-3] = variances[:-3].mean()
    found = closed_form(examples, 3)
    assert found.noise == pytest.approx(variances[0])
    assert covariance(found) == pytest.approx(axes * variances @ axes.T)


@given(st.integers(0, 999), st.integers(1, RANK))
def test_em_from_a_random_start_agrees_with_the_closed_form(seed, count):
    examples = planted(20, 5, seed=seed)[-1]
    data = Observations(examples, np.ones(examples.shape[:2], bool))
    start = Posterior.certain(np.random.default_rng(seed).standard_normal((20, count)), 1.0)
    found, exact = components_of(data, finish(fit_em(data, start, 500, 1e-11))), closed_form(examples, count)
    assert found.noise == pytest.approx(exact.noise, rel=1e-6)
    assert found.mean == pytest.approx(exact.mean, abs=1e-4)
    assert covariance(found) == pytest.approx(covariance(exact), abs=2e-3)


def test_with_patches_missing_em_finds_the_subspace_better_than_filling_with_the_mean():
    places, seams, basis, clean, examples = planted()
    seen = patchy(places, 60, 0.3)
    assert (~seen).mean() == pytest.approx(0.3, abs=0.01)
    examples[~seen] = np.nan  # a hole that was read would spoil everything
    data = Observations(examples, seen)
    by_mean = angle(closed_form(data.offsets, RANK).basis, basis)
    by_em = angle(components_of(data, finish(fit_em(data, data.first_posterior(RANK), 50))).basis, basis)
    whole = angle(finish(learn_components(examples, seen, 100, seams)).components.basis, basis)
    assert max(by_em, whole) < min(by_mean / 3, 8)
    assert np.abs(examples - clean)[~seen].mean() < 0.25


@pytest.mark.parametrize("noise", [0.02, 0.3, 1.5])
@pytest.mark.parametrize("missing", [0.0, 0.3])
def test_cross_validation_finds_the_planted_noise(noise, missing):
    places, seams, _, _, examples = planted(noise=noise)
    learned = finish(learn_components(examples, patchy(places, 60, missing), 100, seams))
    assert 1 / 1.5 < learned.components.noise / noise**2 < 1.5
    assert (np.diff(learned.validation.generalisation) <= 1e-9).all()


def test_effective_degrees_of_freedom():
    basis = np.eye(3)[:, None] * np.array([3.0, 1.0, 0.0])[:, None, None]
    assert Components(basis[0], basis, 1.0, np.zeros((1, 3))).degrees_of_freedom == pytest.approx(0.9 + 0.5)


def test_compactness_and_specificity_of_two_heads():
    examples = np.array([-1.0, 1.0])[:, None, None] * np.tile([2.0, 0, 0], (7, 1))
    found = closed_form(examples, 5)
    squares = total_squares(examples, found.mean)
    assert compactness(found, squares) == pytest.approx([0, 1])
    # The mean of ||z| − 1| over a standard normal z is 0.535.
    assert specificity(found, squares) == pytest.approx([2, 2 * 0.535], rel=0.1)


def test_a_filled_hole_meets_its_edge():
    places, seams, _, _, examples = planted(12, noise=0.0)
    seen = np.ones(examples.shape[:2], bool)
    seen[0] = np.linalg.norm(places - places.mean(0), axis=1) > 9
    examples[0, :, 2] += 5 * np.exp(
        -((places - places.mean(0)) ** 2).sum(1) / 3000
    )  # which no other head has
    truth = examples[0].copy()
    finish(learn_components(examples, seen, 10, seams))
    assert np.abs(examples[0] - truth).max() < 1


def test_nothing_of_size_vertices_squared_is_formed():
    places, seams, _, _, examples = planted(6, side=100)
    seen = patchy(places, 6, 0.2)
    tracemalloc.start()
    finish(learn_components(examples, seen, 5, seams))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(places) ** 2 / 4
