import numpy as np
import pytest

from likeness.engine.geometry.transforms import angles_from_rotation, rotation_from_angles
from likeness.engine.motion.covers import bridge_covers
from likeness.engine.motion.following import Measurement
from likeness.engine.motion.smoothing import Sample, spans

NAMES = ("jawOpen", "eyeBlinkLeft")
FRAMES = np.arange(60)
HAND = (FRAMES >= 20) & (FRAMES < 40)


def bridge(jaws, yaws, hidden):
    measurements = [
        Measurement(
            Sample(np.array([jaw, frame == 30], float), rotation_from_angles(yaw), np.array([0, 0, -600.0])),
            np.ones(2),
            {"mouth": "covered"} if covered else {},
            np.ones(3),
        )
        for frame, jaw, yaw, covered in zip(FRAMES, jaws, yaws, hidden, strict=True)
    ]
    result = bridge_covers(NAMES, measurements, np.zeros(3), 30)
    keys = np.array([sample.expression for sample in result.samples])
    return keys, [angles_from_rotation(sample.rotation)[0] for sample in result.samples], result.covered


def test_a_hidden_mouth_is_bridged_and_the_pose_holds_while_a_blink_stays():
    noticed = HAND & (FRAMES > 21) & ~np.isin(FRAMES, range(26, 36))  # late, and it flickers
    keys, yaws, covered = bridge(np.where(HAND, 1, FRAMES / 100), 5.0 * HAND, noticed)
    assert spans(covered) == [(20, 43)]
    assert keys[2:, 0] == pytest.approx(FRAMES[2:] / 100)
    assert keys[:, 1] == pytest.approx(1.0 * (FRAMES == 30))
    assert yaws == pytest.approx(np.zeros(60), abs=1e-6)


def test_a_real_turn_behind_a_hand_is_kept():
    turn = np.interp(FRAMES, (20, 30, 39), (0, 35, 0))
    assert bridge(0 * FRAMES, turn, HAND)[1] == pytest.approx(turn, abs=1e-6)


def test_a_mouth_that_never_shows_rests():
    keys, yaws, covered = bridge(FRAMES / 100, FRAMES / 10, FRAMES >= 0)
    assert covered.all()
    assert not keys[:, 0].any()
    assert yaws == pytest.approx(FRAMES / 10)
