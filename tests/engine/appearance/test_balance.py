import numpy as np
import pytest
from PIL import Image, ImageOps
from support.shared_data import SHARED, needs_shared

from likeness.engine.appearance.balance import Grade, balanced, cast_factors
from likeness.engine.appearance.eyes.look import is_underexposed
from likeness.engine.appearance.light import LUMINANCE
from likeness.engine.appearance.shots import Shot
from likeness.engine.errors import LikenessError
from likeness.engine.landmarks.detector import detect_faces
from likeness.engine.landmarks.reading import Reading
from likeness.engine.photos import Photo, read_photo
from likeness.engine.srgb import TO_LINEAR, to_srgb
from likeness.tools.downloads import sample_photo


@pytest.fixture(scope="module")
def astronaut():
    return read_photo(sample_photo()).image


def lit(image, factors):
    return Image.fromarray(to_srgb(TO_LINEAR[np.asarray(image)] * factors))


def read(image):
    photo = Photo("photo", image)
    return Reading(photo, face=next(iter(detect_faces(photo)), None))


def skin_hue(image):
    """Log red and blue over green, of a cheek after balancing."""
    reading = read(image)
    x, y = reading.face.points[205, :2].astype(int)
    cheek = TO_LINEAR[np.asarray(balanced(reading).photo.image)[y - 4 : y + 4, x - 4 : x + 4]].mean((0, 1))
    return np.log(cheek[[0, 2]] / cheek[1])


@pytest.mark.parametrize("hue", [(0.6, 0.15), (-0.4, -0.05)])
def test_four_fifths_of_a_strong_cast_are_removed(astronaut, hue):
    cast = cast_factors(np.array(hue))
    left = skin_hue(lit(astronaut, cast / cast.max())) - skin_hue(astronaut)
    assert np.abs(left).max() < 0.2 * np.abs(np.log(cast / cast[1])).max()


def test_a_toned_print_becomes_grey_and_a_colour_photo_does_not(astronaut):
    sepia = ImageOps.colorize(astronaut.convert("L"), "#201005", "#fff0d0", "#a07850")
    assert np.ptp(np.asarray(balanced(read(sepia)).photo.image), axis=2).max() == 0
    assert skin_hue(astronaut)[0] > 0.2


def test_a_picture_without_a_face_stays_as_it_is():
    reading = read(Image.new("RGB", (64, 64), "orange"))
    assert balanced(reading).photo is reading.photo


@needs_shared
@pytest.mark.parametrize("name", ["face_mask", "dark_glasses", "chin_cut"])
def test_what_covers_a_face_is_no_cast(name):
    cast = balanced(read(read_photo(SHARED / "cases" / f"{name}.jpg").image)).cast
    assert np.abs(np.log(cast)).max() < 0.05


def test_a_dark_photo_is_underexposed_and_a_dark_face_is_not(astronaut):
    def judged(image):
        return is_underexposed(Shot(Reading(Photo("photo", image)), None, None))

    dark_face = astronaut.copy()
    dark_face.paste(lit(astronaut.crop((160, 40, 290, 200)), 0.1), (160, 40))
    assert judged(lit(astronaut, 0.15))
    assert not judged(dark_face)


def test_a_grade_changes_what_it_names():
    assert Grade(exposure=1).factors() == pytest.approx([2, 2, 2])
    warm, magenta = Grade(warmth=1).factors(), Grade(tint=1).factors()
    assert warm[0] > warm[1] > warm[2] and magenta[1] < min(magenta[0], magenta[2])
    assert [warm @ LUMINANCE, magenta @ LUMINANCE] == pytest.approx([1, 1])


@pytest.mark.parametrize("grade", [Grade(exposure=4), Grade(warmth=np.nan), Grade(tint="much")])
def test_a_bad_grade_is_refused(grade):
    with pytest.raises(LikenessError, match="cannot be"):
        grade.factors()
