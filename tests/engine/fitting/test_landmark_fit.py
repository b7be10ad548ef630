from dataclasses import replace

import numpy as np
import pytest
from support.faces import SIZE, camera_for, expressing, gap, identity_distance, key, marked_view
from support.shared_data import london_ids, needs_shared

from likeness.engine.errors import LikenessError
from likeness.engine.fitting.first_pose import head_pivot
from likeness.engine.fitting.landmark_term import LandmarkTerm
from likeness.engine.fitting.photo_fit import fit_photos
from likeness.engine.fitting.solver import ViewState
from likeness.engine.fitting.views import FitOptions
from likeness.engine.geometry.transforms import angles_from_rotation
from likeness.engine.landmarks.names import IBUG_68, SETS, mirrored
from likeness.engine.models.attributes import attribute_values


@pytest.fixture(scope="module")
def face(model):
    return model.random_face(7)


def fit_one(model, view, **options):
    return fit_photos(model, [view], FitOptions(**options))


def moved(view, change):
    return replace(view, landmarks={name: change(*point) for name, point in view.landmarks.items()})


def test_the_rows_are_the_derivatives_of_the_misses(model, face):
    camera = camera_for(20, 5, 10, 500)
    term = LandmarkTerm(model, marked_view(model, face, camera, IBUG_68[17:]).landmarks)
    coefficients = np.r_[face.identity, face.expression]

    def rows(shape_step, camera_step):
        state = ViewState([], camera, face.expression, head_pivot(model), False)
        state.move_camera(camera_step)
        return term.linearise(coefficients + shape_step, state, 1e6)

    random = np.random.default_rng(0)
    steps = random.normal(0, 2e-3, len(coefficients)), random.normal(0, 1e-4, 7) * [1, 1, 1, 99, 99, 1, 9]
    start = rows(0, np.zeros(7))
    assert -rows(*steps).residual == pytest.approx(start.shape @ steps[0] + start.camera @ steps[1], abs=1e-3)


@pytest.mark.parametrize("pose", [(0, 0, 0), (35, 10, 0), (-25, -12, 40), (10, 0, 175)])
def test_pose_and_face_are_found(model, pose):
    turns, errors = [], []
    for face in map(model.random_face, range(8)):
        fit = fit_one(model, marked_view(model, face, camera_for(*pose), noise=0.5))
        turns.append(angles_from_rotation(fit.views[0].camera.rotation))
        errors.append([identity_distance(model, guess, face) for guess in (fit.face, model.average_face())])
        assert fit.views[0].error < 0.015
        assert not fit.views[0].outliers
    assert np.abs(np.subtract(turns, pose)).mean() < 2
    assert np.divide(*np.sum(errors, 0)) < 0.7


@pytest.mark.parametrize("name", SETS)
def test_every_set_is_enough(model, face, name):
    yaw = {"profile_left": -88, "profile_right": 88}.get(name, 5)
    (view,) = fit_one(model, marked_view(model, face, camera_for(yaw), SETS[name])).views
    assert angles_from_rotation(view.camera.rotation)[0] == pytest.approx(yaw, abs=10)
    assert view.error < 0.015


def test_a_profile_adds_to_the_front(model):
    def error(face, count):
        views = [marked_view(model, face), marked_view(model, face, camera_for(90), SETS["profile_right"])]
        return identity_distance(model, fit_photos(model, views[:count]).face, face)

    front, both = (np.mean([error(model.random_face(seed), count) for seed in range(6)]) for count in (1, 2))
    assert both < 0.85 * front


def test_a_smile_stays_out_of_the_identity(model, face):
    calm = fit_one(model, marked_view(model, face)).face
    smiling = fit_one(model, marked_view(model, expressing(model, face, mouthSmile=0.8, jawOpen=0.2))).face
    assert key(model, smiling, "mouthSmileLeft") == pytest.approx(0.8, abs=0.25)
    assert identity_distance(model, smiling, calm) < 0.3 * identity_distance(
        model, model.average_face(), face
    )


@pytest.mark.parametrize("points", ["10", "17", "68"])
@pytest.mark.parametrize("keys", [{"mouthSmile": 1.0, "mouthStretch": 0.4}, {"jawOpen": 0.9}])
def test_a_strong_expression_makes_no_outliers(model, face, points, keys):
    (view,) = fit_one(model, marked_view(model, expressing(model, face, **keys), names=SETS[points])).views
    assert not view.outliers
    assert max(view.misses[name] for name in ("chin", "mouth_corner_left")) < 3


@pytest.mark.parametrize(("focal_known", "share"), [(True, 0.25), (False, 0.5)])
def test_a_close_up_stays_out_of_the_identity(model, face, focal_known, share):
    far = fit_one(model, marked_view(model, face)).face
    camera = camera_for(distance=280)
    near = fit_one(model, marked_view(model, face, camera, focal=camera.focal if focal_known else None))
    assert near.views[0].camera.focal == pytest.approx(camera.focal, rel=1e-6 if focal_known else 0.9)
    assert identity_distance(model, near.face, far) < share * identity_distance(
        model, model.average_face(), face
    )


