"""A head from a clip of it turning: by function, button and command."""

import json

import bpy
import pytest
from support.turns import SIZE, frame_of

from likeness import api, cli
from likeness.engine.errors import LikenessError
from likeness.tools.synthetic.films import write_movie

YAWS = (-35, -18, 0, 18, 35)


@pytest.fixture(scope="module")
def turn(model, tmp_path_factory):
    frames = [frame_of(model, yaw) for yaw in YAWS]
    return write_movie(tmp_path_factory.mktemp("clips") / "turn.mp4", frames, (SIZE, SIZE))


def yaws_of(report):
    return [view["camera"]["yaw"] for view in report["views"]]


def test_a_clip_gives_a_head_with_a_photo_for_each_angle(scene, turn):
    head = api.fit(turn, refine=False)
    assert head.name == "turn" and not bpy.data.movieclips
    assert yaws_of(api.get_report(head)) == pytest.approx([0, -35, 35], abs=6)


def test_the_button_adds_a_clips_stills_as_photos(addon, turn):
    assert bpy.ops.likeness.add_photo(filepath=str(turn)) == {"FINISHED"}
    assert [photo.name for photo in api.find_photos()] == [f"turn frame {n}.jpg" for n in (3, 1, 5)]
    assert all("nose_tip" in api.get_landmarks(photo) for photo in api.find_photos())


@pytest.mark.slow
def test_the_command_fits_and_textures_from_a_clip(scene, turn, tmp_path):
    output, report = tmp_path / "head.glb", tmp_path / "report.json"
    assert not cli.main(["fit", str(turn), "-o", str(output), "--texture", "--report", str(report)])
    assert yaws_of(json.loads(report.read_text())) == pytest.approx([0, -35, 35], abs=6)
    assert b"baseColorTexture" in output.read_bytes()


def test_a_bad_clip_is_refused_and_leaves_the_scene_alone(scene, turn, tmp_path, snapshot):
    before = snapshot()
    (broken := tmp_path / "broken.mp4").write_bytes(turn.read_bytes()[:200])
    for arguments, cause in (
        ((broken,), "no video"),
        ((tmp_path / "absent.mov",), "does not exist"),
        ((turn, {"nose_tip": (1, 1)}), "takes no landmarks"),
    ):
        with pytest.raises(LikenessError, match=cause):
            api.fit(*arguments)
    assert snapshot() == before
