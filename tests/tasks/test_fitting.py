import math

import bpy
import numpy as np
import pytest
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Vector
from PIL import Image
from support.portraits import SIZE, blank_photo, known_landmarks
from support.shared_data import DATA, needs_shared

from likeness import api
from likeness.engine.fitting.head_regions import Region, head_regions
from likeness.engine.landmarks.names import mirrored
from likeness.scene.base.keys import head_unit, head_vertices
from likeness.scene.base.units import to_scene
from likeness.scene.fitting import is_out_of_date, refinement_of
from likeness.scene.landmarks import landmark_empties
from likeness.scene.models.head import head_model, read_face
from likeness.scene.models.shapes import neutral_vertices
from likeness.scene.photos.pins import empty_pixel
from likeness.scene.photos.stand import photo_size, read_camera
from likeness.tasks.fitting.correcting import add_pin, move_dot
from likeness.tasks.fitting.live import LiveRefit, refit
from likeness.tasks.fitting.reports import fit_warnings


@pytest.fixture
def picture(scene, tmp_path):
    return blank_photo(tmp_path / "person.png")


@pytest.fixture
def marks(model):
    return known_landmarks(model)


@pytest.fixture
def fitted(picture, marks):
    return api.fit(picture, marks)


def rendered_at(point):
    scene = bpy.context.scene
    bpy.context.view_layer.update()
    x, y, _ = world_to_camera_view(scene, scene.camera, Vector(point))
    return x * scene.render.resolution_x, (1 - y) * scene.render.resolution_y


def assert_overlays(head, model, marks):
    """Blender's own projection puts the empties, and the head's landmarks, on the photo's pixels."""
    bpy.context.view_layer.update()
    for name, empty in landmark_empties(api.find_photos(head)[0]):
        assert rendered_at(empty.matrix_world.translation) == pytest.approx(marks[name], abs=0.05)
    points = to_scene(model.landmark_points(*marks).on(head_vertices(head)), head_unit(head))
    seen = [rendered_at(head.matrix_world @ Vector(point)) for point in points]
    assert np.linalg.norm(np.subtract(seen, list(marks.values())), axis=1).mean() < 1.5


@pytest.mark.parametrize("unit_scale", [1.0, 0.001])
def test_the_head_overlays_the_photo_through_its_camera(scene, model, picture, marks, unit_scale):
    scene.unit_settings.scale_length = unit_scale
    head = api.fit(picture, marks)
    assert head.matrix_basis.is_identity
    assert_overlays(head, model, marks)
    assert 0.22 < head.dimensions.z * unit_scale < 0.33


def test_reconstructing_again_updates_the_head_and_keeps_the_artists_work(fitted, model):
    fitted.name, fitted.location, fitted.rotation_euler = "Hero", (1, 2, 3), (0.3, 0, 1)
    fitted.data.materials[0] = own = bpy.data.materials.new("Own")
    fitted.modifiers.new("Smooth", "SUBSURF").show_viewport = False
    api.set_sliders(fitted, {"weight": 1})
    other = known_landmarks(model, seed=8, yaw=-15)
    api.set_landmarks(api.find_photos(fitted)[0], other)
    assert api.reconstruct(fitted) == fitted
    assert api.find_heads() == [fitted]
    assert fitted.data.materials[0] == own and "Smooth" in fitted.modifiers
    assert api.get_sliders(fitted)["weight"] == 0
    assert_overlays(fitted, model, other)


def test_files_and_scene_give_the_same_head(fitted, picture, marks):
    api.add_photo(picture, landmarks=marks)
    second = api.reconstruct()
    assert second != fitted
    np.testing.assert_allclose(read_face(second).identity, read_face(fitted).identity, atol=0.01)
    assert [len(api.find_photos(head)) for head in (fitted, second, None)] == [1, 1, 0]
    with pytest.raises(api.LikenessError, match="different heads"):
        api.reconstruct(api.find_photos(fitted) + api.find_photos(second))


