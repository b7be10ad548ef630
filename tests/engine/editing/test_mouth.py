"""The mouth of built-in-2: its bite, and keys that move flesh without driving it into the teeth."""

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree
from support.bite import arches, teeth_depth, watched
from support.soundness import showing, teeth_through_skin

from likeness.engine.editing.expressions import PRESETS, fitted_expressions, preset_values
from likeness.engine.geometry.laplacians import neighbours
from likeness.engine.geometry.mesh import triangle_normals
from likeness.engine.landmarks.names import UPPER_LIP_INNER
from likeness.engine.models.files import built_in_model
from likeness.engine.models.morphable import combine

PAIRS = [
    {"mouthSmile": 1, "jawOpen": 1},
    {"mouthSmile": 1, "jawOpen": 0.3},
    {"mouthSmile": 1, "mouthUpperUp": 1, "mouthLowerDown": 1},
    {"mouthPucker": 1, "jawOpen": 1},
    {"mouthPucker": 1, "jawOpen": 0.4},
    {"mouthFunnel": 1, "jawOpen": 0.5},
    {"mouthClose": 1, "jawOpen": 1},
    {"tongueOut": 1, "jawOpen": 0.5},
]
TOUCHING_MM = 0.2  # half a cell of the measure


@pytest.fixture(scope="module")
def model():
    return built_in_model("built-in-2")


def values(model, **mix):
    stems = [name.removesuffix("Left").removesuffix("Right") for name in model.expression_names]
    return np.array([mix.get(stem, 0.0) for stem in stems])


def posed(model, seed=None, **mix):
    face = model.mean if seed is None else model.vertices(model.random_face(seed))
    return face + combine(values(model, **mix), fitted_expressions(model, face))


def smile(model):
    return model.mean + combine(np.array(list(preset_values(model, "smile").values())), model.expressions)


def teeth_of(model, arch):
    """The vertices of each crown, from the person's right to their left."""
    labels = connected_components(neighbours(model.part_triangles("teeth"), len(model.mean)))[1]
    teeth = [np.flatnonzero(labels == label) for label in np.unique(labels[arch])]
    return sorted(teeth, key=lambda own: model.mean[own, 0].mean())


def test_the_teeth_have_an_adults_number_and_sizes(model):
    upper, lower = (teeth_of(model, arch) for arch in arches(model))
    assert len(upper) == len(lower) == 14
    assert 8 < np.ptp(model.mean[upper[7], 0]) < 9.6
    assert 5 < np.ptp(model.mean[lower[7], 0]) < 6.2
    canine_tip = model.mean[upper[9][model.mean[upper[9], 1].argmin()]]
    assert 31 < 2 * canine_tip[0] < 38
    assert 54 < 2 * model.mean[upper[12], 0].max() < 62  # over the first molars


@pytest.mark.parametrize("seed", range(5))
def test_the_teeth_meet_in_a_normal_bite(model, seed):
    face = model.vertices(model.random_face(seed))
    upper, lower = (teeth_of(model, arch) for arch in arches(model))
    above, below = face[upper[7]], face[lower[7]]
    assert 1.5 < below[:, 1].max() - above[:, 1].min() < 3.5  # overbite
    assert 1.5 < above[:, 2].max() - below[:, 2].max() < 4  # overjet
    nearest = cKDTree(face[arches(model)[1]])
    assert max(nearest.query(face[tooth])[0].min() for tooth in upper) < 1.5
    stomion = model.landmark_points("lip_upper_inner").on(face)[0]
    assert 1 < stomion[1] - above[:, 1].min() < 4.5


def test_the_measure_of_teeth_in_flesh_has_a_known_answer(model):
    incisor = model.mean[teeth_of(model, arches(model)[0])[7]]
    poses = np.tile(model.mean[watched(model)], (2, 1, 1))
    poses[1, model.part_mask("skin")[watched(model)].argmax()] = incisor[incisor[:, 2].argmax()] - (0, 0, 1.5)
    assert teeth_depth(model, poses) == pytest.approx([0, 1.5], abs=TOUCHING_MM)


