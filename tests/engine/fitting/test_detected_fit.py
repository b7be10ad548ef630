from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageOps
from support.faces import (
    camera_for,
    detected_view,
    expressing,
    gap,
    identity_distance,
    key,
    photographed_view,
)
from support.shared_data import DATA, SCANS, london_ids, needs_shared

from likeness.engine.errors import LikenessError
from likeness.engine.fitting.first_pose import head_pivot
from likeness.engine.fitting.photo_fit import PhotoFitter, fit_photos
from likeness.engine.fitting.response import bearing, population_of, responses_of
from likeness.engine.fitting.views import FitOptions, with_visibility
from likeness.engine.landmarks.naming import named_landmarks
from likeness.engine.models.files import built_in_model
from likeness.engine.models.morphable import Face
from likeness.engine.photos import read_photo
from likeness.engine.pipeline import HeadOptions, solve_photos
from likeness.engine.progress import finish

LOOKS = range(3)


@pytest.fixture(scope="module")
def face(model):
    return model.random_face(11)


@pytest.fixture(scope="module")
def front(model, face):
    return photographed_view(model, face)


def fitted(model, face, look=0):
    return fit_photos(model, [photographed_view(model, face, look=look)]).face


def test_a_photo_beats_the_average_face(model):
    faces = [model.random_face(seed) for seed in range(20, 26)]
    errors = [identity_distance(model, fitted(model, face, look), face) for look, face in enumerate(faces)]
    # These are renders drawn from the model's own prior, while the fit expects real people in real photos.
    # That costs a little here, and gains on real scans.
    assert np.mean(errors) < 0.75 * np.mean(
        [identity_distance(model, model.average_face(), face) for face in faces]
    )


def test_profiles_are_found_from_the_outline_and_help(model):
    errors = []
    for face in map(model.random_face, (11, 12)):  # the gain varies from a tenth to a third between faces
        views = [photographed_view(model, face, camera_for(yaw)) for yaw in (0, 35, -90)]
        one, three = fit_photos(model, views[:1]), fit_photos(model, views)
        bearings = [bearing(view.camera, head_pivot(model)) for view in three.views]
        assert bearings == pytest.approx([0, -35, 90], abs=7)
        errors.append([identity_distance(model, fit.face, face) for fit in (one, three)])
    one, three = np.mean(errors, 0)
    assert three < 0.9 * one


@pytest.mark.parametrize("stranger", ["back", "blank"])
def test_a_view_without_the_face_is_left_out(model, face, front, stranger):
    back = photographed_view(model, face, camera_for(170))
    other = back if stranger == "back" else detected_view(Image.new("RGB", (300, 200), "green"))
    fit = fit_photos(model, [other, front])
    assert fit.views[0].camera is None
    assert "by hand" in fit.views[0].problem
    assert fit.face.identity == pytest.approx(fit_photos(model, [front]).face.identity)
    with pytest.raises(LikenessError, match="no face"):
        fit_photos(model, [other])


def test_a_mirrored_photo_gives_the_mirrored_head(model, front):
    one, other = (
        model.vertices(fit_photos(model, [v]).face)
        for v in (front, detected_view(ImageOps.mirror(front.photo.image)))
    )
    assert np.linalg.norm(one[model.mirror] * (-1, 1, 1) - other, axis=1).mean() < 0.6


@pytest.mark.parametrize("name", ["nose_wing_left", "mouth_corner_right", "eye_outer_left", "chin"])
def test_a_moved_landmark_outweighs_the_detector(model, front, name):
    before = fit_photos(model, [front])
    move = np.array([0, 7] if name == "chin" else [6, 0])
    corrected = replace(front, landmarks={name: tuple(before.views[0].landmarks[name] + move)})
    for start in (None, before):
        (view,) = fit_photos(model, [corrected], start=start).views
        assert view.misses[name] < 0.3 * np.linalg.norm(move)
        assert not view.outliers


@pytest.mark.parametrize("name", ["nose_tip", "eye_inner_left", "lip_lower"])
def test_a_landmark_dragged_far_off_is_named_and_does_no_harm(model, front, name):
    x, y = named_landmarks(front.detection)[name]
    fit = fit_photos(model, [replace(front, landmarks={name: (x + 40, y - 15)})])
    assert fit.views[0].outliers == (name,)
    assert identity_distance(model, fit.face, fit_photos(model, [front]).face) < 0.1


