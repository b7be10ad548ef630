from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from support.faces import camera_for, detected_view, marked_view, photographed_view
from support.shared_data import DATA, SCANS, needs_shared

from likeness.engine.errors import LikenessError
from likeness.engine.fitting.first_pose import head_pivot
from likeness.engine.fitting.focal import focal_pixels
from likeness.engine.fitting.gathering import gather_view, view_warning
from likeness.engine.fitting.photo_fit import fit_photos
from likeness.engine.fitting.views import FitOptions
from likeness.engine.photos import read_photo


def test_a_focal_length_from_before_a_crop_is_overruled(model):
    camera = camera_for(distance=1000)
    view = photographed_view(model, model.random_face(1), camera)
    cropped = replace(view, focal=camera.focal / 4)
    fit = fit_photos(model, [cropped])
    assert fit.face.identity == pytest.approx(fit_photos(model, [view]).face.identity, abs=1e-3)
    assert "EXIF focal length" in view_warning(fit.views[0])
    (again,) = fit_photos(model, [cropped], start=fit).views
    assert again.doubted_focal
    assert again.camera.focal == pytest.approx(fit.views[0].camera.focal, rel=0.05)


@pytest.mark.parametrize("distance", [280, 500, 3000])
def test_a_true_focal_length_stays_exact(model, distance):
    camera = camera_for(8, distance=distance)
    view = replace(photographed_view(model, model.random_face(2), camera, look=2), focal=camera.focal)
    (fitted,) = fit_photos(model, [view]).views
    assert (fitted.camera.focal, fitted.doubted_focal) == (camera.focal, False)


@needs_shared
@pytest.mark.parametrize("millimetres", [24, 35])
@pytest.mark.parametrize("scan", SCANS)
def test_a_phones_lens_on_a_portrait_from_a_metre_changes_nothing(model, scan, millimetres):
    view = gather_view(read_photo(DATA / "scans" / scan / "front.jpg"))[0]
    tagged = replace(view, focal=focal_pixels(millimetres, view.size))
    plain, fit = (fit_photos(model, [one]).face for one in (view, tagged))
    assert np.abs(model.vertices(fit) - model.vertices(plain)).max() < 0.1


@needs_shared
def test_a_phones_lens_on_real_selfies_stands(model):
    views = [gather_view(read_photo(path))[0] for path in sorted(DATA.glob("zoom/*.jpg"))]
    fits = [fit_photos(model, [replace(view, focal=focal_pixels(28, view.size))]) for view in views]
    assert [fit.views[0].doubted_focal for fit in fits] == [False] * 4


def test_only_the_cropped_photo_of_several_is_overruled(model):
    face, cameras = model.random_face(3), (camera_for(distance=900), camera_for(30, distance=900))
    views = [
        marked_view(model, face, c, focal=c.focal / crop) for c, crop in zip(cameras, (1, 4), strict=True)
    ]
    assert [view.doubted_focal for view in fit_photos(model, views).views] == [False, True]


def test_a_given_focal_length_replaces_exif_and_outlasts_an_update(model):
    camera = camera_for(distance=600)
    view = marked_view(model, model.random_face(4), camera, focal=3 * camera.focal)
    millimetres = camera.focal / focal_pixels(1, view.size)
    fit = fit_photos(model, [view], FitOptions(focal=millimetres))
    for one in (fit, fit_photos(model, [view], start=fit)):
        assert one.views[0].camera.focal == pytest.approx(camera.focal)
        assert (one.focal, one.warning, one.views[0].doubted_focal) == (millimetres, None, False)
    assert focal_pixels(50, (3600, 2400)) == pytest.approx(5000)


def test_a_given_focal_length_that_the_face_contradicts_is_kept_with_a_warning(model):
    view = marked_view(model, model.random_face(3), camera_for(30, distance=1500))
    fit = fit_photos(model, [view], FitOptions(focal=18))
    assert fit.views[0].camera.focal == pytest.approx(focal_pixels(18, view.size))
    assert "18 mm does not suit marked" in fit.warning


@pytest.mark.parametrize("focal", [0, 4.2, -50, 5000, float("nan")])
def test_an_impossible_focal_length_is_refused(focal):
    with pytest.raises(LikenessError, match="35 mm equivalent"):
        FitOptions(focal=focal)


@pytest.mark.parametrize(("distance", "least", "most"), [(300, 180, 320), (2000, 600, 4000)])
def test_a_selfie_is_told_from_a_portrait_of_the_same_framing(model, distance, least, most):
    image = photographed_view(model, model.random_face(5), camera_for(distance=distance)).photo.image
    frame = Image.new("RGB", (432, 576))
    frame.paste(image, (-40, 32))
    (fitted,) = fit_photos(model, [detected_view(frame)]).views
    assert least < np.linalg.norm(fitted.camera.position - head_pivot(model)) < most


def test_photos_of_one_size_share_a_lens_unless_they_contradict_it(model):
    def focals(*distances, seed=6):
        cameras = [camera_for(yaw, distance=mm) for yaw, mm in zip((0, 30), distances, strict=True)]
        views = [photographed_view(model, model.random_face(seed), camera) for camera in cameras]
        return [view.camera.focal for view in fit_photos(model, views).views]

    first, second = focals(900, 900)
    assert first == pytest.approx(second, rel=0.05)
    # A face tells its distance only roughly, and the sixth is at the odds for one lens.
    ratios = [np.divide(*focals(3000, 250, seed=seed)) for seed in (6, 7, 8)]
    assert np.median(ratios) > 2
