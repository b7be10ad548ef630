import numpy as np
import pytest
from PIL import Image, ImageFilter
from support.shared_data import london_ids, needs_shared

from likeness.engine.errors import LikenessError
from likeness.engine.landmarks.detector import detect_faces, follow_face
from likeness.engine.landmarks.names import IBUG_68
from likeness.engine.landmarks.naming import named_landmarks
from likeness.engine.landmarks.networks import NETWORKS, Detector, Window
from likeness.engine.landmarks.reading import Reading
from likeness.engine.photos import Photo, read_photo
from likeness.tools.downloads import sample_photo

# Model-labelled on an enlargement of the photo.
ASTRONAUT = {
    "pupil_right": (204, 101.5),
    "pupil_left": (247, 104),
    "nose_base": (224, 133.5),
    "chin": (221, 176),
}


@pytest.fixture(scope="module")
def image():
    return read_photo(sample_photo()).image


def found(image):
    (face,) = detect_faces(Photo("photo", image))
    return np.array([named_landmarks(face)[name] for name in ASTRONAUT]) @ (1, 1j)


WANTED = np.array(list(ASTRONAUT.values())) @ (1, 1j)


@pytest.mark.parametrize("degrees", [0, 40, 90, 180, 235])
def test_the_face_is_found_at_any_tilt(image, degrees):
    turned = (WANTED - 256 - 256j) * np.exp(-1j * np.radians(degrees)) + 256 + 256j
    assert np.abs(found(image.rotate(degrees, Image.Resampling.BICUBIC)) - turned).max() < 4


def test_a_small_face_in_a_large_photo_is_found(image):
    scene = Image.new("RGB", (3000, 2000), (90, 120, 90))
    scene.paste(image, (2100, 300))
    assert np.abs(found(scene) - WANTED - 2100 - 300j).max() < 4


@pytest.mark.parametrize("scale", [1.25, 0.45])
def test_a_dim_grey_tilted_face_is_found_beside_a_clear_one(image, scale):
    head = image.crop((130, 10, 330, 250))
    dim = head.convert("L").point(lambda value: 50 + value // 5).rotate(50, Image.Resampling.BICUBIC)
    scene = Image.new("RGB", (1500, 900), (70, 70, 70))
    scene.paste(head.resize((520, 624)), (950, 100))
    scene.paste(dim.resize((int(520 * scale), int(624 * scale))), (60, 60))
    on_the_left = [face.points[:, 0].mean() < 900 for face in detect_faces(Photo("two", scene))]
    assert on_the_left == [scale > 1, scale < 1]


@pytest.mark.parametrize(("black", "tilt"), [(200, 10), (205, -15)])
def test_a_face_that_a_flash_has_washed_out_comes_before_a_small_bystander(image, black, tilt):
    head = image.crop((130, 10, 330, 250))
    from_below = head.transform(head.size, Image.Transform.QUAD, (-30, -30, 10, 250, 190, 250, 230, -30))
    pale = from_below.rotate(tilt).point(lambda value: black + value * (262 - black) / 200).resize((170, 190))
    scene = Image.new("RGB", (1400, 1000), (50, 45, 40))
    scene.paste(pale.filter(ImageFilter.GaussianBlur(1.5)), (300, 400))
    scene.paste(head.resize((90, 108)), (1100, 300))
    assert [face.points[:, 0].mean() < 700 for face in detect_faces(Photo("party", scene))] == [True, False]


def test_a_folder_of_mediapipes_own_files_serves_though_its_far_detector_is_sparse(image, tmp_path):
    for path in NETWORKS.glob("*.tflite"):
        (tmp_path / path.name.replace("dense", "sparse")).write_bytes(path.read_bytes())
    photo = Photo("photo", image)
    assert np.array_equal(detect_faces(photo, Detector(tmp_path))[0].points, detect_faces(photo)[0].points)


def test_damaged_weights_are_named(tmp_path):
    (tmp_path / "face_landmark.tflite").write_bytes((NETWORKS / "face_landmark.tflite").read_bytes()[:5000])
    with pytest.raises(LikenessError, match=r"face_landmark.tflite .* damaged"):
        Detector(tmp_path).network("face_landmark")


def test_all_68_are_named(image):
    assert set(IBUG_68) < set(named_landmarks(detect_faces(Photo("photo", image))[0]))


@pytest.mark.parametrize("name", ["chelsea.png", "coins.png"])
def test_a_cat_or_coins_are_no_face(name):
    assert detect_faces(read_photo(sample_photo(name))) == []


@pytest.mark.parametrize("size", [(1, 1), (3, 900), (2000, 2)])
def test_slivers_of_photos_hold_no_face(size):
    assert detect_faces(Photo("photo", Image.new("RGB", size, "grey"))) == []


def test_a_face_is_followed_until_it_is_gone(image):
    (face,) = detect_faces(Photo("photo", image))
    followed = follow_face(Photo("next", image.rotate(0, translate=(9, 5))), face)
    assert (followed.points - face.points).mean(0)[:2] == pytest.approx([9, 5], abs=1)
    assert follow_face(Photo("empty", Image.new("RGB", image.size, "grey")), face) is None


def test_missing_weights_are_named(image, tmp_path):
    with pytest.raises(LikenessError, match=r"tflite is missing .* by hand"):
        detect_faces(Photo("photo", image), Detector(tmp_path))


@pytest.mark.parametrize("window", [Window(300 + 200j, 80, 0.7), Window(280 + 190j, 500, -2.0, True)])
def test_a_window_cuts_what_it_maps(window):
    ramps = Image.fromarray(
        np.dstack([*np.indices((512, 512))[::-1] // 2, np.zeros((512, 512))]).astype(np.uint8)
    )
    place = window.to_picture(np.array([20.5, 40.5]) / 64)
    assert np.array(window.cut(ramps, 64))[40, 20, :2] * 2.0 + 1 == pytest.approx(
        [place.real, place.imag], abs=2
    )
    assert window.from_picture(place) * 64 == pytest.approx([20.5, 40.5])


def test_the_outline_lies_on_the_silhouette(model):
    from scipy.ndimage import distance_transform_edt, map_coordinates

    from likeness.engine.appearance.shading import shade
    from likeness.engine.geometry.camera import orbit_camera
    from likeness.engine.srgb import to_srgb

    raster, colours = shade(
        model, model.mean, orbit_camera(600, 90, span=360, target=(0, -20, 20)), (600, 600)
    )
    photo = Photo("profile", Image.fromarray(to_srgb(raster.paint(colours, np.array([0.3, 0.5, 0.8])))))
    outline = Reading(photo).outline(Window(300 + 300j, 600))
    signed = distance_transform_edt(~raster.mask) - distance_transform_edt(raster.mask)
    assert outline.sharp.mean() > 0.7
    assert (
        np.median(np.abs(map_coordinates(signed, outline.points[outline.sharp, ::-1].T - 0.5, order=1))) < 0.5
    )


@needs_shared
def test_detected_landmarks_meet_those_of_people_kept_aside():
    from likeness.benchmarks.fitting.photos import detection_error

    assert np.mean([detection_error(person) for person in london_ids()[::3]]) < 0.017