def test_each_view_gets_a_camera_and_one_that_fails_is_reported(model, picture):
    views = [known_landmarks(model, yaw=yaw) for yaw in (0, 30)]
    head = api.fit([picture] * 3, [*views, None])
    front, side, empty = api.get_report(head)["views"]
    assert side["camera"]["yaw"] - front["camera"]["yaw"] == pytest.approx(30, abs=3)
    assert not empty["fitted"]
    assert "was left out" in fit_warnings(head)[0]


def test_a_misplaced_landmark_is_shown_by_name(picture, marks):
    x, y = marks["nose_tip"]
    head = api.fit(picture, marks | {"nose_tip": (x + 45, y - 30)})
    assert [name for name, empty in landmark_empties(api.find_photos(head)[0]) if empty.show_name] == [
        "nose_tip"
    ]


def test_a_live_step_follows_the_dragged_landmark(fitted, marks):
    (photo,) = api.find_photos(fitted)
    before = api.get_report(fitted)["views"][0]["landmarks_px"]["mouth_corner_left"]
    x, y = marks["mouth_corner_left"]
    api.set_landmarks(photo, {"mouth_corner_left": (x + 3, y)})
    assert is_out_of_date(photo)
    refit(fitted)
    assert not is_out_of_date(photo)
    assert api.get_report(fitted)["views"][0]["landmarks_px"]["mouth_corner_left"][0] > before[0] + 0.5


def test_the_local_correction_goes_into_the_detail_key(picture, marks):
    x, y = marks["nose_tip"]
    head = api.fit(picture, marks | {"nose_tip": (x + 2, y)}, method="dcdm+rbf")
    assert api.get_sliders(head)["Detail"] == 1 and np.abs(read_face(head).detail).max() > 0.1
    api.reconstruct(head, method="srsd")
    assert read_face(head).detail is None


def test_a_photo_alone_is_enough_and_neutral_drops_the_smile(scene, astronaut, tmp_path):
    head = api.fit(astronaut)
    assert api.get_sliders(head)["mouthSmileLeft"] > 0.3
    api.reconstruct(head, neutral=True)
    assert not read_face(head).expression.any()
    api.save_preview(head, tmp_path / "preview.png")
    width, height = Image.open(tmp_path / "preview.png").size
    assert width == 3 * height


FAULTS = {
    "too few": lambda marks: dict(list(marks.items())[:3]),
    "one line": lambda marks: {name: (x, x / 2) for name, (x, _) in marks.items()},
    "NaN": lambda marks: marks | {"chin": (math.nan, 3)},
    "unknown landmark": lambda marks: marks | {"antenna": (3, 3)},
    "outside": lambda marks: marks | {"chin": (300, 481)},
    "left and right are swapped": lambda marks: {mirrored(name): point for name, point in marks.items()},
    "y axis is flipped": lambda marks: {name: (x, SIZE[1] - y) for name, (x, y) in marks.items()},
    "in pixels": lambda marks: {name: (x / SIZE[0], y / SIZE[1]) for name, (x, y) in marks.items()},
}


@pytest.mark.parametrize("message", FAULTS)
def test_bad_landmarks_are_named_and_change_nothing(picture, marks, snapshot, message):
    before = snapshot()
    with pytest.raises(api.LikenessError, match=message):
        api.fit(picture, FAULTS[message](marks))
    assert snapshot() == before


def test_a_failed_reconstruct_keeps_the_head(fitted, marks, snapshot):
    api.set_landmarks(api.find_photos(fitted)[0], FAULTS["left and right are swapped"](marks))
    before = snapshot()
    with pytest.raises(api.LikenessError, match="swapped"):
        api.reconstruct(fitted)
    assert snapshot() == before


@pytest.mark.parametrize(
    "option", [{"method": "best"}, {"eta": -1}, {"eta": math.nan}, {"age": 400}, {"sex": "x"}]
)
def test_bad_options_are_refused(picture, marks, option):
    with pytest.raises(api.LikenessError, match=next(iter(option))):
        api.fit(picture, marks, **option)


def test_a_texture_that_fails_leaves_no_head(scene, marks, snapshot, tmp_path):
    Image.new("RGB", SIZE, "white").save(tmp_path / "burnt.png")
    before = snapshot(), scene.render.resolution_x
    with pytest.raises(api.LikenessError):
        api.fit(tmp_path / "burnt.png", marks, texture=True)
    assert (snapshot(), scene.render.resolution_x) == before
    assert api.fit(tmp_path / "burnt.png", marks)


