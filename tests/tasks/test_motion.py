import bpy
import numpy as np
import pytest
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Vector
from PIL import Image

from likeness import api
from likeness.engine.errors import LikenessWarning
from likeness.engine.landmarks.detector import detect_faces
from likeness.engine.landmarks.naming import named_landmarks
from likeness.engine.photos import read_photo
from likeness.scene.motion.animation import curves_of
from likeness.scene.scans.meshes import read_scan
from likeness.tasks.motion import track_video_job
from likeness.tools.downloads import sample_clip
from likeness.tools.synthetic.films import write_movie

pytestmark = pytest.mark.filterwarnings("ignore:No face in frame 3")
MARKS = ("eye_outer_left", "eye_outer_right", "nose_tip", "mouth_corner_left")


@pytest.fixture
def frames(astronaut, tmp_path):
    """The astronaut slides and tilts; the third frame is black."""
    for number in range(5):
        picture = (
            Image.open(astronaut)
            .rotate(4 * number, center=(225, 120))
            .crop((100 - 9 * number, 0, 420 - 9 * number, 240))
        )
        picture.point(lambda value, dark=number == 2: 0 if dark else value).save(
            tmp_path / f"f{number + 8}.png"
        )
    return tmp_path


def test_a_new_head_has_the_actors_colour_and_a_given_one_keeps_its_own(scene, frames):
    wanted = np.array(api.get_colour(api.fit(frames / "f8.png", refine=False)))
    found = np.array(api.get_colour(api.track_video(frames)))
    assert np.linalg.norm(found - wanted) < 0.4 * np.linalg.norm(wanted)
    head = api.new_head(5)
    own = api.get_colour(head)
    assert api.get_colour(api.track_video(frames, head)) == own


def test_any_head_anywhere_overlays_the_clip_through_the_camera(scene, model, frames):
    scene.unit_settings.scale_length = 0.01
    head = api.new_head(5)
    head.location, head.rotation_euler, head.scale = (30, 10, 0), (0, 0, 1), (2, 2, 2)
    head.data.shape_keys.key_blocks["pc1"].keyframe_insert("value", frame=7)
    sliders = api.get_sliders(head)
    for _ in range(2):  # tracking again replaces the keys and reuses the camera
        api.track_video(frames, head, fps=12.5)
    assert api.track_report(head) == {"frames": 5, "bridged": [(3, 3)]}
    assert (scene.frame_end, scene.render.fps / scene.render.fps_base) == pytest.approx((5, 12.5))
    assert scene.camera.data.background_images[0].clip.source == "SEQUENCE"
    assert len(bpy.data.cameras) == 1
    curves = {curve.data_path: curve.keyframe_points for curve in curves_of(head.data.shape_keys)}
    assert [len(curves[f'key_blocks["{name}"].value']) for name in ("pc1", *model.expression_names)] == [
        1
    ] + [5] * 52
    assert api.get_sliders(head)["pc2"] == sliders["pc2"]
    for frame, name in ((1, "f8.png"), (5, "f12.png")):
        scene.frame_set(frame)
        points = model.landmark_points(*MARKS).on(read_scan([head], "").points)
        seen = np.array([world_to_camera_view(scene, scene.camera, Vector(point))[:2] for point in points])
        detected = named_landmarks(detect_faces(read_photo(frames / name))[0])
        assert seen * (320, -240) + (0, 240) == pytest.approx(
            np.array([detected[mark] for mark in MARKS]), abs=6
        )
    scene.frame_set(3)
    assert (head.location - Vector((30, 10, 0))).length < 10


@pytest.mark.slow
def test_cancelling_changes_nothing(head, snapshot):
    before, job = snapshot(), track_video_job(sample_clip(), head)
    while "frame 3" not in next(job).label:
        pass
    job.close()
    assert snapshot() == before


@pytest.mark.slow
def test_a_real_clip_keeps_its_rate_blinks_and_open_mouth(scene):
    head = api.track_video(sample_clip())
    assert api.track_report(head) == {"frames": 120, "bridged": []}
    assert scene.render.fps / scene.render.fps_base == pytest.approx(29.97, abs=0.01)

    def at(frame, name):
        scene.frame_set(frame)
        return api.get_sliders(head)[name]

    assert max(at(40, "eyeBlinkLeft"), at(47, "eyeBlinkLeft"), at(20, "jawOpen")) < 0.3
    assert min(at(43, "eyeBlinkLeft"), at(43, "eyeBlinkRight"), at(60, "jawOpen")) > 0.7


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda folder: api.track_video(folder / "gone.mp4"), "does not exist"),
        (lambda folder: api.track_video(folder), "holds no pictures"),
        (lambda folder: api.track_video(folder, fps=0), "frame rate"),
        (lambda folder: api.track_video(folder, smoothing=float("nan")), "Smoothing"),
        (lambda folder: api.track_scans(folder), "no scans"),
        (lambda folder: api.track_scans([]), "no scans"),
    ],
)
def test_bad_input_is_named(scene, snapshot, tmp_path, call, message):
    before = snapshot()
    with pytest.raises(api.LikenessError, match=message):
        call(tmp_path)
    assert snapshot() == before


@pytest.mark.slow
def test_a_squeezed_clip_is_shown_undistorted_and_a_hidden_chin_is_reported(scene, astronaut, tmp_path):
    tops = range(0, -91, -15)  # by the last frame the picture ends at the lips
    frames = [Image.open(astronaut).crop((64, top, 384, top + 240)).resize((160, 240)) for top in tops]
    scene.render.pixel_aspect_x = 3
    with pytest.warns(LikenessWarning, match="chin .*outside the picture"):
        head = api.track_video(write_movie(tmp_path / "a.mp4", frames, (160, 240), pixel_aspect=2))
    render = scene.render
    assert (render.resolution_x, render.resolution_y, render.pixel_aspect_x) == (320, 240, 1)
    assert scene.camera.data.background_images[0].clip.display_aspect[:] == (2, 1)
    assert api.track_report(head)["covered"][-1][1] == 7
