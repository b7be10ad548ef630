"""Weights, joints, controls and speech shapes as arrays."""

from dataclasses import replace

import numpy as np
import pytest
from support.bite import teeth_depth, watched

from likeness.benchmarks.rigging import BUILDS, POSES, neck_soundness
from likeness.engine.editing.expressions import fitted_expressions
from likeness.engine.models.expressions import ARKIT_NAMES
from likeness.engine.models.files import built_in_model
from likeness.engine.rigging.controls import pushes
from likeness.engine.rigging.gaze import gazes
from likeness.engine.rigging.skeleton import BONES, skeleton, skin_weights
from likeness.engine.rigging.visemes import VISEMES, fitted_visemes, incisor_edge


@pytest.mark.parametrize("name", ["built-in-1", "built-in-2"])
def test_every_part_has_its_bone_and_the_rim_of_the_neck_stays(name):
    model = built_in_model(name)
    weights = skin_weights(model)
    of = dict(zip(BONES, weights.T, strict=True))
    assert (weights.sum(1) == 1).all() and weights.min() == 0
    assert np.count_nonzero(weights, axis=1).max() == 4
    assert (of["LeftEye"][model.part_mask("eyes") & (model.mean[:, 0] > 0)] == 1).all()
    assert (
        of["Head"][model.part_mask("lashes") | model.part_mask("skin") & (model.mean[:, 1] > 25)] == 1
    ).all()
    assert set(of["Jaw"][model.part_mask("teeth")]) == {0, 1}
    assert of["Root"][model.mean[:, 1].argmin()] == 1


def test_a_model_without_eyeballs_or_expressions_gets_a_neck(model):
    bare = replace(model, expression_names=(), expressions=model.expressions[:0], parts=0 * model.parts)
    assert not skin_weights(bare)[:, 3:].any() and not pushes(bare) and not gazes(bare)
    for ours, its in zip(skeleton(model, model.mean), skeleton(bare, bare.mean), strict=True):
        assert its.head == pytest.approx(ours.head, abs=3)


def test_the_joints_go_where_the_face_goes(model):
    shift = np.array([3.0, -5, 8])
    for before, after in zip(skeleton(model, model.mean), skeleton(model, model.mean + shift), strict=True):
        assert after.head == pytest.approx(before.head + shift, abs=1e-3)


@pytest.mark.parametrize("build", BUILDS)
def test_the_neck_keeps_its_girth_and_folds_only_under_a_heavy_chin(model, build):
    for pose in POSES:
        kept, folded = neck_soundness(model, BUILDS[build], pose)
        assert kept > 0.85, pose
        assert folded < (15 if build == "heavy" and "nod" in pose else 2), pose


def test_the_controls_reach_all_52_keys_and_mirror_each_other(model):
    moves = pushes(model)
    assert set(moves) == set(ARKIT_NAMES)
    assert moves["mouthStretchLeft"] == [("Corner.L", 0, 1)] and moves["mouthStretchRight"] == [
        ("Corner.R", 0, -1)
    ]


def test_the_gaze_keys_give_the_turns_that_they_were_built_with(model):
    degrees = {gaze.key: round(gaze.degrees) for gaze in gazes(model)}
    assert [degrees[f"eyeLook{way}"] for way in ("UpLeft", "DownLeft", "OutLeft", "OutRight")] == [
        -13,
        20,
        25,
        -25,
    ]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_visemes_fit_any_lips_even_parted_ones(model, seed):
    rest = model.vertices(model.random_face(seed))
    rest = rest + 0.08 * (seed == 3) * model.expressions[model.expression_names.index("jawOpen")]
    shapes = fitted_visemes(model, rest, fitted_expressions(model, rest))
    lips = model.landmark_points("lip_upper_inner", "lip_lower_inner")
    heights = {name.removeprefix("viseme_"): lips.on(rest + one)[:, 1] for name, one in shapes.items()}
    gaps = {name: upper - lower for name, (upper, lower) in heights.items()}
    assert len(shapes) == 15 and not shapes["viseme_sil"].any()
    assert gaps["PP"] < 0 and gaps["aa"] > gaps["E"] > gaps["I"] > gaps["U"] > 3
    edge, tongue = incisor_edge(model, rest), model.part_mask("tongue")
    assert heights["FF"][1] == pytest.approx(edge[1], abs=0.6)
    assert (
        (rest + shapes["viseme_TH"])[tongue, 2].max()
        > edge[2]
        > (rest + shapes["viseme_DD"])[tongue, 2].max()
    )
    poses = np.array([(rest + shapes[name])[watched(model)] for name in VISEMES])
    assert teeth_depth(model, poses).max() < 1