def test_the_detector_is_not_believed_around_an_ignored_landmark(model, front):
    points = front.detection.points.copy()
    chin = named_landmarks(front.detection)["chin"]
    points[:, 1] += 12 * np.exp(-((points[:, :2] - chin) ** 2).sum(1) / (2 * 27**2))
    true = replace(front, photo=None, ignored=frozenset({"chin"}))
    heeded, ignored = (
        identity_distance(
            model,
            *(
                fit_photos(model, [replace(true, detection=d, ignored=names)]).face
                for d in (front.detection, replace(front.detection, points=points))
            ),
        )
        for names in (frozenset(), true.ignored)
    )
    assert ignored < 0.5 * heeded


@pytest.mark.parametrize("look", LOOKS)
def test_closed_lips_stay_closed(model, look):
    fit = fitted(model, expressing(model, model.random_face(look), mouthSmile=0.3 * look), look)
    assert gap(model, fit, "lip_upper_inner", "lip_lower_inner") < 0.7


@pytest.mark.parametrize("look", LOOKS)
def test_closed_eyes_stay_closed_and_open_ones_open(model, face, look):
    shut, plain = fitted(model, expressing(model, face, eyeBlink=1.0), look), fitted(model, face, look)
    assert gap(model, shut, "lid_upper_outer_left", "lid_lower_outer_left") < 1
    assert gap(model, plain, "lid_upper_outer_left", "lid_lower_outer_left") > 6


@pytest.mark.parametrize("look", LOOKS)
def test_a_wink_shuts_one_eye_alone(model, look):
    wink = 1.0 * (np.array(model.expression_names) == "eyeBlinkLeft")
    fit = fitted(model, replace(model.random_face(look), expression=wink), look)
    assert key(model, fit, "eyeBlinkLeft") > 0.75
    assert key(model, fit, "eyeBlinkRight") < 0.1


def test_only_built_in_2_has_a_population_and_doubts(model):
    first = built_in_model("built-in-1")
    assert population_of(first) is None
    assert all(np.isinf(response.usual_misfit) for response in responses_of(first))
    assert np.linalg.eigvalsh(population_of(model).precision).min() > 0
    assert [np.isfinite(one.usual_misfit) for one in responses_of(model)] == [False] * 3 + [True] * 3


def test_an_open_mouth_opens(model, face):
    assert key(model, fitted(model, expressing(model, face, jawOpen=0.5)), "jawOpen") == pytest.approx(
        0.5, abs=0.17
    )


def test_a_round_face_stays_round(model):
    def roundness(face):
        left, right, brow, chin = model.landmark_points("jaw_4_left", "jaw_4_right", "nose_root", "chin").on(
            model.vertices(face)
        )
        return (left[0] - right[0]) / (brow[1] - chin[1])

    rest = model.average_face()
    slope = np.array(
        [roundness(Face(step, rest.expression)) for step in np.eye(len(rest.identity))[:30]]
    ) - roundness(rest)
    truth = Face(np.pad(2.5 * slope / np.linalg.norm(slope), (0, len(rest.identity) - 30)), rest.expression)
    kept = np.mean([roundness(fitted(model, truth, look)) for look in LOOKS]) - roundness(rest)
    assert kept > 0.6 * (roundness(truth) - roundness(rest))


def test_raised_brows_go_to_the_expression(model):
    def lift(calm, raised):
        return np.diff([gap(model, face, "brow_middle_left", "eye_outer_left") for face in (calm, raised)])[0]

    lifts = []
    for look in range(4):
        face = model.random_face(look)
        truths = face, expressing(model, face, browInnerUp=1, browOuterUp=1)
        fits = [fitted(model, truth, look) for truth in truths]
        lifts.append([lift(*truths), lift(*fits), lift(*(expressing(model, fit) for fit in fits))])
    true, whole, in_identity = np.mean(lifts, 0)
    assert in_identity < 0.25 * true
    assert whole > 2 * in_identity


@needs_shared
@pytest.mark.slow
def test_five_views_of_real_scans_beat_one_view_and_the_average_face(model):
    from likeness.benchmarks.fitting.cases import scan_case
    from likeness.benchmarks.fitting.scoring import face_error

    errors = []
    for case in map(scan_case, SCANS):
        views = [detected_view(photo.image) for photo in case.photos]
        five = fit_photos(model, views)
        assert all(view.camera for view in five.views)
        faces = (model.average_face(), fit_photos(model, views[:1]).face, five.face)
        errors.append([face_error(model, face, case.face_points) for face in faces])
    average, front, every = np.mean(errors, 0)
    assert every < 0.75 * average
    assert every < front


