import numpy as np
import pytest

from likeness.engine.models.attributes import attribute_values, learn_directions


def test_directions_are_recovered_from_correlated_labels():
    random = np.random.default_rng(0)
    labels = random.normal(size=(200, 2)) @ [[1, 0.8], [0, 0.6]] + 40
    directions = random.normal(size=(2, 10))
    np.testing.assert_allclose(learn_directions(labels @ directions + 3, labels), directions, atol=1e-9)


def test_a_direction_changes_its_own_value_alone(model):
    identity = model.random_face(1).identity
    before = attribute_values(model, identity)
    after = attribute_values(model, identity + 2 * model.attributes["age"].direction)
    assert after == pytest.approx(before | {"age": before["age"] + 30})
