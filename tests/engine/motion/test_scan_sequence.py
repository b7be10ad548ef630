from dataclasses import replace

import numpy as np
import pytest

from likeness.engine.geometry.transforms import Similarity, rotation_from_angles
from likeness.engine.motion.scan_sequence import track_sequence
from likeness.engine.progress import finish
from likeness.engine.scans.scan import Scan
from likeness.tools.synthetic.scanners import known_scan, random_placement


@pytest.mark.slow
def test_expression_and_pose_are_followed_over_a_gap_and_a_jump(model):
    jaw, face = np.array(model.expression_names) == "jawOpen", model.random_face(8)
    openings, yaws = np.array([0, 0, 0, 0.2, 0.4, 0.5, 0.6, 0.3]), (0, 3, 6, 9, 12, 15, 18, 100)
    poses = [
        Similarity(1.0, rotation_from_angles(yaw), np.zeros(3)).then(random_placement(0)) for yaw in yaws
    ]
    scans = [
        known_scan(model, replace(face, expression=opening * jaw), seed, noise=0.4, placement=pose).scan
        for seed, (opening, pose) in enumerate(zip(openings, poses, strict=True))
    ]
    scans[5] = Scan("floor", np.random.default_rng(0).random((2000, 3)) * (1, 1, 0) + 9)
    motion = finish(track_sequence(model, len(scans), scans.__getitem__, 30)).motion
    assert motion.gaps == [(6, 6)]
    assert motion.expressions[:, jaw][:, 0] == pytest.approx(openings, abs=0.05)
    assert motion.expressions[:, ~jaw].max() < 0.15
    for frame in (0, 4, 6, 7):
        assert motion.rotations[frame] == pytest.approx(poses[frame].rotation, abs=0.03)
        assert motion.translations[frame] == pytest.approx(1000 * poses[frame].translation, abs=4)