@pytest.mark.slow
def test_every_kind_of_file_gives_the_same_head(scene, model, astronaut, tmp_path):
    clean, turned = Image.open(astronaut).convert("RGB"), Image.Exif()
    turned[0x112] = 8
    files = {
        "turned.webp": (clean.transpose(Image.Transpose.ROTATE_270), {"exif": turned, "quality": 95}),
        "print.tif": (clean.convert("CMYK"), {}),
        "web.avif": (clean, {"quality": 95, "speed": 10}),
        "fifty megapixels.jpg": (clean.resize((7168, 7168), Image.Resampling.BICUBIC), {"quality": 90}),
    }
    expected = model.landmarks.on(head_vertices(api.fit(astronaut, neutral=True)))
    own_features = np.linalg.norm(expected - model.landmarks.on(model.mean), axis=1).mean()
    for name, (image, options) in files.items():
        image.save(tmp_path / name, **options)
        found = model.landmarks.on(head_vertices(api.fit(tmp_path / name, neutral=True)))
        assert np.linalg.norm(found - expected, axis=1).mean() < own_features / 3, name


def test_a_detected_face_is_refined_unless_that_is_declined_or_impossible(scene, astronaut, tmp_path):
    def detail(photo, **options):
        return api.get_sliders(api.fit(photo, **options)).get("Detail", 0)

    assert detail(astronaut) == 1
    assert detail(astronaut, refine=False) == detail(astronaut, method="srsd") == 0
    Image.open(astronaut).reduce(3).save(tmp_path / "tiny.png")
    assert detail(tmp_path / "tiny.png") == 0
    with pytest.raises(api.LikenessError):
        api.fit(tmp_path / "tiny.png", refine=True)


EDITS = {"age": 1.2, "pc3": 2.0, "mouthSmileLeft": 0.9, "jawOpen": 0.25}


@pytest.fixture
def edited(scene, astronaut):
    head = api.fit(astronaut)
    api.set_sliders(head, EDITS)
    return head


def nudge(photo, name, pixels):
    empty = dict(landmark_empties(photo))[name]
    before = empty.location.copy()
    empty.location.x += pixels / 512
    return empty, before


def test_a_cancelled_drag_changes_nothing(edited, snapshot):
    (photo,), live = api.find_photos(edited), LiveRefit()
    for _ in range(2):  # the second time, after a drag that was confirmed and a slider that was moved
        before, vertices = snapshot(), head_vertices(edited)
        empty, start = nudge(photo, "mouth_corner_left", 2)
        live.follow(edited)
        nudge(photo, "mouth_corner_left", 40)
        live.follow(edited)
        assert np.abs(head_vertices(edited) - vertices).max() > 0.05
        empty.location = start
        live.follow(edited)
        assert snapshot() == before
        np.testing.assert_array_equal(head_vertices(edited), vertices)
        nudge(photo, "chin", 1)
        live.follow(edited)
        api.set_sliders(edited, {"weight": 0.5})


def test_a_live_step_keeps_the_edits_and_what_refine_found(edited):
    (photo,), before, refined = api.find_photos(edited), read_face(edited), refinement_of(edited)
    nudge(photo, "nose_tip", 0.01)  # too little to count as moved
    refit(edited)
    sliders = api.get_sliders(edited)
    assert {name: sliders[name] for name in EDITS} == pytest.approx(EDITS, abs=0.2)
    assert sliders["age"] == pytest.approx(1.2) and sliders["jawOpen"] == 0.25
    features = head_regions(head_model(edited)).free == 0  # elsewhere the detail holds ears and neck still
    np.testing.assert_allclose(read_face(edited).detail[features], before.detail[features], atol=0.002)
    lost = (before.identity - read_face(edited).identity) @ refined / (refined @ refined)
    assert abs(lost) < 0.25, lost  # 1 if the step returned to what the landmarks alone give


