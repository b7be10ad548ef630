"""Ears, jaw, neck and skull, from photos whose parts are known exactly."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import binary_dilation
from support.faces import marked_view, photographed_view
from support.known_parts import SIZE, camera_at, changed, fit_with, known_view
from support.shared_data import DATA, needs_shared

from likeness.engine.fitting.first_pose import head_pivot
from likeness.engine.fitting.gathering import gather_view
from likeness.engine.fitting.head_modes import SPREADS, head_modes
from likeness.engine.fitting.head_regions import Region, head_regions
from likeness.engine.fitting.photo_fit import fit_photos
from likeness.engine.fitting.pins import Pin
from likeness.engine.fitting.response import bearing
from likeness.engine.fitting.views import FitOptions
from likeness.engine.fitting.whole_head import HeadFitter, fit_whole_head
from likeness.engine.geometry.mesh import triangle_normals
from likeness.engine.geometry.transforms import fit_similarity, rotation_from_angles
from likeness.engine.landmarks.parts import Part
from likeness.engine.landmarks.reading import Reading
from likeness.engine.models.attributes import attribute_values
from likeness.engine.models.files import built_in_model
from likeness.engine.photos import read_photo

UNUSUAL = {"ear_height": -8, "ear_flare": 0.4, "ear_length": 0.1, "neck_girth": 0.1, "skull_back": -9}


@pytest.fixture
def face(model):
    return model.random_face(2)


def fitted(model, face, truth, yaws=(0,), repaint=lambda kinds: kinds, **evidence):
    cameras = [camera_at(yaw) for yaw in yaws]
    views, found = zip(*(known_view(model, truth, camera, repaint) for camera in cameras), strict=True)
    views = [replace(view, **evidence) for view in views]
    exact = HeadFitter(model, views, fit_with(face, cameras), dict(enumerate(found)), turn_degrees=0)
    return exact.solve().face


def apart(model, first, second, region):
    where = model.part_mask("skin") & (head_regions(model).labels == region)
    return np.linalg.norm(model.vertices(first) - model.vertices(second), axis=1)[where].mean()


def at(model, face, name):
    return model.landmark_points(name).on(model.vertices(face))[0]


def with_hair(pixels):
    def repaint(kinds):
        hair = binary_dilation(kinds != Part.BACKGROUND, iterations=pixels)
        hair[SIZE // 2 - 30 :] = False
        return np.where(hair, Part.HAIR, kinds)

    return repaint


def test_three_views_give_ears_neck_and_skull_and_leave_the_features(model, face):
    truth = changed(model, face, **UNUSUAL)
    found = fitted(model, face, truth, (0, -38, 90))
    for region in (Region.EAR, Region.NECK, Region.SCALP):
        assert apart(model, found, truth, region) < 0.45 * apart(model, face, truth, region)
    for name in ("nose_tip", "eye_outer_left", "mouth_corner_right", "lip_lower"):
        assert at(model, found, name) == pytest.approx(at(model, face, name), abs=0.2)


def test_one_photo_tells_a_round_face_from_a_narrow_one(model, face):
    truths = [changed(model, face, face_width=mm) for mm in (-4, 4)]
    true, found = (
        np.diff([at(model, one, "jaw_4_left")[0] for one in pair])
        for pair in (truths, [fitted(model, face, truth) for truth in truths])
    )
    assert found == pytest.approx(true, rel=0.25)


def test_short_hair_shows_the_skull_and_long_hair_does_not(model, face):
    truth = changed(model, face, skull_height=-9)
    top = [model.vertices(one)[:, 1].max() for one in (face, truth)]
    short, long = (
        model.vertices(fitted(model, face, truth, repaint=with_hair(n)))[:, 1].max() for n in (3, 26)
    )
    assert short == pytest.approx(top[1], abs=2.5)
    assert long == pytest.approx(top[0], abs=4)


def test_a_collar_does_not_make_a_neck_thin(model, face):
    def collar(kinds):
        return np.where((kinds == Part.NECK) & (abs(np.arange(SIZE) - SIZE / 2) > 30), Part.CLOTHES, kinds)

    assert apart(model, fitted(model, face, face, repaint=collar), fitted(model, face, face), Region.NECK) < 3


def test_an_ear_that_does_not_show_is_drawn_in(model, face):
    flat = changed(model, face, ear_flare=-0.6)
    found = fitted(model, face, flat, repaint=lambda kinds: np.where(kinds == Part.EAR, Part.HAIR, kinds))
    before, after, true = (model.vertices(one)[:, 0].max() for one in (face, found, flat))
    assert abs(after - true) < 0.5 * (before - true)


def test_what_the_artist_masked_or_placed_stays(model, face):
    truth, moved = changed(model, face, ear_height=-8), []
    for evidence in ({}, {"mask": Image.new("L", (8, 8))}):
        moved.append(at(model, fitted(model, face, truth, **evidence), "ear_top_left")[1])
    unseen = HeadFitter(model, [], fit_with(face, []), {}).face()
    assert moved == pytest.approx([at(model, one, "ear_top_left")[1] for one in (truth, unseen)], abs=1.2)
    placed = fitted(model, face, truth, landmarks={"ear_top_left": (0, 0)})
    assert at(model, placed, "ear_top_left") == pytest.approx(at(model, face, "ear_top_left"), abs=1)


def test_a_pin_outweighs_the_photo(model, face):
    vertex, camera = int(model.landmark_points("ear_top_left").corners[0, 0]), camera_at(0)
    pixel = camera.project(model.vertices(face)[vertex] + (0, 4, 0))
    found = fitted(model, face, changed(model, face, ear_height=-5), pins=(Pin(vertex, tuple(pixel)),))
    assert camera.project(model.vertices(found)[vertex]) == pytest.approx(pixel, abs=0.3)


def test_the_ear_tells_how_far_a_profile_is_turned(model, face):
    views, found = zip(*(known_view(model, face, camera_at(yaw)) for yaw in (35, 78)), strict=True)
    start = camera_at(78)
    turn = camera_at(90).rotation
    wrong = replace(start, rotation=turn, translation=start.to_camera_space([0, 0, 100]) - turn @ [0, 0, 100])
    fit = HeadFitter(model, views, fit_with(face, [camera_at(35), wrong]), dict(enumerate(found))).solve()
    assert bearing(fit.views[1].camera, head_pivot(model)) == pytest.approx(
        bearing(start, head_pivot(model)), abs=4
    )


def test_no_mode_folds_the_skin_or_moves_what_is_under_it(model):
    offsets, triangles = head_modes(model).offsets, model.part_triangles("skin")
    assert not offsets[:, ~model.part_mask("skin")].any()
    rest = triangle_normals(model.mean, triangles)
    for name, mode in zip(SPREADS, offsets, strict=False):
        assert mode[model.twins] * (-1, 1, 1) == pytest.approx(mode, abs=0.01), name
        for end in (-2.5, 2.5):
            flipped = (triangle_normals(model.mean + end * mode, triangles) * rest).sum(1) < 0
            assert flipped.sum() == 0, name


def test_the_read_outs_follow_the_photo_unless_the_artist_overrules_it(model, face, monkeypatch):
    view = photographed_view(model, face)
    old_woman = replace(view.reading.parts(), age=72.0, female=0.99)
    monkeypatch.setattr(Reading, "parts", lambda *_: old_woman)

    def read(**stated):
        fit = fit_whole_head(model, [view], fit_photos(model, [view], FitOptions(**stated)))
        return attribute_values(model, fit.face.identity)

    guessed, stated = read(), read(age=25, sex="male")
    assert guessed["age"] == pytest.approx(72, abs=2) and guessed["masculine"] < -0.2
    assert stated["age"] == pytest.approx(25, abs=2) and stated["masculine"] > 0.2


def test_what_refine_did_to_the_back_of_the_head_is_taken_back(model, face):
    view = photographed_view(model, face)
    first = fit_photos(model, [view])
    drifted = replace(first.face, identity=first.face.identity + 0.3 * model.random_face(9).identity)
    blind = [replace(view, mask=Image.new("L", (8, 8)))]
    plain, kept, undone = (
        fit_whole_head(model, blind, replace(first, face=one), unrefined).face
        for one, unrefined in ((first.face, None), (drifted, None), (drifted, first.face.identity))
    )
    assert at(model, undone, "nose_tip") == pytest.approx(at(model, kept, "nose_tip"), abs=1e-3)
    back = model.part_mask("skin") & (model.mean[:, 2] < -20)
    shapes = [model.vertices(one)[back] for one in (plain, kept, undone)]
    left = [np.abs(fit_similarity(one, shapes[0]).apply(one) - shapes[0]).mean() for one in shapes[1:]]
    assert left[1] < 0.1 * left[0]


def test_a_camera_that_is_tipped_does_not_move_the_ears_far(model, face):
    usual = HeadFitter(model, [], fit_with(face, []), {}).face()
    view, found = known_view(model, usual, camera := camera_at(0))
    turn, pivot = rotation_from_angles(0, 3) @ camera.rotation, np.array([0, 0, 100])
    tipped = replace(camera, rotation=turn, translation=camera.to_camera_space(pivot) - turn @ pivot)
    heads = [
        HeadFitter(model, [view], fit_with(face, [one]), {0: found}).solve().face for one in (camera, tipped)
    ]
    assert apart(model, *heads, Region.EAR) < 2  # the ears seem to have moved by 5.7 mm


def test_given_landmarks_alone_and_the_first_model_are_left_as_they_are(model, face):
    photographed = photographed_view(model, face)
    marked, fit = replace(marked_view(model, face), photo=photographed.photo), fit_with(face, [camera_at(0)])
    assert fit_whole_head(model, [marked], fit) is fit
    assert fit_whole_head(built_in_model("built-in-1"), [photographed], fit) is fit


@needs_shared
def test_a_tipped_profile_has_its_ear_in_place_before_refine(model):
    views = [
        gather_view(read_photo(DATA / "london" / "005" / f"{n}.jpg"))[0] for n in ("front", "right_profile")
    ]
    side = fit_photos(model, views).views[1]
    (ear,) = views[1].reading.parts(side.camera).ears
    mm_per_pixel = np.linalg.norm(side.camera.position) / side.camera.focal
    assert np.linalg.norm(side.landmarks["ear_lobe_right"] - ear.lobe) * mm_per_pixel < 8
