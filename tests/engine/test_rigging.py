"""Weights, joints, controls and speech shapes as arrays."""

import numpy as np

from likeness.engine.rigging.skeleton import skin_weights


def test_weights_sum_to_one_over_at_most_four_bones(model):
    weights = skin_weights(model)
    assert (weights.sum(1) == 1).all() and weights.min() == 0
    assert np.count_nonzero(weights, axis=1).max() == 4
