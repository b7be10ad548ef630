import numpy as np
import pytest
from support.faces import identity_distance, marked_view

from likeness.engine.choices import FIT_METHODS
from likeness.engine.fitting.dynamic import solve_dcdm, solve_sdm
from likeness.engine.fitting.photo_fit import fit_photos
from likeness.engine.fitting.views import FitOptions

BASIS = np.random.default_rng(0).normal(size=(60, 20))
SPARSE = np.bincount([2, 11, 17], [2.0, -1.5, 1.0], 20)
MEASURED = BASIS @ SPARSE + np.random.default_rng(1).normal(0, 0.3, 60)


def test_sdm_is_least_squares_on_the_leading_components():
    expected = np.linalg.lstsq(BASIS[:, :12], MEASURED, rcond=None)[0]
    assert solve_sdm(BASIS, MEASURED, 12) == pytest.approx(np.r_[expected, np.zeros(8)])


def test_dcdm_keeps_the_components_that_matter_and_refits_them():
    found = solve_dcdm(BASIS, MEASURED, 0, 20, significance=0.002)
    assert np.flatnonzero(found).tolist() == [2, 11, 17]
    assert found[[2, 11, 17]] == pytest.approx(
        np.linalg.lstsq(BASIS[:, [2, 11, 17]], MEASURED, rcond=None)[0]
    )


def test_dcdm_lets_noise_through_as_often_as_its_significance_says():
    noises = np.random.default_rng(2).normal(size=(150, 60))
    assert 0.03 < np.mean([solve_dcdm(BASIS, noise, 0, 20) != 0 for noise in noises]) < 0.09


def test_dcdm_starts_with_no_more_components_than_it_can_test():
    assert not solve_dcdm(BASIS[:8], MEASURED[:8], 1e-4, 20)[6:].any()
    assert not solve_dcdm(BASIS[:2], MEASURED[:2], 1e-4, 20).any()


@pytest.mark.parametrize("method", FIT_METHODS)
def test_every_method_beats_the_average_face(model, method):
    face = model.random_face(5)
    fit = fit_photos(model, [marked_view(model, face, noise=0.5)], FitOptions(method))
    assert identity_distance(model, fit.face, face) < identity_distance(model, model.average_face(), face)
    assert (fit.face.detail is not None) == (method in ("ddf", "dcdm+rbf"))


def test_the_rbf_closes_what_dcdm_leaves(model):
    view = marked_view(model, model.random_face(6))
    plain, corrected = (fit_photos(model, [view], FitOptions(method)) for method in ("dcdm", "dcdm+rbf"))
    corners = ("eye_outer_left", "mouth_corner_right", "nose_base", "nose_tip")
    before, after = (np.mean([fit.views[0].misses[name] for name in corners]) for fit in (plain, corrected))
    assert after < 0.5 * before
    assert np.abs(corrected.face.detail).max() < 6
