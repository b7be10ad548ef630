from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageOps
from support.faces import camera_for, detected_view

from likeness.engine.errors import LikenessError
from likeness.engine.fitting.photo_fit import fit_photos
from likeness.engine.landmarks import fovea, reader, reading
from likeness.engine.landmarks.parts import Part, find_parts, window_from_camera, window_from_detection
from likeness.engine.photos import Photo, read_photo
from likeness.tools.downloads import sample_photo

# Pixels of the astronaut, whom the network never saw.
PLACES = {
    (225, 35): Part.HAIR,
    (168, 85): Part.HAIR,
    (225, 118): Part.SKIN,
    (330, 60): Part.BACKGROUND,
    (150, 250): Part.CLOTHES,
    (203, 101): Part.EYES,
    (224, 144): Part.TEETH,
}


@pytest.fixture(scope="module")
def view():
    return detected_view(read_photo(sample_photo()).image)


def kinds_at(found, places=PLACES):
    return found.at(np.array(list(places), float)).argmax(1).tolist()


@pytest.mark.parametrize("change", [Image.Image.copy, lambda image: ImageOps.grayscale(image).convert("RGB")])
def test_the_parts_of_a_real_photo(view, change):
    found = find_parts(Photo("", change(view.photo.image)), window_from_detection(view.detection))
    assert kinds_at(found) == list(PLACES.values())
    everything = found.share(*Part)
    assert not everything[0].any(), "the window's top is beyond the photo"
    assert everything[200:] == pytest.approx(1, abs=1e-3)
    assert found.female > 0.8 and 30 < found.age < 58
    assert max(found.glasses, found.headwear, found.tied, found.hair_kinds["bald"]) < 0.3


def test_the_maps_and_the_points_agree(view):
    found = view.reading.parts()
    cells = np.random.default_rng(0).integers(200, 400, (300, 2))
    pixels = found.window.to_picture((cells + 0.5) / 512)
    hair = found.at(np.column_stack([pixels.real, pixels.imag]))[:, Part.HAIR]
    assert hair == pytest.approx(found.share(Part.HAIR)[cells[:, 1], cells[:, 0]], abs=0.03)
    assert hair.max() > 0.9


def test_a_drawn_frame_is_found_to_the_millimetre(view):
    drawn = Image.new("L", view.photo.size)
    pupils = view.detection.points[[468, 473], :2].tolist()
    for pupil in pupils:
        ImageDraw.Draw(drawn).circle(pupil, 17, outline=255, width=2)
    ImageDraw.Draw(drawn).line([pupils[0][0] + 16, pupils[0][1], pupils[1][0] - 16, pupils[1][1]], 255, 2)
    image = Image.composite(Image.new("RGB", drawn.size, (30, 20, 20)), view.photo.image, drawn)
    found = find_parts(Photo("", image), window_from_detection(view.detection))
    assert found.glasses > 0.5
    assert found.at(np.argwhere(drawn)[:, ::-1] + 0.5)[:, Part.GLASSES].mean() > 0.6
    assert found.at(np.array(pupils) + np.array([0, 11]))[:, Part.GLASSES].max() < 0.1
    assert view.reading.parts().share(Part.GLASSES).max() < 0.3


def test_the_network_runs_once_for_the_covers_and_for_any_camera_like_the_fitted_one(
    model, view, monkeypatch
):
    calls = []
    monkeypatch.setattr(reading, "find_parts", lambda *given: calls.append(given) or find_parts(*given))
    read = reading.Reading(view.photo, face=view.detection)
    read.visibility(view.detection, None)
    camera = fit_photos(model, [replace(view, reading=read)]).views[0].camera
    assert read.parts(camera) is read.parts()
    assert len(calls) == 1
    assert read.parts(camera.cropped(np.array([60, 0]), 1)) is not read.parts()


def test_the_view_shows_the_whole_window_and_gives_it_back():
    places = np.linspace(0, 1, 11)
    assert fovea.to_view(fovea.to_window(places)) == pytest.approx(places, abs=1e-5)
    slope = np.tile(fovea.centres(512).astype(np.float32), (512, 1))
    assert fovea.flattened(fovea.magnified(slope, 320), 512) == pytest.approx(slope, abs=0.003)


def test_a_tilted_photo_gives_the_same_parts(view):
    tilted = detected_view(view.photo.image.rotate(90))
    found = find_parts(tilted.photo, window_from_detection(tilted.detection))
    assert kinds_at(found, [(y, 512 - x) for x, y in PLACES]) == list(PLACES.values())


def test_damaged_weights_are_named(tmp_path, monkeypatch):
    (tmp_path / "reader.onnx").write_bytes(reader.PATH.read_bytes()[:1000])
    monkeypatch.setattr(reader, "PATH", tmp_path / "reader.onnx")
    with pytest.raises(LikenessError, match="install Likeness again"):
        reader.load_reader.__wrapped__()


@pytest.mark.parametrize("yaw", [0, 50, -90])
def test_the_window_is_upright_and_as_wide_at_any_yaw(yaw):
    camera = camera_for(yaw, roll=25)
    ends = camera.project(np.array([[0.0, 54, 0], [0, -74, 0]])) @ (1, 1j)
    expected = np.array([[0.5, 0.375], [0.5, 0.625]])
    assert window_from_camera(camera).from_picture(ends) == pytest.approx(expected, abs=0.003)