def default_fit(model, path):
    """As `likeness fit` makes it, with Refine, and without its expression."""
    face = finish(solve_photos(model, [path], [None], HeadOptions(colour=False))).fit.face
    return replace(face, expression=0 * face.expression)


@needs_shared
@pytest.mark.slow
def test_the_default_fit_of_one_view_of_a_real_scan_beats_the_average_face(model):
    from likeness.benchmarks.fitting.cases import scan_case
    from likeness.benchmarks.fitting.scoring import face_error

    errors = []
    for name in SCANS:
        faces = (model.average_face(), default_fit(model, DATA / "scans" / name / "front.jpg"))
        errors.append([face_error(model, face, scan_case(name).face_points) for face in faces])
    average, fitted = np.mean(errors, 0)
    assert fitted < 0.92 * average


@needs_shared
@pytest.mark.slow
def test_the_default_fit_of_one_real_photo_beats_the_average_face(model):
    """Against the person's profile, traced in a photo that the fit does not see."""
    from likeness.benchmarks.fitting.scoring import profile_error

    errors = []
    for folder in (DATA / "london" / person for person in london_ids()[::17]):
        faces = (model.average_face(), default_fit(model, folder / "front.jpg"))
        errors.append([profile_error(model, face, np.loadtxt(folder / "profile.xy")) for face in faces])
    average, fitted = np.mean(errors, 0)
    assert fitted < 0.9 * average


@needs_shared
@pytest.mark.slow
def test_real_people_stay_themselves_when_they_smile_or_come_close(model):
    """The response was learned on these people; `benchmarks/fitting/people.py` leaves each one out."""
    from likeness.benchmarks.fitting.london import face_distances, matched, photo_path
    from likeness.benchmarks.fitting.photos import plain_fit

    calm, smiling = (
        [plain_fit(photo_path(person, name)).face for person in london_ids()] for name in ("front", "smile")
    )
    assert matched(model, smiling, calm) >= 63
    assert np.mean([face.expression.max() for face in calm]) < 0.1
    near, far = (plain_fit(DATA / "zoom" / f"{cm}cm.jpg").face for cm in (30, 60))
    assert face_distances(model, [near], [far, *calm]).argmin() == 0


@needs_shared
def test_a_profile_with_a_strong_nose_keeps_the_lens_of_the_other_photos(model):
    from likeness.benchmarks.fitting.london import photo_path
    from likeness.engine.fitting.gathering import gather_view

    names = ("front", "left_3quarter", "right_profile")
    fit = fit_photos(model, [gather_view(read_photo(photo_path("068", name)))[0] for name in names])
    assert fit.views[2].camera.focal == pytest.approx(fit.views[0].camera.focal, rel=0.15)


@needs_shared
def test_a_real_selfie_gets_the_phones_lens(model):
    from likeness.benchmarks.fitting.photos import plain_fit

    near, far = (plain_fit(DATA / "zoom" / f"{cm}cm.jpg").views[0].camera.focal for cm in (15, 45))
    assert near == pytest.approx(far, rel=0.15)


@needs_shared
@pytest.mark.parametrize("name", ["photo_1", "photo_2"])
def test_a_hard_lit_photo_is_doubted_and_stays_near_the_truth(model, name):
    from likeness.benchmarks.fitting.scoring import face_error

    fitter = PhotoFitter(
        model, [detected_view(read_photo(DATA / f"scans/james/{name}.jpg").image)], FitOptions()
    )
    fitter.solve()
    assert fitter.evidence[0].detector.doubt > 4
    points = np.loadtxt(DATA / "scans/james/face_points.xyz")[::3]
    assert face_error(model, expressing(model, fitter.result().face), points) < 1.2


@needs_shared
@pytest.mark.parametrize(("person", "side"), [("001", "right"), ("024", "left"), ("027", "right")])
def test_a_real_profile_on_which_the_detector_answers_is_fitted_by_its_outline(model, person, side):
    views = [
        detected_view(read_photo(DATA / "london" / person / f"{name}.jpg").image)
        for name in ("front", f"{side}_profile")
    ]
    assert views[1].detection
    fitted = fit_photos(model, views).views[1]
    assert abs(bearing(fitted.camera, head_pivot(model))) == pytest.approx(90, abs=10)
    assert not fitted.unseen
    assert with_visibility(views[1]).usable_pixels(fitted.camera) is None
