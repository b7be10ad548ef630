"""What a photo does not show must not shape the head."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageDraw
from support.faces import detected_view, expressing, identity_distance, key, photographed_view

from likeness.benchmarks.landmarks import HIDINGS, hidden
from likeness.engine.errors import LikenessError
from likeness.engine.fitting.gathering import view_warning
from likeness.engine.fitting.photo_fit import fit_photos
from likeness.engine.fitting.report import fit_report
from likeness.engine.fitting.unseen import unseen_keys
from likeness.engine.landmarks.naming import named_landmarks
from likeness.engine.landmarks.visibility import Visibility


@pytest.fixture(scope="module")
def whole(model):
    return photographed_view(model, model.random_face(11), look=1)


@pytest.fixture(scope="module")
def whole_fit(model, whole):
    return fit_photos(model, [whole])


def hiding(view, kind):
    return detected_view(hidden(view.photo.image, named_landmarks(view.detection), kind))


def mask_below(view, name):
    mask = Image.new("L", view.size, 255)
    ImageDraw.Draw(mask).rectangle((0, named_landmarks(view.detection)[name][1], *view.size), 0)
    return mask


def test_a_whole_face_is_fitted_as_if_nothing_were_looked_for(model, whole, whole_fit):
    trusting = fit_photos(model, [replace(whole, visibility=Visibility())])
    assert np.array_equal(trusting.face.identity, whole_fit.face.identity)
    assert view_warning(whole_fit.views[0]) is None


@pytest.mark.parametrize("kind", HIDINGS)
def test_a_hidden_part_invents_no_expression_and_is_reported(model, whole, kind):
    fit = fit_photos(model, [hiding(whole, kind)])
    assert fit.face.expression.max() < 0.3
    assert ("outside the picture" if "cut" in kind else "covered") in view_warning(fit.views[0])
    assert fit_report(model, fit)["views"][0]["unseen"] == fit.views[0].unseen != {}


@pytest.mark.parametrize("kind", ["chin cut", "side cut", "dark glasses"])
def test_leaving_a_part_out_beats_believing_the_detector_there(model, whole, whole_fit, kind):
    """Not for a face mask, which hides so much that either face is mostly a guess."""
    view = hiding(whole, kind)
    careful, trusting = (
        identity_distance(model, fit_photos(model, [v]).face, whole_fit.face)
        for v in (view, replace(view, visibility=Visibility()))
    )
    assert careful < 0.8 * trusting


def test_a_masked_smile_rests_also_in_a_refit(model):
    view = photographed_view(model, expressing(model, model.random_face(11), mouthSmile=0.9), look=1)
    smiling, masked = fit_photos(model, [view]), replace(view, mask=mask_below(view, "nose_tip"))
    assert key(model, smiling.face, "mouthSmileLeft") > 0.4
    for start in (None, smiling):
        assert key(model, fit_photos(model, [masked], start=start).face, "mouthSmileLeft") < 1e-6


def test_what_lies_under_a_mask_does_not_matter(model, whole):
    mask = mask_below(whole, "nose_bridge_lower")
    faces = [fit_photos(model, [replace(view, mask=mask)]).face for view in (whole, hiding(whole, "hand"))]
    assert identity_distance(model, *faces) < 0.25


def test_another_photo_supplies_the_hidden_part(model, whole, whole_fit):
    masked = hiding(whole, "face mask")
    alone, both = (fit_photos(model, views).face for views in ([masked], [masked, whole]))
    assert identity_distance(model, both, whole_fit.face) < 0.5 * identity_distance(
        model, alone, whole_fit.face
    )


def test_a_landmark_placed_on_a_hidden_part_counts(model, whole):
    masked = replace(whole, mask=mask_below(whole, "lip_lower"))
    x, y = fit_photos(model, [masked]).views[0].landmarks["chin"]
    (view,) = fit_photos(model, [replace(masked, landmarks={"chin": (x, y + 10)})]).views
    assert view.misses["chin"] < 3


def test_a_face_that_is_all_masked_is_refused(model, whole):
    with pytest.raises(LikenessError, match=r"almost all of the face is hidden; .* by hand"):
        fit_photos(model, [replace(whole, mask=Image.new("L", (4, 4)))])


def test_only_the_keys_of_unseen_parts_rest():
    names = ("eyeBlinkLeft", "eyeBlinkRight", "browInnerUp", "mouthSmileRight", "jawOpen", "jawForward")
    assert unseen_keys(names, ["left eye"]).tolist() == [True, False, True, False, False, False]
    assert unseen_keys(names, ["chin"]).tolist() == [False, False, False, False, False, True]
    assert not unseen_keys(names, []).any()
