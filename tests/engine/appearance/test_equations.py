import numpy as np
import pytest

from likeness.engine.appearance.matching.equations import Channel, Linearisation, ViewRows, normal_products

SAMPLES, UNKNOWNS = 40, 14
SHARED, CHANNELS = np.array([UNKNOWNS, 0, 1]), ([2, 3, 4], [2, 5], [2, 6, 7])


@pytest.mark.parametrize("count", [1, 3])
def test_the_products_are_those_of_the_whole_system_with_each_albedo_eliminated(count):
    random = np.random.default_rng(0)

    def normal(*shape):
        return random.standard_normal(shape, np.float32)

    channels = [Channel(np.array(unknowns), normal(SAMPLES, len(unknowns))) for unknowns in CHANNELS]
    basis = np.zeros((SAMPLES, 3, UNKNOWNS + 1))
    for number, channel in enumerate(channels):
        basis[:, number, channel.unknowns] = channel.slopes
    worth, pooling = random.random(SAMPLES) * (random.random(SAMPLES) > 0.2), np.ones(SAMPLES)
    views, expected, pooled = [], 0, np.zeros_like(basis)
    for number in range(count):
        seen, own = np.flatnonzero(random.random(SAMPLES) > 0.3), 8 + 2 * number + np.arange(2)
        view = ViewRows(seen, random.random(len(seen)), normal(len(seen), 3, 3), normal(len(seen), 3, 5), own)
        rows = view.by_albedo @ basis[seen]
        rows[..., np.r_[SHARED, own]] = view.rows
        expected += np.einsum("n,nci,ncj->ij", worth[seen] * view.precisions, rows, rows)
        pooled[seen] += view.precisions[:, None, None] * rows
        pooling[seen] += view.precisions
        views.append(view)
    if count > 1:
        expected -= np.einsum("n,nci,ncj->ij", worth / pooling, pooled, pooled)
    whole = Linearisation(2, UNKNOWNS, SHARED, channels, views, pooling if count > 1 else None)
    assert normal_products(whole, worth) == pytest.approx(expected, 1e-4, 1e-4)
    expected[8:UNKNOWNS] = expected[:, 8:UNKNOWNS] = 0
    assert normal_products(whole.without_own(), worth) == pytest.approx(expected, 1e-4, 1e-4)
