import numpy as np
import pytest

from likeness.engine.hair.colour import hair_colour, without_spill
from likeness.engine.hair.parting import find_parting

SIDE = 96
ALL = np.ones((SIDE, SIDE), np.float32)


def test_a_parting_is_where_strands_fall_to_both_sides():
    x, y = np.meshgrid(*[np.arange(SIDE) + 0.5] * 2)
    forehead = (y > 30 + 0.7 * np.abs(x - 60)).astype(np.float32)
    falling = np.exp(2j * np.radians(np.where(x > 60, 35, 145)))
    assert find_parting(falling, 1 - forehead, forehead, 1.0) == pytest.approx(60, abs=1)
    assert find_parting(-falling, 1 - forehead, forehead, 1.0) is None  # combed back
    assert find_parting(falling, ALL, 0 * forehead, 1.0) is None


def test_shine_and_gaps_do_not_change_the_colour():
    brown = np.array([0.12, 0.06, 0.03])
    pixels = np.repeat([brown, brown + 0.5, 0.1 * brown], (700, 120, 180), 0)
    colour = hair_colour(pixels, np.zeros(len(pixels)))
    assert colour.root == pytest.approx(brown, rel=0.05)
    assert colour.grey == 0


def test_paler_tips_and_grey_hair_are_told():
    along = np.linspace(0, 1, 1000)
    ombre = hair_colour(np.outer(1 + along, (0.15, 0.08, 0.04)), along)
    assert ombre.tip / ombre.root == pytest.approx([1.55] * 3, abs=0.1)
    black, grey, white = (hair_colour(np.full((1000, 3), level), along).grey for level in (0.02, 0.3, 0.65))
    assert (black, white) == (0, 1)
    assert 0.3 < grey < 0.6
    assert hair_colour(np.full((1000, 3), 0.8), along).root.max() <= 0.8


def test_a_walls_colour_is_taken_out_of_hair_and_a_dye_is_not():
    for spilled in ((0.2, 0.24, 0.32), (0.25, 0.3, 0.25)):
        assert np.ptp(without_spill(np.array(spilled))) < 1e-6
    for own in ((0.12, 0.06, 0.03), (0.5, 0.36, 0.2), (0.3, 0.3, 0.3), (0.03, 0.1, 0.4), (0.4, 0.03, 0.15)):
        assert without_spill(np.array(own)) == pytest.approx(own, rel=0.01)
