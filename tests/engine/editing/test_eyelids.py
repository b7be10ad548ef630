"""On any face and with any key, lids and lashes stay outside the eye, and a blink shuts."""

import numpy as np
import pytest
from support.soundness import showing

from likeness.engine.editing.expressions import fitted_expressions
from likeness.engine.geometry.mesh import closest_points
from likeness.engine.models.eyes import SIDES, posed_globe
from likeness.engine.models.files import built_in_model

MODEL = built_in_model("built-in-2")
NEAR_EYES = np.linalg.norm(np.abs(MODEL.mean) - MODEL.mean_landmarks("pupil_left"), axis=1) < 25
LIDS_AND_LASHES = MODEL.part_mask("skin", "lashes") & NEAR_EYES
ROOTS = np.flatnonzero(MODEL.part_mask("lashes"))[::6]


def deepest(poses):
    """How far, in mm, a lid or lash lies inside an eye."""
    return -min(
        posed_globe(MODEL, side, poses).heights(poses[..., LIDS_AND_LASHES, :]).min() for side in SIDES
    )


def open_area(vertices, side):
    return showing(MODEL, vertices, "eyes", f"pupil_{side}", 30)


def fitted(seed):
    face = MODEL.vertices(MODEL.random_face(seed))
    return face, dict(zip(MODEL.expression_names, fitted_expressions(MODEL, face), strict=True))


def test_the_checks_can_fail():
    assert deepest(MODEL.mean + np.outer(MODEL.part_mask("eyes", "tears"), (0, 0, 2))) > 0.5
    face, keys = fitted(0)
    assert open_area(face + 0.8 * keys["eyeBlinkLeft"], "left") > 5


@pytest.mark.parametrize("seeds", [range(4), pytest.param(range(4, 200), marks=pytest.mark.slow)])
def test_nothing_enters_the_eye_and_a_blink_shuts(seeds):
    faults = []
    for seed in seeds:
        face, keys = fitted(seed)
        halfway = [key / 2 for name, key in keys.items() if name.startswith("eye")]
        if (depth := deepest(face + np.array([0 * face, *keys.values(), *halfway]))) > 0:
            faults.append((seed, "inside", depth))
        side = list(SIDES)[seed % 2]
        shut = face + keys[f"eyeBlink{side.title()}"]
        for pose in (shut, shut + keys[f"eyeLookDown{side.title()}"]):
            if (area := open_area(pose, side)) > 0:
                faults.append((seed, "open", area))
    assert faults == []


@pytest.mark.parametrize("seed", range(2))
def test_lashes_stay_rooted_with_every_key(seed):
    face, keys = fitted(seed)
    holds = closest_points(face, MODEL.part_triangles("skin"), face[ROOTS])
    poses = face + np.array(list(keys.values()))
    assert np.linalg.norm(poses[:, ROOTS] - holds.on(poses), axis=2).max() < 0.6
    assert keys["eyeBlinkLeft"][ROOTS, 1].min() < -6
