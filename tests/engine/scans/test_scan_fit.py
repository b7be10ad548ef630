from dataclasses import replace

import numpy as np
import pytest
from support.soundness import eye_through_lids, flipped, teeth_through_skin

from likeness.engine.errors import LikenessError
from likeness.engine.geometry.mesh import vertex_normals
from likeness.engine.geometry.transforms import unit
from likeness.engine.landmarks.networks import Detector
from likeness.engine.progress import finish
from likeness.engine.scans.alignment import SAME_PLACE, align
from likeness.engine.scans.picking import Picker
from likeness.engine.scans.scan import Scan
from likeness.engine.scans.scan_fit import fit_scan, summary
from likeness.engine.scans.template import template_of
from likeness.tools.synthetic.scanners import known_scan, outer_triangles, random_placement, true_errors

MARKS = ("eye_outer_right", "eye_outer_left", "nose_tip", "mouth_corner_right", "mouth_corner_left")


def beyond_the_model(model, seed):
    """A random face with a swelling of 2 mm on the forehead, which no slider makes."""
    face = model.random_face(seed)
    distances = np.linalg.norm(model.mean - model.mean_landmarks("brow_inner_left") - (0, 14, 0), axis=1)
    swelling = 2 * np.exp(-((distances / 11) ** 2))[:, None] * vertex_normals(model.mean, model.triangles)
    return replace(face, detail=swelling), distances.argmin()


def marks_on(model, known):
    return dict(
        zip(MARKS, known.placement.apply(model.landmark_points(*MARKS).on(known.vertices)), strict=True)
    )


def test_a_clean_mesh_is_matched_and_the_rest_goes_into_the_detail(model):
    face, peak = beyond_the_model(model, 1)
    known = known_scan(model, face, placement=random_placement(1, 0.1))
    used, corners = np.unique(outer_triangles(model), return_inverse=True)
    mesh = Scan("mesh", known.placement.apply(known.vertices[used]), corners.reshape(-1, 3))
    fit = finish(fit_scan(model, mesh))
    assert fit.unit == "cm"
    assert fit.placement.scale == pytest.approx(0.1)
    assert np.median(true_errors(model, known, model, fit)[1]) < 0.06
    assert np.corrcoef(fit.face.identity[:30], face.identity[:30])[0, 1] > 0.85
    assert fit.face.detail[peak, 2] > 0.8
    assert fit.distances[peak] < 0.3
    assert fit.face.expression.max() < 0.1


@pytest.mark.parametrize("height", [5.0, pytest.param(15.0, marks=pytest.mark.slow)])
def test_a_damaged_cloud_gives_a_whole_sound_head(model, height):
    known = known_scan(model, beyond_the_model(model, 2)[0], 2, noise=0.5, hole=16, cover=height)
    before = known.scan.points.copy()
    fit = finish(fit_scan(model, known.scan))
    points, errors = true_errors(model, known, model, fit)
    assert (errors < 1).mean() > 0.98
    for place in (known.hole, known.cover):
        assert errors[np.linalg.norm(points - place, axis=1) < 20].max() < 1.0
    vertices, template = model.vertices(fit.face), template_of(model)
    assert flipped(model, vertices - fit.face.detail, vertices) == 0
    assert teeth_through_skin(model, vertices) == 0
    assert eye_through_lids(model, vertices) < 0.3
    # No step where the scan ends: the detail changes slowly along every edge.
    ends = template.triangles[:, :2].T
    lengths = np.linalg.norm(np.subtract(*vertices[ends]), axis=1)
    assert (np.linalg.norm(np.subtract(*fit.face.detail[ends]), axis=1) / np.maximum(lengths, 2)).max() < 0.5
    assert np.isnan(fit.distances[model.mean[:, 2].argmin()])
    assert 0.8 < summary(model, fit)["measured"] < 0.97
    assert np.array_equal(known.scan.points, before)


def test_an_open_mouth_is_expression_and_not_identity(model):
    jaw = np.array(model.expression_names) == "jawOpen"
    known = known_scan(model, replace(model.random_face(5), expression=0.6 * jaw), 5, noise=0.2)
    assert finish(fit_scan(model, known.scan, detail=False)).face.expression[jaw] == pytest.approx(
        0.6, abs=0.08
    )


@pytest.mark.slow
@pytest.mark.parametrize(("scale", "name"), [(1 / 25.4, "in"), (0.3, None), (47.0, None)])
def test_a_bust_is_found_in_any_pose_and_unit(model, scale, name):
    head = known_scan(model, model.random_face(6), whole=True, noise=0.3, placement=SAME_PLACE)
    chest = unit(np.random.default_rng(0).normal(size=(50_000, 3))) * (220, 170, 110) + (0, -290, -10)
    placement = random_placement(round(scale * 1000), scale)
    alignment = finish(align(model, Scan("bust", placement.apply(np.vstack([head.scan.points, chest])))))
    nose, found = model.landmark_points("nose_tip"), alignment.placed.pose.then(alignment.frame)
    miss = found.then(placement.inverse()).apply(nose.on(model.vertices(alignment.placed.face))) - nose.on(
        head.vertices
    )
    assert np.linalg.norm(miss) < 3
    assert alignment.unit == name


