"""With any one slider at its end, no triangle flips and no eye or tooth pokes through."""

import numpy as np
import pytest
from support.soundness import eye_through_lids, flipped, showing, teeth_through_skin

from likeness.engine.editing.expressions import fitted_expressions, preset_values, presets_of
from likeness.engine.editing.regions import region_components
from likeness.engine.editing.sliders import attribute_sliders
from likeness.engine.models.eyes import has_detailed_eyes
from likeness.engine.models.files import built_in_model
from likeness.engine.models.morphable import combine

SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 10))]


@pytest.fixture(params=[pytest.param("built-in-1", marks=pytest.mark.slow), "built-in-2"])
def model(request):
    return built_in_model(request.param)


def person(model, seed):
    return model.vertices(model.random_face(seed))


def faults(model, before, after):
    return flipped(model, before, after), eye_through_lids(model, after), teeth_through_skin(model, after)


def test_the_checks_can_fail(model):
    forward = np.array([0, 0, 1.0])
    assert faults(model, model.mean, model.mean) == (0, 0, 0)
    assert eye_through_lids(model, model.mean + 3 * forward * model.part_mask("eyes")[:, None]) > 1
    assert teeth_through_skin(model, model.mean + 14 * forward * model.part_mask("teeth")[:, None]) > 20
    assert (
        flipped(model, model.mean, model.mean + np.random.default_rng(0).normal(size=model.mean.shape)) > 20
    )
    assert showing(model, model.mean, "eyes", "pupil_left", 40) > 100


@pytest.mark.parametrize("seed", SEEDS)
def test_shape_sliders(model, seed):
    face = person(model, seed)
    moves = {
        (name, end): combine(end * slider.direction, model.identity)
        for name, slider in attribute_sliders(model).items()
        for end in (slider.low, slider.high)
    }
    moves |= {
        (f"pc{n + 1}", end): end * model.identity[n] for n in range(len(model.identity)) for end in (-3, 3)
    }
    moves |= {
        (region, n, end): end * fields[n]
        for region, fields in region_components(model).items()
        for n in range(len(fields))
        for end in (-2, 2)
    }
    assert {
        name: found for name, move in moves.items() if any(found := faults(model, face, face + move))
    } == {}


@pytest.mark.parametrize("seed", SEEDS)
def test_expression_sliders(model, seed):
    face = person(model, seed)
    moves = dict(zip(model.expression_names, fitted_expressions(model, face), strict=True))
    closed = face + moves["jawOpen"] + moves.pop("mouthClose")  # ARKit defines it on the open jaw
    assert showing(model, closed, "teeth", "lip_upper_inner", 70) == 0
    assert {
        name: found for name, move in moves.items() if any(found := faults(model, face, face + move))
    } == {}


@pytest.mark.parametrize("seed", range(20))
def test_lids_close_and_lips_meet(model, seed):
    sliders = attribute_sliders(model)
    name = ("eye_opening", "eye_size", "lip_fullness", "mouth_width")[seed % 4]
    end = sliders[name].high if seed % 8 < 4 else sliders[name].low
    face = person(model, seed) + combine(end * sliders[name].direction, model.identity)
    keys = dict(zip(model.expression_names, fitted_expressions(model, face), strict=True))
    assert showing(model, face, "teeth", "lip_upper_inner", 70) == 0
    for side in ("Left", "Right"):
        shut = face + keys[f"eyeBlink{side}"]
        assert showing(model, shut, "eyes", f"pupil_{side.lower()}", 40) == 0
        upper, lower = model.landmark_points(
            *(f"lid_{lid}_outer_{side.lower()}" for lid in ("upper", "lower"))
        ).on(shut)
        # Detailed lids meet margin to margin, and the first model's overlap.
        low, high = (-0.5, 0.5) if has_detailed_eyes(model) else (-2.5, 0)
        assert low < upper[1] - lower[1] < high


def test_presets_use_real_keys_and_keep_the_teeth_in(model):
    face = person(model, 1)
    keys = fitted_expressions(model, face)
    for name, mix in presets_of(model).items():
        values = preset_values(model, name)
        assert all(values.get(key, values.get(f"{key}Right")) == value for key, value in mix.items())
        assert teeth_through_skin(model, face + combine(np.array(list(values.values())), keys)) == 0
