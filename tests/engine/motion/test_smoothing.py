import numpy as np
import pytest

from likeness.engine.geometry.transforms import angles_from_rotation, rotation_from_angles
from likeness.engine.motion.eyes import natural_eyes
from likeness.engine.motion.smoothing import Sample, steady_motion

PLACE = np.array([0.0, 0.0, -800.0])


def smoothed(model, expressions, yaws=None, missing=(), smoothing=1.0):
    yaws = np.zeros(len(expressions)) if yaws is None else yaws
    samples = [
        None if frame in missing else Sample(keys, rotation_from_angles(yaw), PLACE)
        for frame, (keys, yaw) in enumerate(zip(expressions, yaws, strict=True))
    ]
    return steady_motion(model, samples, np.zeros(3), 30, smoothing, 0.35, True)


def test_jitter_goes_and_a_blink_of_one_frame_stays(model):
    random, jaw, blink = (
        np.random.default_rng(0),
        *map(model.expression_names.index, ("jawOpen", "eyeBlinkLeft")),
    )
    expressions = np.zeros((90, len(model.expression_names)))
    expressions[:, [jaw, blink]] = 0.2 + random.normal(0, 0.01, (90, 2))
    expressions[45, blink] = 1
    motion = smoothed(model, expressions, random.normal(0, 0.2, 90))
    assert np.diff(motion.expressions[:, jaw]).std() < np.diff(expressions[:, jaw]).std() / 8
    assert np.diff([angles_from_rotation(one)[0] for one in motion.rotations]).std() < 0.04
    assert motion.expressions[44:47, blink] == pytest.approx([0.2, 1, 0.2], abs=0.04)
    assert smoothed(model, expressions, smoothing=0).expressions == pytest.approx(expressions)


def test_a_turn_does_not_lag_even_through_half_a_circle(model):
    yaws = np.linspace(150, 210, 40)
    motion = smoothed(model, np.zeros((40, len(model.expression_names))), yaws)
    assert [angles_from_rotation(one)[0] % 360 for one in motion.rotations] == pytest.approx(yaws, abs=0.2)


def test_frames_with_no_face_are_bridged_and_listed(model):
    expressions = np.outer(np.linspace(0, 0.9, 10), np.array(model.expression_names) == "jawOpen")
    motion = smoothed(model, expressions, missing=(0, 3, 4, 5, 9))
    assert motion.gaps == [(1, 1), (4, 6), (10, 10)]
    assert motion.expressions.max(1) == pytest.approx([0.1, *np.arange(1, 9) / 10, 0.8], abs=0.01)
    assert smoothed(model, expressions, missing=range(1, 10)).translations == pytest.approx(
        np.tile(PLACE, (10, 1))
    )


def test_blinks_close_winks_stay_and_the_gaze_holds_behind_the_lids():
    names = (
        "eyeBlinkRight",
        "eyeBlinkLeft",
        "eyeLookOutLeft",
        "eyeLookInRight",
        "eyeLookInLeft",
        "eyeLookOutRight",
    )
    expressions, openings = np.tile([0.15, 0.15, 0.5, 0.3, 0, 0], (10, 1)), np.full((10, 2), 0.11)
    expressions[3], openings[3] = (0.5, 0.6, 0, 0, 1, 1), 0.04
    expressions[7, 0], openings[7, 0] = 0.9, 0.03
    eyes = natural_eyes(names, expressions, openings)
    assert eyes[[0, 3, 7], :2] == pytest.approx(np.array([[0, 0], [1, 1], [1, 0]]))
    assert eyes[:, 2:] == pytest.approx(np.tile([0.4, 0.4, 0, 0], (10, 1)))
