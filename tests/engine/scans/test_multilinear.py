import numpy as np
import pytest
from scipy.optimize import lsq_linear

from likeness.engine.scans.multilinear import box_around, descend, hosvd

random = np.random.default_rng(0)


def test_hosvd_reproduces_a_tensor_of_its_rank():
    core, people, moods = (random.normal(size=shape) for shape in ((5, 3, 2, 2), (5, 30, 2), (5, 12, 2)))
    samples = np.einsum("kdab,kia,keb->kdie", core, people, moods)
    model, identities, expressions = hosvd(samples, (3, 3))  # taking the mean away adds one to each rank
    assert model.values(identities[:, 7], expressions[:, 4]) == pytest.approx(samples[:, :, 7, 4], abs=1e-6)
    assert (identities**2).mean(1) == pytest.approx(1)


def test_truncation_keeps_what_the_svd_keeps():
    samples = np.einsum(
        "kdea,kia->kdie",
        random.normal(size=(4, 3, 6, 9)) * 0.5 ** np.arange(9),
        random.normal(size=(4, 40, 9)),
    )
    identities = hosvd(samples, (3, 6))[1]
    centred = samples - samples.mean((2, 3), keepdims=True)
    exact = np.linalg.svd(centred.transpose(0, 2, 1, 3).reshape(4, 40, -1))[0][:, :, :3]
    assert np.abs((exact * identities).sum(1)) / 40**0.5 == pytest.approx(1, abs=1e-3)


def test_one_expression_gives_pca():
    samples = random.normal(size=(2, 3, 500, 1)) * np.array([3, 2, 1])[:, None, None]
    model = hosvd(samples, (3, 1))[0]
    basis = model.along_identity(model.expression)[0]
    assert basis @ basis.T == pytest.approx(np.cov(samples[0, :, :, 0], bias=True), abs=1e-6)


def test_descent_reaches_the_bounded_least_squares_answer():
    basis, wanted = random.normal(size=(6, 3, 3)) + 2 * np.eye(3), random.normal(0, 3, (6, 3))
    weights, pull = np.zeros((6, 3)), wanted.copy()
    box = box_around(np.zeros((6, 3)), 1.0, weights)
    moved = sum(descend(basis, weights, box, np.eye(3), pull) for _ in range(400))
    best = np.array([lsq_linear(one, target, (-1, 1)).x for one, target in zip(basis, wanted, strict=True)])
    assert (np.abs(best) > 0.999).any()
    assert weights == pytest.approx(best, abs=1e-3)
    assert moved == pytest.approx(np.einsum("kdr,kr->kd", basis, weights))


def test_the_box_widens_for_a_weight_that_is_outside():
    assert box_around(np.zeros(2), 1.0, np.array([3.0, 0.2])).tolist() == [[-1, -1], [3, 1]]
