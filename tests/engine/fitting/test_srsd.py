"""The findings of Blanz and Vetter 2002, on the built-in model."""

import numpy as np
import pytest
from scipy.sparse import identity as sparse_identity

from likeness.benchmarks.fitting.linear_baseline import reconstruct_linear
from likeness.engine.fitting.srsd import cross_validate_eta, solve_srsd


def seen_from_the_front(model, count):
    """L for the x and y of some points of the face."""
    face = np.flatnonzero(model.part_mask("skin") & (model.mean[:, 2] > 30))
    points = np.random.default_rng(count).choice(face, count, replace=False)
    return sparse_identity(model.mean.size, format="csr")[np.r_[3 * points, 3 * points + 1]]


def mean_error(model, count, noise, etas):
    mapping, random = seen_from_the_front(model, count), np.random.default_rng(0)
    flat = model.identity.reshape(len(model.identity), -1).astype(float)
    basis, metric, errors = mapping @ flat.T, flat @ flat.T / len(model.mean), []
    for truth in random.standard_normal((12, len(flat))):
        measured = basis @ truth + random.normal(0, noise, len(basis))
        misses = [solve_srsd(basis, measured, eta) - truth for eta in etas]
        errors.append([np.sqrt(miss @ metric @ miss) for miss in misses])
    return np.mean(errors, 0)


def test_a_face_inside_the_model_is_recovered_exactly(model):
    face, mapping = model.random_face(1), seen_from_the_front(model, 400)
    vertices = model.mean + np.tensordot(face.identity, model.identity.astype(float), 1)
    assert reconstruct_linear(model, mapping, mapping @ vertices.ravel(), 0) == pytest.approx(
        face.identity, abs=1e-6
    )


@pytest.mark.parametrize("noise", [0.5, 3.0])
def test_the_best_eta_is_near_the_noise_variance(model, noise):
    etas = noise**2 * np.array([0, 1 / 16, 1 / 4, 1, 4, 16])
    assert mean_error(model, 50, noise, etas).argmin() == 3


def test_the_error_falls_with_more_points(model):
    few, more, many = (mean_error(model, count, 1.0, [1.0])[0] for count in (17, 50, 300))
    face = model.random_face(2)
    mapping = seen_from_the_front(model, 1000)
    measured = mapping @ model.vertices(face).ravel() + np.random.default_rng(0).normal(0, 1, 2000)
    miss = np.tensordot(reconstruct_linear(model, mapping, measured, 1.0) - face.identity, model.identity, 1)
    assert few > more > many > np.sqrt((miss**2).sum(1).mean())


@pytest.mark.parametrize("noise", [0.3, 2.0])
def test_cross_validation_finds_the_noise(noise):
    random = np.random.default_rng(3)
    basis = random.normal(size=(400, 120)) * np.geomspace(1, 0.003, 120)
    measured = basis @ random.normal(size=120) + random.normal(0, noise, 400)
    assert 0.3 < cross_validate_eta(basis, measured) / noise**2 < 3


@pytest.mark.parametrize("rows", [8, 40])
def test_cross_validation_agrees_with_its_formula(rows):
    random, etas = np.random.default_rng(rows), np.geomspace(0.01, 100, 40)
    basis = random.normal(size=(rows, 15)) * np.geomspace(2, 0.05, 15)
    measured = basis @ random.normal(size=15) + random.normal(size=rows)
    leftovers = [
        np.eye(rows) - basis @ np.linalg.solve(basis.T @ basis + eta * np.eye(15), basis.T) for eta in etas
    ]
    scores = [((left @ measured) ** 2).sum() / np.trace(left) ** 2 for left in leftovers]
    assert cross_validate_eta(basis, measured, etas) == etas[np.argmin(scores)]


def test_an_unknown_shift_does_not_reach_the_face(model):
    mapping = seen_from_the_front(model, 60)
    vertices = model.vertices(model.random_face(4)).astype(float)
    here, there = (
        reconstruct_linear(model, mapping, mapping @ (vertices + shift).ravel(), 1, True) for shift in (0, 25)
    )
    assert here == pytest.approx(there, abs=1e-6)