@pytest.mark.parametrize("seeds", [range(8), pytest.param(range(8, 200), marks=pytest.mark.slow)], ids=len)
def test_no_key_pair_or_preset_puts_a_tooth_into_a_lip_or_cheek(model, seeds):
    names, own = model.expression_names, watched(model)
    mixes = {name: np.eye(len(names))[number] for number, name in enumerate(names) if name != "mouthClose"}
    mixes |= {str(pair): values(model, **pair) for pair in PAIRS}
    mixes |= {name: np.array(list(preset_values(model, name).values())) for name in PRESETS}
    alone = np.array([name in names for name in mixes])
    faults = {}
    for seed in seeds:
        face = model.vertices(model.random_face(seed))
        poses = face[own] + combine(np.array(list(mixes.values())), fitted_expressions(model, face)[:, own])
        depths = teeth_depth(model, poses)
        depths[alone] = np.maximum(depths[alone], teeth_depth(model, poses[alone], "mouth"))
        faults |= {(seed, name): mm for name, mm in zip(mixes, depths, strict=True) if mm > TOUCHING_MM}
    assert faults == {}


@pytest.mark.parametrize("pair", PAIRS[:-2], ids=str)
def test_common_pairs_turn_no_skin_over(model, pair):
    # Where the lips touch they roll by more than a right angle as they part, so that strip is left out.
    line = model.mean_landmarks("mouth_corner_right", *UPPER_LIP_INNER, "mouth_corner_left")
    skin = model.part_triangles("skin")
    touching = cKDTree(np.linspace(line[:-1], line[1:], 12).reshape(-1, 3)[:, :2])
    skin = skin[touching.query(model.mean[skin, :2].mean(1))[0] > 1.5]
    before, after = posed(model, 3), posed(model, 3, **pair)
    assert (triangle_normals(before, skin) * triangle_normals(after, skin)).sum(1).min() > 0
    assert teeth_through_skin(model, after) == teeth_through_skin(model, after, yaw=35) == 0


def test_a_smile_lifts_the_cheeks_narrows_the_eyes_and_deepens_the_fold(model):
    smiling = smile(model)
    front = np.flatnonzero(model.part_mask("skin") & (model.mean[:, 2] > 60))
    at = cKDTree(model.mean[front, :2])
    cheek, lip, fold, over = (
        front[at.query(place)[1]] for place in ((42, 6), (24, -22), (31, -19), (38, -13))
    )
    assert (smiling - model.mean)[cheek, 1:].min() > 2

    def opening(face):
        return np.diff(model.landmark_points("lid_lower_outer_left", "lid_upper_outer_left").on(face)[:, 1])

    assert 0.8 < opening(model.mean) - opening(smiling) < 2.5
    forward = (smiling - model.mean)[:, 2]
    assert forward[[lip, over]].mean() - forward[fold] > 1


def test_a_smile_shows_the_upper_teeth_and_mouth_smile_alone_none(model):
    assert 100 < showing(model, smile(model), "teeth", "lip_upper_inner", 70) < 300
    assert showing(model, posed(model, mouthSmile=1), "teeth", "lip_upper_inner", 70) == 0


@pytest.mark.parametrize("seed", range(3))
def test_the_tongue_comes_out_between_the_teeth(model, seed):
    face = posed(model, seed, tongueOut=1)
    tongue = face[model.part_mask("tongue")]
    assert tongue[:, 2].max() > model.landmark_points("lip_lower").on(face)[0, 2] + 8
    for arch, sign in zip(arches(model), (1, -1), strict=True):
        incisors = face[arch & (np.abs(model.mean[:, 0]) < 6)]
        edge = incisors[(sign * incisors[:, 1]).argmin()]
        passing = tongue[(np.abs(tongue[:, 2] - edge[2]) < 5) & (np.abs(tongue[:, 0] - edge[0]) < 8)]
        assert (sign * (passing[:, 1] - edge[1])).max() < 1  # it is soft, and may be pressed that far


def test_the_mouth_is_dark_behind_the_teeth(model):
    deep = model.part_mask("mouth", "tongue") & (model.mean[:, 2] < 45)
    assert model.colours[deep].max() < 0.06
    assert np.median(model.colours[arches(model)[0] & (model.mean[:, 2] > 88)]) > 0.55


def test_the_first_model_keeps_its_presets():
    found = {
        name: value for name, value in preset_values(built_in_model("built-in-1"), "smile").items() if value
    }
    assert {name.removesuffix("Left"): value for name, value in found.items() if name.endswith("Left")} == {
        "mouthSmile": 0.75,
        "cheekSquint": 0.35,
        "eyeSquint": 0.2,
        "mouthDimple": 0.1,
    }
