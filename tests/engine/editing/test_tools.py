from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.shapes import shape_of
from support.soundness import flipped

from likeness.engine.choices import REGIONS
from likeness.engine.editing.dragging import Drag
from likeness.engine.editing.plausibility import made_plausible, plausibility
from likeness.engine.editing.projection import Shape, nearest_identity
from likeness.engine.editing.regions import region_components, region_weights, with_regions_of
from likeness.engine.editing.sliders import attribute_sliders, readings
from likeness.engine.editing.whole_face import symmetrised, varied
from likeness.engine.models.morphable import combine

INSIDE = {"eyes": "eye_inner_left", "nose": "nose_tip", "mouth": "mouth_corner_left", "rest": "ear_top_left"}


def person(model, seed):
    return shape_of(model, model.vertices(model.random_face(seed)))


def at(model, name, vertices):
    return model.landmark_points(name).on(vertices)[..., 0, :]


def test_regions_share_out_the_head_smoothly(model):
    weights, skin = region_weights(model), model.part_triangles("skin")
    np.testing.assert_allclose(sum(weights.values()), 1)
    lengths = np.linalg.norm(model.mean[skin[:, 0]] - model.mean[skin[:, 1]], axis=1)
    for region, share in weights.items():
        assert at(model, INSIDE[region], share[:, None]) > 0.999
        assert (np.abs(share[skin[:, 0]] - share[skin[:, 1]]) / lengths).max() < 0.35
    assert weights["eyes"][model.part_mask("eyes")].min() > 0.999


@pytest.mark.parametrize("region", REGIONS)
def test_a_region_changes_alone(model, region):
    own, donor = person(model, 1).vertices, person(model, 2).vertices
    taken = with_regions_of(model, own, donor, [region], 1.0)
    core = region_weights(model)[region] > 0.9999
    assert np.ptp((taken - donor)[core], axis=0).max() < 0.01
    assert flipped(model, own, taken) == 0
    assert np.abs(region_components(model)[region][0, core]).max() > 1
    for other in set(REGIONS) - {region}:
        assert np.abs(at(model, INSIDE[other], taken - own)).max() < 0.02
        assert np.abs(at(model, INSIDE[other], region_components(model)[region])).max() < 0.02


@pytest.mark.parametrize("locked", [["nose"], ["eyes", "mouth"], ["rest"], REGIONS])
def test_a_random_face_keeps_locked_regions_and_held_attributes(model, locked):
    shape, held = person(model, 3), ["eye_tilt", "mouth_width"]
    after = shape_of(model, varied(model, shape, 9, 1.0, held, locked))
    for region in REGIONS:
        moved = np.linalg.norm(at(model, INSIDE[region], after.vertices - shape.vertices))
        assert moved < 0.02 if region in locked else moved > 0.3
    assert flipped(model, shape.vertices, after.vertices) == 0
    was, now = (readings(model, s.vertices, s.identity) for s in (shape, after))
    assert [now[name] for name in held] == pytest.approx([was[name] for name in held], abs=0.05)


def test_variations_stay_near_and_stay_plausible(model):
    shape = start = person(model, 1)
    np.testing.assert_allclose(varied(model, shape, 5, 1.0), person(model, 5).vertices, atol=1e-3)
    near = shape_of(model, varied(model, shape, 5, 0.3))
    assert np.corrcoef(near.identity, start.identity)[0, 1] == pytest.approx(0.95, abs=0.03)
    for seed in range(100, 120):
        shape = shape_of(model, varied(model, shape, seed, 0.5))
    assert plausibility(model, shape).distance == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("table", [True, False])
def test_symmetry(model, table):
    offsets, used = person(model, 2).vertices - model.mean, model if table else replace(model, mirror=None)
    for keep in ("both", "left", "right"):
        even = symmetrised(used, offsets, 1.0, keep)
        np.testing.assert_allclose(even[model.mirror] * (-1, 1, 1), even, atol=2e-3)
        if keep != "both":
            np.testing.assert_allclose(*(at(model, f"ear_top_{keep}", o) for o in (even, offsets)), atol=1e-5)


@given(
    st.sampled_from(["nose_tip", "jaw_5_left", "brow_middle_right", "mouth_corner_left"]),
    st.tuples(*[st.floats(-2, 2)] * 3),
    st.floats(0, 1),
)
def test_a_dragged_point_arrives_and_pins_stay(model, name, offset, reach):
    pins = model.landmark_points("chin", "eye_outer_left", name)
    change = Drag(model, model.landmark_points(name), pins, reach=reach).change(np.array(offset))
    np.testing.assert_allclose(
        pins.on(combine(change, model.identity)), [(0, 0, 0), (0, 0, 0), offset], atol=1e-3
    )


def test_at_full_reach_a_drag_gives_the_most_probable_face(model):
    point = model.landmark_points("nose_tip")
    expected = np.linalg.pinv(point.on(model.identity)[:, 0].T) @ (1, 2, 3)
    np.testing.assert_allclose(
        Drag(model, point, point[:0], reach=1).change(np.array([1, 2, 3])), expected, atol=1e-4
    )


@pytest.mark.parametrize(("name", "expected"), [("jaw_5_left", (3, 1, 0)), ("nose_tip", (0, 1, 0))])
def test_a_mirrored_drag_is_symmetric(model, name, expected):
    drag = Drag(model, model.landmark_points(name), model.landmark_points("eye_outer_left"), mirror=True)
    moved = combine(drag.change(np.array([3, 1, 0])), model.identity)
    np.testing.assert_allclose(at(model, name, moved), expected, atol=0.02)
    np.testing.assert_allclose(moved[model.mirror] * (-1, 1, 1), moved, atol=0.02)


def test_a_wild_pull_stops_short(model):
    point = model.landmark_points("nose_tip")
    moved = combine(Drag(model, point, point[:0]).change(np.array([0, 0, 900])), model.identity)
    assert 10 < at(model, "nose_tip", moved)[2] < 40


def test_people_are_plausible_and_monsters_are_not(model):
    verdicts = [plausibility(model, person(model, seed)).verdict for seed in range(20)]
    assert verdicts.count("plausible") >= 19 and "implausible" not in verdicts
    wide = shape_of(
        model, model.mean + combine(7 * attribute_sliders(model)["nose_width"].direction, model.identity)
    )
    found = plausibility(model, wide)
    assert (found.verdict, found.extreme, round(found.sigmas)) == ("implausible", "nose_width", 7)
    assert plausibility(model, shape_of(model, made_plausible(model, wide, 1.0)[0])).verdict == "plausible"


def test_make_plausible_blunts_a_spike_and_keeps_the_person(model):
    own = person(model, 2)
    np.testing.assert_allclose(made_plausible(model, own, 1.0)[0], own.vertices, atol=0.01)
    spike = np.exp(-((model.mean - model.mean_landmarks("jaw_5_left")) ** 2).sum(1) / 50)[:, None] * (
        25,
        0,
        0,
    )
    shape = Shape(own.vertices + spike, own.identity + nearest_identity(model, spike), spike)
    assert plausibility(model, shape).verdict == "implausible"
    whole, half = (made_plausible(model, shape, amount)[0] for amount in (1.0, 0.5))
    assert np.abs(whole - own.vertices).max() < 4
    assert plausibility(model, shape_of(model, whole)).off_model < 0.01
    np.testing.assert_allclose(half, (whole + shape.vertices) / 2, atol=1e-4)
