from dataclasses import replace

import pytest
from support.faces import camera_for, marked_view, photographed_view

from likeness.engine.fitting.gathering import view_warning
from likeness.engine.fitting.photo_fit import fit_photos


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


def test_only_the_cropped_photo_of_several_is_overruled(model):
    face, cameras = model.random_face(3), (camera_for(distance=900), camera_for(30, distance=900))
    views = [
        marked_view(model, face, c, focal=c.focal / crop) for c, crop in zip(cameras, (1, 4), strict=True)
    ]
    assert [view.doubted_focal for view in fit_photos(model, views).views] == [False, True]
