import numpy as np
import pytest

from likeness.engine.appearance.colour import REGIONS
from likeness.tools.colour_builder.statistics import learn_statistics


def test_components_and_traits_are_recovered():
    random = np.random.default_rng(0)
    tone, male = random.normal(0, 0.5, 400), random.integers(0, 2, 400)
    colours = random.normal(0, 0.01, (400, len(REGIONS), 3))
    colours[:, 0] += tone[:, None]
    colours[:, REGIONS.index("chin")] -= 0.6 * male[:, None]
    learned = learn_statistics(colours, np.column_stack([male, random.normal(0, 1, (400, 2))]))
    # Rare tones count for more, which widens the first component.
    assert 0.55 < learned.components[0, 0].min() < 0.9
    beard = np.tensordot(learned.trait_slopes[0], learned.components, 1)[REGIONS.index("chin")]
    assert beard == pytest.approx(-0.5, abs=0.05)