@pytest.mark.parametrize("again", [api.refine, lambda head: api.reconstruct(head, keep_edits=True)])
def test_edits_stay_on_top_of_a_new_fit_and_do_not_steer_it(scene, astronaut, model, again):
    plain, changed = (api.fit(astronaut, refine=False) for _ in range(2))
    api.set_sliders(changed, EDITS)
    api.symmetrise(changed)
    edit = neutral_vertices(changed, model) - neutral_vertices(plain, model)
    pose = read_face(changed).expression
    for head in (plain, changed):
        nudge(api.find_photos(head)[0], "chin", 3)
        again(head)
    found = neutral_vertices(changed, model) - neutral_vertices(plain, model)
    np.testing.assert_allclose(found, edit, atol=0.05)
    np.testing.assert_array_equal(read_face(changed).expression, pose)


def test_a_deleted_camera_comes_back_and_a_lost_image_costs_only_its_photo(model, picture):
    head = api.fit([picture] * 3, [known_landmarks(model, yaw=yaw) for yaw in (0, 30, -30)])
    _, side, third = api.find_photos(head)
    camera = api.get_report(head)["views"][1]["camera"]
    bpy.data.objects.remove(side.parent)
    assert api.get_report(head)["views"][1]["camera"]["yaw"] == pytest.approx(camera["yaw"], abs=1e-3)
    third.data = None
    views = api.get_report(api.reconstruct(head))["views"]
    assert side.parent.parent == head and views[1]["camera"]["yaw"] == pytest.approx(camera["yaw"], abs=3)
    assert [view["fitted"] for view in views] == [True, True, False]
    assert "lost its image" in fit_warnings(head)[0]


@needs_shared
def test_a_stranger_among_the_photos_is_named_in_the_report(scene):
    names = ("001/front.jpg", "001/smile.jpg", "002/front.jpg")
    photos = [api.add_photo(DATA / "london" / name) for name in names]
    photos[2].name = "odd one"
    head = api.reconstruct(photos)
    (warning,) = api.get_report(head)["warnings"]
    assert warning.startswith("odd one")
    api.remove_photo(photos[2])
    assert api.get_report(api.reconstruct(head))["warnings"] == []


def test_a_given_focal_length_outlasts_a_refit_but_not_a_new_fit(addon, picture, marks):
    def focal_mm(head):
        pixels = api.get_report(head)["views"][0]["camera"]["focal_px"]
        return pixels * math.hypot(36, 24) / math.hypot(*Image.open(picture).size)

    head = api.fit(picture, marks, focal=60)
    refit(head, **head.likeness_fit.arguments())
    assert focal_mm(head) == pytest.approx(60, abs=0.01)
    bpy.ops.likeness.reconstruct(focal=85)
    assert (focal_mm(head), head.likeness_fit.focal) == pytest.approx((85, 85), abs=0.01)
    assert focal_mm(api.reconstruct(head)) != pytest.approx(85, abs=1)


@pytest.mark.parametrize("dot", ["jaw_5_left", pytest.param("neck", marks=pytest.mark.slow)])
def test_dragging_a_dot_leaves_the_ears_on_the_photo(model, scene, astronaut, dot):
    head = api.fit(astronaut)
    (photo,), labels = api.find_photos(head), head_regions(model).labels
    camera = read_camera(photo)
    before, pixels_a_mm = camera.project(head_vertices(head)), camera.focal / -camera.translation[2]
    if dot == "neck":
        vertex = np.linalg.norm(model.mean - (45, -90, 10), axis=1).argmin()
        vertex = (empty := add_pin(photo, tuple(before[vertex])))["likeness"]["vertex"]
    else:
        empty, vertex = dict(landmark_empties(photo))[dot], model.landmark_points(dot).corners[0, 0]
    x, y = empty_pixel(empty, photo_size(photo))
    for mm in (2, 4, 6):
        move_dot(empty, (x + mm * pixels_a_mm, y))
        refit(head)
    moves = np.linalg.norm(read_camera(photo).project(head_vertices(head)) - before, axis=1) / pixels_a_mm
    assert moves[vertex] > 3 and moves[labels == Region.EAR].max() < 0.3