@pytest.mark.parametrize("name", ["nose_tip", "eye_outer_left", "mouth_corner_right", "chin"])
@pytest.mark.parametrize("points", ["17", "68"])
def test_one_misplaced_landmark_is_named_and_does_no_harm(model, face, name, points):
    view = marked_view(model, face, names=SETS[points])
    x, y = view.landmarks[name]
    fit = fit_one(model, replace(view, landmarks=view.landmarks | {name: (x + 35, y - 45)}))
    assert fit.views[0].outliers == (name,)
    assert identity_distance(model, fit.face, fit_one(model, view).face) < 0.8


def test_eta_trades_the_landmarks_against_the_average(model, face):
    view = marked_view(model, face, noise=1.0)
    fits = [fit_one(model, view, eta=eta) for eta in (0.1, 1, 10, 1000)]
    assert np.all(np.diff([np.linalg.norm(fit.face.identity) for fit in fits]) < 0)
    assert np.all(np.diff([fit.views[0].error for fit in fits]) > 0)
    assert np.isfinite(fit_one(model, view, eta=0).face.identity).all()


def test_sloppy_landmarks_get_a_larger_eta(model, face):
    careful, sloppy = (fit_one(model, marked_view(model, face, noise=noise)).eta for noise in (0.5, 3.5))
    assert sloppy > 1.4 * careful


def test_closed_eyes_and_lips_stay_closed(model, face):
    fit = fit_one(model, marked_view(model, expressing(model, face, eyeBlink=1.0), noise=0.4)).face
    assert gap(model, fit, "lid_upper_outer_left", "lid_lower_outer_left") < 0.5
    assert gap(model, fit, "lip_upper_inner", "lip_lower_inner") < 0.5


def test_age_and_sex_move_the_face_their_way(model, face):
    view = marked_view(model, face, names=SETS["10"])
    old_man, girl = (
        attribute_values(model, fit_one(model, view, age=age, sex=sex).face.identity)
        for age, sex in ((80, "male"), (8, "female"))
    )
    assert old_man["age"] > girl["age"] + 15
    assert old_man["masculine"] > girl["masculine"] + 0.2
    assert girl["child"] > old_man["child"] + 3


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda view: replace(view, landmarks=dict(list(view.landmarks.items())[30:34])), "too few"),
        (lambda view: moved(view, lambda x, y: (x, x / 2)), "one line"),
        (lambda view: moved(view, lambda x, y: (x / SIZE, y / SIZE)), "not as fractions"),
        (lambda view: moved(view, lambda x, y: (x, SIZE - y)), "y axis is flipped"),
        (lambda view: moved(view, lambda x, y: (x * 3, y * 3)), "outside the 512 × 512 photo"),
        (lambda view: moved(view, lambda x, y: (x, np.nan)), "NaN"),
        (
            lambda view: replace(view, landmarks={mirrored(n): p for n, p in view.landmarks.items()}),
            "swapped",
        ),
        (
            lambda view: replace(view, landmarks=view.landmarks | {"nose_top": (1, 1)}),
            "did you mean nose_tip",
        ),
    ],
)
def test_bad_landmarks_are_refused_with_their_cause(model, face, spoil, message):
    with pytest.raises(LikenessError, match=f"^marked: .*{message}"):
        fit_one(model, spoil(marked_view(model, face)))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("points", ["10", "68"])
def test_landmarks_that_are_no_face_never_give_one(model, face, seed, points):
    view = marked_view(model, face, names=SETS[points])
    shuffled = np.random.default_rng(seed).permutation(list(view.landmarks.values()))
    with pytest.raises(LikenessError):
        fit_one(model, replace(view, landmarks=dict(zip(view.landmarks, shuffled, strict=True))))


@pytest.mark.parametrize("eta", [-1, np.nan, np.inf])
def test_an_impossible_eta_is_refused(eta):
    with pytest.raises(LikenessError, match="from 0 up"):
        FitOptions(eta=eta)


def test_a_bad_view_is_left_out_whole(model, face):
    good = marked_view(model, face)
    fit = fit_photos(model, [moved(good, lambda x, y: (x, SIZE - y)), good])
    assert fit.views[0].camera is None
    assert "flipped" in fit.views[0].problem
    assert fit.face.identity == pytest.approx(fit_one(model, good).face.identity)


@needs_shared
def test_the_london_landmarks_reproject_within_two_percent():
    from likeness.benchmarks.fitting.photos import reprojection_error

    assert np.mean([reprojection_error(person) for person in london_ids()]) < 0.02
