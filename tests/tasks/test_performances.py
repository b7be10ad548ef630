"""Takes and clips onto a head's bones, and their sound."""

import shutil
import wave

import bpy
import numpy as np
import pytest
from PIL import Image
from support.posing import key_value, shown

from likeness import api
from likeness.benchmarks.motion.takes import write_take
from likeness.engine.errors import LikenessError, LikenessWarning
from likeness.engine.geometry.transforms import angles_from_rotation, fit_similarity
from likeness.engine.models.eyes import sclera_vertices
from likeness.scene.base.curves import curves_of
from likeness.scene.base.units import AXES
from likeness.tasks.motion import track_take
from likeness.tasks.rigging import add_armature

RAMP = np.linspace(0, 1, 5)


@pytest.fixture
def take(tmp_path):
    moves = {
        "JawOpen": 0.4,
        "HeadYaw": 0.6,
        "HeadPitch": -0.2,
        "HeadRoll": 0.1,
        "LeftEyePitch": np.radians(20),
    }
    return write_take(tmp_path / "take_cal.csv", {name: most * RAMP for name, most in moves.items()}, step=2)


def test_bones_do_to_the_face_what_the_whole_head_did_and_the_rim_stays(scene, head, model, take):
    head.location, head.rotation_euler = (1, 0, 0), (0, 0, 1)
    rest = shown(head)
    track_take(take, head)
    assert (scene.render.fps, scene.frame_end) == (30, 5)
    scene.frame_set(5)
    whole = shown(head)
    with pytest.warns(LikenessWarning, match="track it again"):
        add_armature(head)
    track_take(take, head)
    scene.frame_set(5)
    posed, face, rim = shown(head), model.mean[:, 1] > -10, rest[:, 2].argmin()
    shift = posed[face] - whole[face]
    assert np.ptp(shift, axis=0).max() < 0.1 and np.linalg.norm(shift[0]) < 10
    assert posed[rim] == pytest.approx(rest[rim], abs=0.3) and np.linalg.norm(whole[rim] - rest[rim]) > 10
    assert not curves_of(head)
    assert [key_value(head, name) for name in ("jawOpen", "eyeLookDownLeft")] == pytest.approx([0.4, 0])


@pytest.mark.parametrize("rig", [False, True])
@pytest.mark.parametrize(("axis", "key", "degrees"), [(0, "Out", -30), (1, "Up", -20), (1, "Down", 15)])
def test_the_eyes_turn_by_the_takes_angles(scene, head, model, tmp_path, rig, axis, key, degrees):
    """In real takes a gaze key of 1 goes with about 35°."""
    row = {f"{side}Eye{('Yaw', 'Pitch')[axis]}": np.radians([degrees]) for side in ("Left", "Right")}
    for name in (f"{key}Left", f"{key.replace('Out', 'In')}Right"):
        row[f"EyeLook{name}"] = np.array([abs(degrees) / 35])
    ball, rest = sclera_vertices(model, "left"), shown(head)
    track_take(write_take(tmp_path / "take.csv", row), head, rig=rig)
    turn = fit_similarity(rest[ball] @ AXES, shown(head)[ball] @ AXES).rotation
    assert angles_from_rotation(turn)[axis] == pytest.approx((-1, 1)[axis] * degrees, abs=1.5)


def test_a_takes_sound_comes_once_and_goes_with_the_next_take(scene, take):
    with wave.open(str(take.with_name("take.mov")), "wb") as sound:  # Blender goes by the content
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(8000))
    head = track_take(take, track_take(take))
    editor = scene.sequence_editor_create()
    strips = editor.strips if hasattr(editor, "strips") else editor.sequences
    assert [(strip.type, strip.sound.name) for strip in strips] == [
        ("SOUND", "take.mov")
    ] * bpy.app.build_options.audaspace
    take.with_name("take.mov").write_text("no film")
    track_take(take, head)
    assert not strips and not bpy.data.sounds


def test_a_lost_bone_is_named_and_a_renamed_one_is_found(scene, head, take, snapshot):
    rig = add_armature(head)
    rig.data.bones["Neck"].name = "neck_01"
    track_take(take, head)
    assert 'pose.bones["neck_01"].rotation_quaternion' in {curve.data_path for curve in curves_of(rig)}
    del rig.data.bones["Head"]["likeness"]
    before = snapshot()
    with pytest.raises(LikenessError, match="lost its bone Head"):
        track_take(take, head)
    assert snapshot() == before


@pytest.mark.slow
def test_a_rigged_head_covers_the_actor_as_a_plain_one_does(scene, head, model, astronaut, tmp_path):
    shutil.copy(astronaut, tmp_path / "1.png")
    Image.open(astronaut).rotate(15, translate=(30, 40)).save(tmp_path / "2.png")
    seen, rims = [], []
    for rig in (False, True):
        api.track_video(tmp_path, head, smoothing=0, rig=rig)
        for frame in (1, 2):
            scene.frame_set(frame)
            points, camera = shown(head), np.array(scene.camera.matrix_world)
            seen.append((points[model.mean[:, 1] > 50] - 1000 * camera[:3, 3]) @ camera[:3, :3])
            rims.append(points[model.mean[:, 1].argmin()])
    assert np.array(seen[2:]) == pytest.approx(np.array(seen[:2]), abs=0.3)
    assert np.linalg.norm(fit_similarity(*seen[2:]).translation) > 10
    assert rims[2] == pytest.approx(rims[3], abs=0.3)
