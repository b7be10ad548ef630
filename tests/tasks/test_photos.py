import bpy
import numpy as np
import pytest
from PIL import Image
from support.portraits import blank_photo, group_photo

from likeness import api
from likeness.engine.landmarks.names import SETS
from likeness.scene.landmarks import landmark_empties, read_view
from likeness.scene.photos.images import forget_photos
from likeness.scene.photos.stand import photo_pixels
from likeness.tasks.landmarks.placing import Placing


@pytest.fixture
def photo(scene, astronaut):
    return api.add_photo(astronaut)


@pytest.fixture
def blank(scene, tmp_path):
    return api.add_photo(blank_photo(tmp_path / "blank.png"), detect=False)


def test_adding_a_photo_places_a_few_empties_on_the_face(photo):
    empties = dict(landmark_empties(photo))
    assert set(empties) == set(SETS["17"])
    assert all(empty.lock_location[2] and empty.location.z == 0 for empty in empties.values())
    assert api.get_landmarks(photo)["nose_tip"] == pytest.approx((224, 126), abs=5)
    view = read_view(photo)
    assert view.detection is not None and not view.landmarks and not view.ignored


def test_moved_empties_count_as_placed_and_hidden_or_deleted_ones_not_at_all(photo):
    empties, chin = dict(landmark_empties(photo)), api.get_landmarks(photo)["chin"]
    empties["chin"].location.y -= 4 / 512
    empties["chin"].name = "renamed"
    empties["nose_tip"].hide_set(True)
    bpy.data.objects.remove(empties["lip_upper"])
    view = read_view(photo)
    assert view.landmarks == {"chin": pytest.approx((chin[0], chin[1] + 4), abs=0.01)}
    assert view.ignored == {"nose_tip", "lip_upper"}
    api.detect_landmarks(photo, landmark_set="68")
    assert read_view(photo).landmarks == view.landmarks
    assert len(photo.children) == 68


def test_an_empty_that_the_artist_named_is_a_landmark_but_only_one_of_each(blank):
    own = bpy.data.objects.new("ear_top_left.004", None)
    own.parent, own.location = blank, (0.25, 0, 0)
    bpy.context.collection.objects.link(own)
    assert api.get_landmarks(blank) == {"ear_top_left": (480, 240)}
    bpy.context.collection.objects.link(own.copy())
    with pytest.raises(api.LikenessError, match="two empties for ear_top_left"):
        api.get_landmarks(blank)


def test_the_largest_face_is_used_and_another_can_be_chosen(scene, astronaut, tmp_path):
    photo = api.add_photo(group_photo(astronaut, tmp_path / "two.png"))
    assert api.get_landmarks(photo)["nose_tip"][0] > 256
    api.set_landmarks(photo, {"nose_tip": (380, 126)})
    assert api.detect_landmarks(photo, face=2) == 2
    assert api.get_landmarks(photo)["nose_tip"][0] < 256
    with pytest.raises(api.LikenessError, match="no face 3"):
        api.detect_landmarks(photo, face=3)


def test_a_photo_without_a_face_offers_placing_by_hand(blank):
    with pytest.raises(api.LikenessError, match=r"No face .* by hand"):
        api.detect_landmarks(blank)


@pytest.mark.parametrize("suffix", [".json", ".csv", ".pts"])
def test_landmarks_come_back_from_a_file(photo, tmp_path, suffix):
    before = api.get_landmarks(photo)
    api.export_landmarks(photo, tmp_path / f"points{suffix}")
    api.import_landmarks(photo, tmp_path / f"points{suffix}")
    view = read_view(photo)
    assert view.detection is None
    np.testing.assert_allclose(
        *([marks[n] for n in SETS["68"]] for marks in (view.landmarks, before)), atol=0.01
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,x,y\nnose_tipp,1,2", "did you mean nose_tip"),
        ("name,x,y\nnose_tip,NaN,2", "not a number"),
        ("name,x,y\nnose_tip,900,2", "outside the 512 × 512 photo"),
        ("name,x,y\n", "no landmarks"),
    ],
)
def test_a_bad_landmark_file_changes_nothing(photo, snapshot, tmp_path, text, message):
    (tmp_path / "bad.csv").write_text(text)
    before = snapshot()
    with pytest.raises(api.LikenessError, match=message):
        api.import_landmarks(photo, tmp_path / "bad.csv")
    assert snapshot() == before


