from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.shapes import shape_of
from support.shared_data import ict_model, needs_shared

from likeness.engine.editing.attribute_names import MEASURE_NAMES
from likeness.engine.editing.expressions import fitted_expressions
from likeness.engine.editing.measures import CARRIES, ruler
from likeness.engine.editing.projection import nearest_identity
from likeness.engine.editing.regions import region_components
from likeness.engine.editing.sliders import attribute_sliders, readings, slider_changes
from likeness.engine.errors import LikenessError
from likeness.engine.models.files import built_in_model
from likeness.engine.models.morphable import combine


@pytest.fixture(scope="module")
def people(model):
    return np.array([model.vertices(model.random_face(seed)) for seed in range(20)])


@pytest.fixture(scope="module")
def spreads(model):
    """Each measure's standard deviation, over faces that the sliders know nothing of."""
    tape = ruler(model)
    identities = np.random.default_rng(7).standard_normal((2000, len(model.identity)))
    points = tape.points.on(model.mean) + np.tensordot(identities, tape.points.on(model.identity), 1)
    return tape.read_points(points).std(0)


@pytest.mark.parametrize("name", MEASURE_NAMES)
def test_a_slider_moves_its_measure_and_not_the_unrelated_ones(model, people, spreads, name):
    tape, slider = ruler(model), attribute_sliders(model)[name]
    unrelated = [other not in (name, CARRIES.get(name)) for other in tape.names]
    for end in (slider.low, slider.high):
        moved = (
            tape.read(people + combine(end * slider.direction, model.identity)) - tape.read(people)
        ) / spreads
        own = moved[:, tape.names.index(name)]
        np.testing.assert_allclose(own, end, rtol=0.25)
        assert (np.abs(moved[:, unrelated]).max(1) < 0.15 * np.abs(own)).all()


def test_measures_are_the_lengths_a_ruler_finds(model, people):
    def point(name):
        return model.landmark_points(name).on(people[0])[0]

    found = readings(model, people[0], model.random_face(0).identity)
    assert found["nose_width"] == pytest.approx(point("nose_wing_left")[0] - point("nose_wing_right")[0])
    assert found["face_length"] == pytest.approx(point("nose_root")[1] - point("chin")[1])
    average = readings(model, model.mean, np.zeros(len(model.identity)))
    assert 60 < average["eye_spacing"] < 66 and 45 < average["mouth_width"] < 55 and average["age"] == 35


def test_a_hook_raises_the_ridge_and_a_tilt_the_outer_corners(model):
    def moved(slider, landmark):
        return model.landmark_points(landmark).on(
            combine(attribute_sliders(model)[slider].direction, model.identity)
        )[0]

    assert moved("nose_hook", "nose_bridge_lower")[2] > moved("nose_hook", "nose_tip")[2] + 0.3
    for side in ("left", "right"):
        assert moved("eye_tilt", f"eye_outer_{side}")[1] > moved("eye_tilt", f"eye_inner_{side}")[1] + 0.5


def test_a_feature_slider_leaves_age_sex_and_weight(model):
    identity = model.random_face(3).identity
    before = readings(model, model.mean, identity)
    for name in MEASURE_NAMES:
        after = readings(model, model.mean, identity + attribute_sliders(model)[name].direction)
        assert [after[own] for own in model.attributes] == pytest.approx(
            [before[o] for o in model.attributes], abs=1e-3
        )


@given(st.integers(0, 19), st.floats(5, 90), st.floats(28, 44), st.floats(-3, 9))
def test_asked_values_all_hold_together(model, people, seed, age, width, tilt):
    wanted = {"age": age, "nose_width": width, "eye_tilt": tilt}
    changes = slider_changes(model, shape_of(model, people[seed]), wanted)
    moved = sum(change * attribute_sliders(model)[name].direction for name, change in changes.items())
    after = shape_of(model, people[seed] + combine(moved, model.identity))
    found = readings(model, after.vertices, after.identity)
    assert {name: found[name] for name in wanted} == pytest.approx(wanted, abs=0.02)


def test_projection_is_exact_inside_the_model_and_ignores_a_spike(model, people):
    identity, offsets = model.random_face(0).identity, people[0] - model.mean
    np.testing.assert_allclose(nearest_identity(model, offsets), identity, atol=1e-3)
    spike = np.zeros_like(offsets)
    spike[100] = 20
    assert np.linalg.norm(nearest_identity(model, spike)) < 1.5


def test_a_model_says_what_it_lacks(model):
    kept = [number for number, name in enumerate(model.landmark_names) if "ear" not in name]
    names = tuple(model.landmark_names[number] for number in kept)
    poorer = replace(model, attributes={}, landmark_names=names, landmarks=model.landmarks[kept])
    assert set(attribute_sliders(poorer)) == set(MEASURE_NAMES) - {"ear_size", "ear_flare"}
    for name, lack in (("ear_size", "no landmarks"), ("age", "no labelled faces")):
        with pytest.raises(LikenessError, match=lack):
            slider_changes(poorer, shape_of(poorer, poorer.mean), {name: 50})


def test_a_model_with_fewer_components_than_measures_keeps_usable_sliders(model):
    small = replace(model, identity=model.identity[:6], attributes={})
    for name, slider in attribute_sliders(small).items():
        after = ruler(small).read(small.mean + combine(slider.direction, small.identity))
        change = (after - ruler(small).read(small.mean))[ruler(small).names.index(name)]
        assert change == pytest.approx(slider.step, rel=0.1) or name in CARRIES
        assert np.linalg.norm(slider.direction) < 4


@needs_shared
@pytest.mark.slow
def test_another_model_gets_attributes_regions_and_fitted_expressions():
    ict = ict_model()
    face = ict.vertices(ict.random_face(0))
    assert len(attribute_sliders(ict)) >= 24
    shape = shape_of(ict, face)
    change = slider_changes(ict, shape, {"nose_length": 56})["nose_length"]
    longer = face + combine(change * attribute_sliders(ict)["nose_length"].direction, ict.identity)
    root, base = ict.landmark_points("nose_root", "nose_base").on(longer)
    assert root[1] - base[1] == pytest.approx(56, abs=0.01)
    assert np.abs(ict.landmark_points("chin").on(region_components(ict)["eyes"])).max() == 0
    assert 0 < np.abs(fitted_expressions(ict, face) - ict.expressions).max() < 8


def test_a_stored_slider_value_moves_the_skin_alike_on_every_built_in_model():
    models = [built_in_model(name) for name in ("built-in-1", "built-in-2")]
    skin = np.flatnonzero(models[0].part_mask("skin"))
    first, second = (
        [s.high * np.tensordot(s.direction, m.identity[:, skin], 1) for s in attribute_sliders(m).values()]
        for m in models
    )
    assert np.linalg.norm(np.subtract(first, second), axis=2).max() < 0.5