@pytest.mark.slow
def test_landmarks_stand_in_for_the_detector(model, tmp_path):
    known = known_scan(model, model.random_face(7), 7, noise=0.3)
    with pytest.raises(LikenessError, match="place the landmarks by hand"):
        finish(fit_scan(model, known.scan, detector=Detector(tmp_path)))
    marks = {
        name: point + np.random.default_rng(0).normal(0, 0.002, 3)
        for name, point in marks_on(model, known).items()
    }
    fit = finish(fit_scan(model, known.scan, marks, detector=Detector(tmp_path)))
    assert (true_errors(model, known, model, fit)[1] < 1).mean() > 0.98


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda marks: dict(list(marks.items())[:3]), "3 of the 4 landmarks"),
        (lambda marks: marks | {"elbow": (0, 0, 0)}, "elbow is not the name"),
        (lambda marks: marks | {"chin": (0, np.nan, 0)}, "finite"),
        (lambda marks: marks | {"chin": (0, 0)}, "three finite"),
        (lambda marks: {name: (row, 0, 0) for row, name in enumerate(marks)}, "one line"),
        (lambda marks: {name: point + 5 for name, point in marks.items()}, "lie on the face"),
        (
            lambda marks: dict(zip([MARKS[i] for i in (1, 0, 2, 4, 3)], marks.values(), strict=True)),
            "left and right",
        ),
    ],
)
def test_bad_landmarks_are_named(model, spoil, message):
    known = known_scan(model, model.average_face(), count=10_000)
    with pytest.raises(LikenessError, match=message):
        finish(align(model, known.scan, spoil(marks_on(model, known))))


@pytest.mark.parametrize(("given", "message"), [("mm", "times life size"), ("yard", "Unknown unit")])
def test_a_wrong_unit_is_named(model, given, message):
    known = known_scan(model, model.average_face(), count=10_000)
    with pytest.raises(LikenessError, match=message):
        finish(align(model, known.scan, marks_on(model, known), given))


@pytest.mark.slow
@pytest.mark.parametrize("radii", [(75, 110, 95), (100, 100, 0), (100, 0, 0)])
def test_a_shape_with_no_face_is_refused(model, radii):
    points = unit(np.random.default_rng(0).normal(size=(8000, 3))) * radii
    with pytest.raises(LikenessError, match="No face was found in egg"):
        finish(fit_scan(model, Scan("egg", points)))


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (np.zeros((0, 3)), "no points"),
        (np.ones((500, 3)), "too few"),
        (np.full((500, 3), np.inf), "NaN or infinite"),
    ],
)
def test_points_that_cannot_be_a_scan_are_refused(points, message):
    with pytest.raises(LikenessError, match=message):
        Scan("scan", points)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 3])
def test_eyes_and_lips_land_on_their_own_places(model, seed):
    known = known_scan(model, model.random_face(seed), seed, noise=0.5, hole=16, cover=15)
    fit, marks = finish(fit_scan(model, known.scan, detail=False)), model.landmark_points(*MARKS)
    found = fit.placement.then(known.placement.inverse()).apply(marks.on(model.vertices(fit.face)))
    assert found == pytest.approx(marks.on(known.vertices), abs=3)


@pytest.mark.slow
def test_a_mouth_that_is_marked_too_high_goes_where_the_shape_has_it(model):
    known = known_scan(model, model.random_face(9), noise=0.2, placement=SAME_PLACE)
    names = [name for name in model.landmark_names if not name.startswith(("ear_", "jaw_", "pupil_"))]
    points = model.landmark_points(*names).on(known.vertices)
    points[[name.startswith(("lip_", "mouth_", "chin")) for name in names], 1] += 9
    fit = finish(fit_scan(model, known.scan, dict(zip(names, points, strict=True)), detail=False))
    lip = model.landmark_points("lip_upper_inner")
    assert fit.placement.apply(lip.on(model.vertices(fit.face))) == pytest.approx(
        lip.on(known.vertices), abs=2
    )


def test_a_ray_picks_the_near_side_of_a_cloud(model):
    picker = Picker(known_scan(model, model.average_face(), whole=True, placement=SAME_PLACE).scan)
    nose, ahead = model.mean_landmarks("nose_tip")[0], np.array([0.0, 0.0, 1.0])
    assert picker.pick(nose + 500 * ahead, -ahead) == pytest.approx(nose, abs=1.0)
    assert picker.pick(nose + 500 * ahead, ahead) is None