@pytest.mark.parametrize(
    ("keep", "message"), [(None, "does not exist"), (0, "not a picture"), (9000, "damaged")]
)
def test_a_bad_photo_changes_nothing(scene, snapshot, astronaut, tmp_path, keep, message):
    if keep is not None:
        (tmp_path / "bad.png").write_bytes(astronaut.read_bytes()[:keep])
    before = snapshot()
    with pytest.raises(api.LikenessError, match=message):
        api.add_photo(tmp_path / "bad.png")
    assert snapshot() == before


def test_removing_a_photo_leaves_nothing(scene, snapshot, astronaut):
    before = snapshot()
    api.remove_photo(api.add_photo(astronaut))
    assert snapshot() == before


def reference_image(scene, image):
    empty = bpy.data.objects.new("Reference", None)
    empty.empty_display_type, empty.data = "IMAGE", image
    scene.collection.objects.link(empty)
    return empty


def shown_pixels(photo):
    width, height = photo.data.size
    return np.reshape(photo.data.pixels[:], (height, width, 4))[::-1, :, :3] * 255


@pytest.mark.parametrize("way", ["added", "linked", "packed", "relative"])
def test_a_turned_photo_shows_upright_under_its_landmarks(scene, astronaut, tmp_path, way):
    upright = Image.open(astronaut).convert("RGB").crop((100, 0, 356, 220))
    exif = Image.Exif()
    exif[0x112] = 6
    path = tmp_path / "縦 photo.JPG"
    upright.transpose(Image.Transpose.ROTATE_90).save(path, quality=95, exif=exif)
    if way == "relative":
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
        photo = api.add_photo(f"//{path.name}")
    elif way == "added":
        photo = api.add_photo(path)
    else:
        image = bpy.data.images.load(str(path))
        if way == "packed":
            image.pack()
            path.unlink()
        photo = api.adopt_photo(reference_image(scene, image))
    assert np.abs(shown_pixels(photo) - upright).mean() < 4
    assert api.get_landmarks(photo)["nose_tip"] == pytest.approx((124, 126), abs=5)
    forget_photos()
    assert photo_pixels(photo) is photo_pixels(photo)
    assert np.abs(np.subtract(photo_pixels(photo).image, upright, dtype=float)).mean() < 4


def test_an_image_without_a_file_can_be_adopted(scene):
    image = bpy.data.images.new("Painted", 4, 2)
    image.pixels[:4] = 1, 0, 0, 1
    photo = api.adopt_photo(reference_image(scene, image), detect=False)
    assert photo_pixels(photo).image.getpixel((0, 1)) == (255, 0, 0)
    with pytest.raises(api.LikenessError, match="no new reference image"):
        api.adopt_photo(photo)


def test_placing_skips_goes_back_and_resumes(blank):
    first, second, third = SETS["10"][:3]
    placing = Placing(blank, "10")
    placing.place((10, 20))
    placing.skip()
    placing.place((30, 40))
    assert set(api.get_landmarks(blank)) == {first, third}
    placing.back()
    assert placing.current == third
    assert api.get_landmarks(blank) == {first: pytest.approx((10, 20), abs=0.01)}
    assert Placing(blank, "10").current == second


def test_going_back_returns_a_landmark_to_the_detector(photo):
    placing = Placing(photo, "17")
    placing.place((10, 20))
    placing.back()
    assert not read_view(photo).landmarks
