from dataclasses import replace

import numpy as np
import pytest

from likeness.benchmarks.scans.baselines import (
    LANDMARK_BOX,
    GlobalFit,
    GridLandmarks,
    LandmarkWaveletFit,
    train_global,
    train_local_pca,
)
from likeness.engine.errors import LikenessError
from likeness.engine.geometry.mesh import closest_points
from likeness.engine.models.files import built_in_model
from likeness.engine.scans.alignment import SAME_PLACE
from likeness.engine.scans.grid import FaceGrid
from likeness.engine.scans.surface import ScanSurface
from likeness.engine.scans.template import template_of
from likeness.engine.scans.wavelet_fit import SURFACE_BOX, WaveletFit
from likeness.engine.scans.wavelet_model import stored_wavelets, train_wavelets, training_nodes, wavelets_of
from likeness.tools.extension import ROOT
from likeness.tools.synthetic.scanners import known_scan

NAMES = (
    "eye_outer_right",
    "eye_outer_left",
    "nose_tip",
    "mouth_corner_right",
    "mouth_corner_left",
    "chin_front",
)


def opened(model, face, amount):
    return replace(face, expression=amount * (np.array(model.expression_names) == "jawOpen"))


def surface_of(model, face):
    return ScanSurface(known_scan(model, face, noise=0.3, placement=SAME_PLACE).scan.points)


def errors(model, face, grid, fit):
    template, vertices = template_of(model), model.vertices(face)
    nodes = fit.pose.apply(fit.nodes[grid.on_skin & (template.faceness_at(grid.nodes) > 0.99)][::3])
    return np.linalg.norm(closest_points(vertices, template.triangles, nodes, 6).on(vertices) - nodes, axis=1)


def fitted(model, face, grid, fit):
    places = model.landmark_points(*NAMES)
    landmarks = GridLandmarks.at(grid, places, places.on(model.vertices(face)))
    fit.fit_landmarks(landmarks)
    rough = np.median(errors(model, face, grid, fit))
    fit.fit_scan(surface_of(model, face), landmarks._replace(weight=0.01))
    return rough, np.median(errors(model, face, grid, fit))


def test_the_grid_keeps_registration(model):
    grid, vertices = wavelets_of(model).grid, model.vertices(model.random_face(1))
    places = model.landmark_points("nose_tip", "chin_front", "brow_middle_left")
    through_grid = grid.reader(places.on(grid.places)) @ grid.nodes.on(vertices)
    assert through_grid == pytest.approx(places.on(vertices), abs=0.8)


def test_wavelets_fit_a_new_face_within_their_box(model):
    wavelets = wavelets_of(model)
    fit = LandmarkWaveletFit(wavelets, SAME_PLACE)
    rough, close = fitted(model, model.random_face(3), wavelets.grid, fit)
    assert rough > 0.5 > 0.3 > close
    strays = np.abs(fit.identity - wavelets.models.identity)
    assert strays.max() <= LANDMARK_BOX + 1e-6
    assert strays[wavelets.levels[2].members].max() <= SURFACE_BOX + 1e-6
    assert fit.nodes == pytest.approx(wavelets.nodes(fit.identity, fit.expression), abs=0.01)


def test_smoothing_takes_out_the_grid_pattern(model):
    wavelets, surface = wavelets_of(model), surface_of(model, model.average_face())
    bending = []
    for smoothing in (0.0, 100.0):
        fit = WaveletFit(wavelets, SAME_PLACE, smoothing)
        fit.fit_surface(surface, rounds=1)
        bending.append(np.linalg.norm(wavelets.smoother @ (fit.nodes - fit.rest)))
    assert bending[1] < bending[0] / 3


def test_tracking_holds_the_identity_and_follows_the_expression(model):
    wavelets, face = wavelets_of(model), model.random_face(4)
    fit = WaveletFit(wavelets, SAME_PLACE)
    fit.start_from(wavelets.grid.nodes.on(model.vertices(face)))
    identity, later = fit.identity.copy(), opened(model, face, 0.1)
    before = errors(model, later, wavelets.grid, fit).mean()
    fit.track(surface_of(model, later), SAME_PLACE, stillness=0.1)
    assert errors(model, later, wavelets.grid, fit).mean() < 0.7 * before
    assert np.array_equal(fit.identity, identity)


@pytest.mark.slow
def test_the_baselines_fit_too(model):
    grid, face = wavelets_of(model).grid, model.random_face(3)
    nodes = training_nodes(model, grid.nodes)
    for fit in (
        LandmarkWaveletFit(train_local_pca(grid, nodes), SAME_PLACE),
        GlobalFit(grid, train_global(nodes), SAME_PLACE),
    ):
        rough, close = fitted(model, face, grid, fit)
        assert close < min(0.6 * rough, 0.6)


def test_training_from_a_registered_set(model):
    grid = FaceGrid.over(template_of(model), levels=2)
    people = [model.random_face(seed) for seed in range(3)]
    faces = np.array([[model.vertices(opened(model, face, jaw)) for jaw in (0, 0.5)] for face in people])
    fit = WaveletFit(wavelets := train_wavelets(grid, grid.nodes.on(faces)), SAME_PLACE)
    assert fit.nodes == pytest.approx(grid.nodes.on(faces.mean((0, 1))), abs=0.01)
    assert wavelets.models.core.shape == (17 * 17, 3, 3, 2)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda arrays: arrays | {"version": np.array(2)}, "newer Likeness"),
        (lambda arrays: arrays | {"mesh": arrays["mesh"] + 1}, "of another mesh"),
        (lambda arrays: arrays | {"core": arrays["core"][:9]}, "damaged"),
        (lambda arrays: arrays | {"core": arrays["core"] * np.nan}, "damaged"),
        (lambda arrays: arrays | {"corners": arrays["corners"] + 10**6}, "damaged"),
        (lambda arrays: arrays | {"places": arrays["places"][:9]}, "damaged"),
        (lambda arrays: {"version": arrays["version"]}, "damaged"),
    ],
)
def test_stored_wavelets_that_do_not_fit_their_model_are_refused(model, spoil, message):
    with pytest.raises(LikenessError, match=message):
        wavelets_of.__wrapped__(replace(model, wavelets=spoil(stored_wavelets(wavelets_of(model), model))))


@pytest.mark.slow
def test_the_cache_is_read_and_a_damaged_one_is_replaced(model, tmp_path):
    trained = wavelets_of.__wrapped__(model, tmp_path)
    (path,) = tmp_path.iterdir()
    written = path.stat().st_mtime_ns
    assert np.array_equal(wavelets_of.__wrapped__(model, tmp_path).models.core, trained.models.core)
    assert path.stat().st_mtime_ns == written
    path.write_bytes(b"damaged")
    assert np.array_equal(wavelets_of.__wrapped__(model, tmp_path).models.core, trained.models.core)
    assert path.stat().st_size > 1000


def test_wavelets_of_the_first_version_still_open():
    model, path = built_in_model("built-in-1"), ROOT / "tests/fixtures/version_1/wavelets.npz"
    with np.load(path) as arrays:
        wavelets = wavelets_of.__wrapped__(replace(model, wavelets=dict(arrays)))
    average = wavelets.nodes(wavelets.models.identity, wavelets.models.expression)
    assert wavelets.grid.shape == (9, 9)
    assert average == pytest.approx(training_nodes(model, wavelets.grid.nodes).mean((0, 1)), abs=0.05)
