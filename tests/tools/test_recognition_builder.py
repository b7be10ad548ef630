import numpy as np
import pytest

from likeness.engine.landmarks.recognition import recognition_tables, save_recognition_tables
from likeness.tools.recognition_builder.learning import learn_tables


def test_a_strong_difference_within_people_is_learned_away_and_stored(tmp_path):
    random = np.random.default_rng(0)
    features = random.normal(size=(14, 1, 1, 400)) + 0.3 * random.normal(size=(14, 4, 6, 400))
    features += 2 * random.normal(size=(14, 4, 6, 1)) * random.normal(size=400)
    tables = learn_tables(np.arange(20), features[:12])
    first, second = tables.descriptors(features[12:]).reshape(2, 24, -1)
    assert (first @ first.T).min() > (first @ second.T).max()
    save_recognition_tables(tables, tmp_path / "a.npz")
    stored = recognition_tables(tmp_path / "a.npz").descriptors(features[12]).reshape(24, -1)
    assert stored @ stored.T == pytest.approx(first @ first.T, abs=0.01)
