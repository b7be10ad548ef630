"""built-in-2 keeps the rules for a new model: the same skin, moved in the same way, and new parts."""

import numpy as np
import pytest

from likeness.engine.editing.sliders import attribute_sliders
from likeness.engine.models.eyes import LASH_LENGTH, PUPIL_SIZE, SIDES, posed_globe
from likeness.engine.models.files import built_in_model
from likeness.engine.models.morphable import combine

FIRST, SECOND = built_in_model("built-in-1"), built_in_model("built-in-2")
SHARED = 4510
SKIN = np.flatnonzero(FIRST.part_mask("skin"))


def test_the_skin_keeps_its_order_and_uvs():
    corners = np.flatnonzero(np.repeat(FIRST.parts == 0, 4))
    assert np.array_equal(np.flatnonzero(np.repeat(SECOND.parts == 0, 4)), corners)
    assert np.array_equal(SECOND.corners[corners], FIRST.corners[corners])
    assert np.array_equal(SECOND.uvs[corners], FIRST.uvs[corners])
    assert not SECOND.part_mask("eyes", "tears", "lashes", "teeth")[:SHARED].any()
    assert (SECOND.expression_names, SECOND.landmark_names) == (FIRST.expression_names, FIRST.landmark_names)


def test_stored_settings_move_the_skin_as_before():
    seeds = [FIRST.random_face(seed).identity for seed in range(200)]
    assert np.array_equal(SECOND.random_face(7).identity, seeds[7])
    ends = [
        [end * slider.direction for end in (slider.low, slider.high)]
        for slider in map(attribute_sliders(FIRST).get, FIRST.attributes)
    ]
    settings = np.vstack([seeds, *ends, 3 * np.eye(150)])
    changes = combine(settings, SECOND.identity[:150, SKIN] - FIRST.identity[:, SKIN])
    assert np.linalg.norm(changes, axis=2).max() < 0.5
    for name, attribute in FIRST.attributes.items():
        assert SECOND.attributes[name].direction == pytest.approx(attribute.direction)


def test_it_is_a_symmetric_head_of_few_quads():
    assert len(SECOND.mean) < 9000
    assert set(SECOND.sizes) == {4}
    assert SECOND.mean[SECOND.mirror] * (-1, 1, 1) == pytest.approx(SECOND.mean, abs=0.01)
    assert 0 <= SECOND.uvs.min() < SECOND.uvs.max() <= 1


@pytest.mark.parametrize("side", SIDES)
def test_the_eye_has_a_real_ones_size_and_does_not_stare(side):
    ball = SECOND.mean[SECOND.part_mask("eyes") & (SECOND.mean[:, 0] * SIDES[side] > 0)]
    tip, upper, lower = SECOND.mean_landmarks(
        f"pupil_{side}", f"lid_upper_outer_{side}", f"lid_lower_outer_{side}"
    )
    assert np.ptp(ball[:, :2], axis=0) == pytest.approx(24, abs=0.1)
    assert 1.5 < tip[2] - ball[:, 2].max() < 3.5  # the iris lies behind the cornea
    assert 2.5 < upper[1] - tip[1] < 4.8  # between the pupil's top and the iris's
    assert 5 < tip[1] - lower[1] < 6.5
    faces = SECOND.mean + combine(np.random.default_rng(0).standard_normal((100, 150)), SECOND.identity)
    sizes = 2 * posed_globe(SECOND, side, faces).radius
    assert (sizes.mean(), sizes.std()) == pytest.approx((24, 0.8), abs=0.3)


def test_the_controls_change_pupils_and_lashes_alone():
    pupil, lashes = SECOND.controls[PUPIL_SIZE].offsets, SECOND.controls[LASH_LENGTH].offsets
    assert not pupil[~SECOND.part_mask("eyes")].any() and not lashes[~SECOND.part_mask("lashes")].any()
    tip = SECOND.mean_landmarks("pupil_left")[0]
    radii = [np.linalg.norm((SECOND.mean + value * pupil - tip)[:, :2], axis=1) for value in (-1, 0, 1)]
    edge = SECOND.part_mask("eyes") & np.isclose(radii[1], 1.85, atol=0.01)
    assert [2 * radius[edge].mean() for radius in radii] == pytest.approx([1.5, 3.7, 5.9], abs=0.05)
    strands = [
        (SECOND.mean + value * lashes)[SECOND.part_mask("lashes")].reshape(-1, 6, 3) for value in (0, 1)
    ]
    usual, long = (np.linalg.norm(strand[:, -1] - strand[:, 0], axis=1) for strand in strands)
    assert long == pytest.approx(1.5 * usual, rel=0.03)
    assert strands[1][:, 0] == pytest.approx(strands[0][:, 0])


@pytest.mark.slow
def test_the_builder_makes_the_committed_model():
    from likeness.tools.model_builder.second import build

    built = build()
    for name in ("mean", "identity", "expressions", "corners", "parts", "uvs"):
        assert np.abs(getattr(built, name) - getattr(SECOND, name).astype(float)).max() < 0.01
    for name, control in SECOND.controls.items():
        assert np.abs(built.controls[name].offsets - control.offsets).max() < 0.01


def test_the_top_of_the_ear_is_its_highest_point():
    top = SECOND.mean_landmarks("ear_top_left")[0]
    beyond_the_skull = SECOND.mean[SECOND.mean[:, 0] > top[0] - 2]
    assert top[1] == beyond_the_skull[:, 1].max()
