import numpy as np
import pytest
from PIL import Image, ImageOps
from support.faces import camera_for, detected_view

from likeness.engine.landmarks.networks import Detector
from likeness.engine.landmarks.parts import (
    BACKGROUND,
    CLOTHES,
    FACE,
    HAIR,
    find_parts,
    window_from_camera,
    window_from_detection,
)
from likeness.engine.landmarks.snapping import snap_to_colours
from likeness.engine.photos import Photo, read_photo
from likeness.tools.downloads import sample_photo

# Pixels of the astronaut, whom the network never saw.
PLACES = {(225, 35): HAIR, (168, 85): HAIR, (225, 118): FACE, (330, 60): BACKGROUND, (150, 250): CLOTHES}


@pytest.fixture(scope="module")
def view():
    return detected_view(read_photo(sample_photo()).image)


def kinds_at(found, places=PLACES):
    return found.at(np.array(list(places), float)).argmax(1).tolist()


@pytest.mark.parametrize("change", [Image.Image.copy, lambda image: ImageOps.grayscale(image).convert("RGB")])
def test_the_parts_of_a_real_photo(view, change):
    found = find_parts(Photo("", change(view.photo.image)), window_from_detection(view.detection))
    assert kinds_at(found) == list(PLACES.values())
    assert not found.probabilities[0].any(), "the window's top is beyond the photo"
    assert found.probabilities[60:].sum(2) == pytest.approx(1, abs=1e-4)


def test_a_tilted_photo_gives_the_same_parts(view):
    tilted = detected_view(view.photo.image.rotate(90))
    found = find_parts(tilted.photo, window_from_detection(tilted.detection))
    assert kinds_at(found, [(y, 512 - x) for x, y in PLACES]) == list(PLACES.values())


def test_it_does_without_the_person_segmenter(view, tmp_path):
    found = find_parts(view.photo, window_from_detection(view.detection), Detector(tmp_path))
    assert kinds_at(found)[:3] == list(PLACES.values())[:3]


@pytest.mark.parametrize("yaw", [0, 50, -90])
def test_the_window_is_upright_and_as_wide_at_any_yaw(yaw):
    camera = camera_for(yaw, roll=25)
    ends = camera.project(np.array([[0.0, 54, 0], [0, -74, 0]])) @ (1, 1j)
    expected = np.array([[0.5, 0.375], [0.5, 0.625]])
    assert window_from_camera(camera).from_picture(ends) == pytest.approx(expected, abs=0.003)


def test_a_blurred_border_snaps_to_an_edge_and_stays_without_one():
    right = np.tile(np.clip((np.arange(64, dtype=np.float32) - 32) / 16 + 0.5, 0, 1), (64, 1))
    shares, pixels = np.array([1 - right, right]), np.full((64, 64, 3), (200, 150, 120), np.uint8)
    assert (snap_to_colours(shares, Image.fromarray(pixels), 10)[1, 32] > 0.5).argmax() in (32, 33)
    pixels[:, 36:] = 40, 30, 25
    snapped = snap_to_colours(shares, Image.fromarray(pixels), 10)[1, 32]
    assert snapped[35] < 0.1
    assert snapped[36] > 0.9
