import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageOps
from support.faces import camera_for, detected_view, expressing, photographed_view
from support.shared_data import DATA, london_ids, needs_shared

from likeness.benchmarks.landmarks import alarms, hidden
from likeness.engine.fitting.views import with_visibility
from likeness.engine.landmarks.naming import named_landmarks
from likeness.engine.landmarks.visibility import describe_unseen, face_visibility, is_masked
from likeness.engine.photos import read_photo
from likeness.tools.downloads import sample_photo


@pytest.fixture(scope="module")
def whole():
    return detected_view(read_photo(sample_photo()).image)


@pytest.fixture(scope="module")
def marks(whole):
    return named_landmarks(whole.detection)


def test_a_plain_photo_hides_nothing(whole):
    view = with_visibility(whole)
    assert view.visibility.seen.all()
    assert view.usable_pixels() is None
    assert view.seen_landmarks == view.all_landmarks


@pytest.mark.parametrize(
    ("kind", "part", "cause", "shown"),
    [
        ("chin cut", "chin", "outside", "mouth"),
        ("side cut", "left cheek", "outside", "right eye"),
        ("face mask", "mouth", "covered", "left eye"),
        ("dark glasses", "right eye", "covered", "mouth"),
        ("hand", "mouth", "covered", "right eye"),
    ],
)
def test_what_is_hidden_is_named(whole, marks, kind, part, cause, shown):
    parts = with_visibility(detected_view(hidden(whole.photo.image, marks, kind))).visibility.unseen_parts
    assert parts[part] == cause
    assert shown not in parts


@pytest.mark.parametrize("degrees", [0, 90, 215])
def test_the_covers_pixels_are_left_out_at_any_tilt(whole, marks, degrees):
    covered = hidden(whole.photo.image, marks, "face mask")
    drawn = Image.fromarray((np.asarray(covered) != whole.photo.image).any(2)).rotate(degrees)
    usable = with_visibility(detected_view(covered.rotate(degrees, Image.Resampling.BICUBIC))).usable_pixels()
    assert is_masked(usable, np.argwhere(drawn)[:, ::-1] / drawn.size).mean() > 0.98
    assert (np.asarray(usable) < 128).mean() < 2.5 * np.mean(drawn)


def test_an_artists_mask_of_any_size_hides_the_points_under_it(whole, marks):
    mask = Image.new("L", (128, 128), 255)
    ImageDraw.Draw(mask).circle(np.divide(marks["pupil_left"], 4).tolist(), 3, 0)
    visibility = face_visibility(whole.photo, whole.detection, mask)
    assert visibility.unseen_parts == {"left eye": "masked"}
    assert "pupil_left" in visibility.unseen_landmarks
    assert "pupil_right" not in visibility.unseen_landmarks


@pytest.mark.parametrize("look", ["glasses", "shadow", "lipstick"])
def test_clear_glasses_shadows_and_make_up_are_no_cover(whole, marks, look):
    image = whole.photo.image.copy()
    draw = ImageDraw.Draw(image, "RGBA")
    if look == "glasses":
        for pupil in ("pupil_left", "pupil_right"):
            draw.circle(list(marks[pupil]), 17, outline=(20, 15, 15), width=2)
    elif look == "shadow":
        draw.rectangle((0, 0, marks["nose_tip"][0], image.height), (0, 0, 0, 150))
    else:
        draw.polygon(
            whole.detection.points[[61, 37, 267, 291, 314, 84], :2].ravel().tolist(), (170, 0, 30, 110)
        )
    assert not alarms(detected_view(image))


def test_greyscale_shut_eyes_and_an_open_mouth_are_no_cover(model, whole):
    assert not alarms(detected_view(ImageOps.grayscale(whole.photo.image).convert("RGB")))
    face = expressing(model, model.random_face(3), eyeBlink=1.0, jawOpen=0.8)
    assert not alarms(photographed_view(model, face, camera_for(20)))


def test_unseen_parts_are_put_in_words():
    assert describe_unseen({"chin": "outside"}) == "the chin is outside the picture"
    parts = {"left eye": "covered", "right eye": "covered", "nose": "masked", "mouth": "masked"}
    assert describe_unseen(parts) == "the nose and mouth are masked and the eyes are covered"


@needs_shared
@pytest.mark.slow
def test_people_left_out_of_the_training_raise_no_alarm():
    people, names = [one for one in london_ids() if int(one) % 4 == 0], ("smile", "left_3quarter")
    paths = [DATA / "london" / person / f"{name}.jpg" for person in people for name in names]
    assert [path for path in paths if alarms(detected_view(read_photo(path).image))] == []
