"""The posterior's spread on the head, and the photo that it asks for."""

import numpy as np
import pytest
from support.faces import camera_for, marked_view

from likeness.engine.fitting.photo_fit import fit_photos
from likeness.engine.fitting.uncertainty import fit_uncertainty
from likeness.engine.fitting.views import FitOptions
from likeness.engine.geometry.mesh import vertex_areas, vertex_normals
from likeness.engine.geometry.transforms import fit_similarity


def uncertainty_of(model, yaws, seed=0):
    views = [marked_view(model, model.random_face(seed), camera_for(yaw), noise=1.0) for yaw in yaws]
    fit = fit_photos(model, views, FitOptions(eta=1))
    return fit, fit_uncertainty(model, views, fit)


def test_the_face_is_known_best_and_better_with_each_view(model):
    one, three = (uncertainty_of(model, yaws)[1] for yaws in ((0,), (0, 38, -38)))
    assert min(one.regions, key=one.regions.get) == "face"
    assert one.regions["skull"] > 2 * one.regions["face"]
    assert (three.vertices < one.vertices).mean() > 0.95
    assert three.regions["face"] < 0.85 * one.regions["face"]


def test_it_asks_for_a_side_that_is_missing(model):
    from_the_right = uncertainty_of(model, (0, 38))[1]
    assert set(from_the_right.gains) == {"left three-quarter", "left profile", "right profile"}
    assert all(0 < gain < 0.5 for gain in from_the_right.gains.values())
    assert from_the_right.summary()["next_photo"] == max(from_the_right.gains, key=from_the_right.gains.get)


def test_the_deviations_are_those_of_the_true_errors(model):
    triangles, errors, deviations = model.part_triangles("skin"), [], []
    skin, areas = model.part_mask("skin"), vertex_areas(model.mean, triangles)
    face = skin & (np.linalg.norm(model.mean - model.mean_landmarks("nose_tip"), axis=1) < 85)
    for seed in range(8):
        fit, uncertainty = uncertainty_of(model, (0,), seed)
        found, true = model.vertices(fit.face), model.vertices(model.random_face(seed))
        misses = fit_similarity(found[face], true[face]).apply(found) - true
        errors.append((misses * vertex_normals(true, triangles)).sum(1))
        deviations.append(uncertainty.vertices)
    error, deviation = (np.sqrt(np.mean(np.square(values), 0)) for values in (errors, deviations))
    assert np.corrcoef(error[skin], deviation[skin])[0, 1] > 0.7
    assert np.average(error[face] / deviation[face], weights=areas[face]) == pytest.approx(1, abs=0.3)
