import json
import shutil
from dataclasses import replace

import bpy
import numpy as np
import pytest
from PIL import Image
from scipy.spatial import cKDTree
from support.shared_data import DATA, needs_shared

from likeness import api
from likeness.benchmarks.motion.takes import write_take
from likeness.cli import main
from likeness.engine.geometry.transforms import Similarity
from likeness.scene.base.keys import key_values, mixed_offsets
from likeness.scene.motion.animation import curves_of
from likeness.scene.scans.files import read_scan_file
from likeness.scene.scans.meshes import read_scan
from likeness.tools.synthetic.scanners import known_scan


def test_a_saved_head_is_animated_and_gaps_are_reported(scene, astronaut, tmp_path, capsys):
    (folder := tmp_path / "frames").mkdir()
    shutil.copy(astronaut, folder / "1.png")
    Image.new("RGB", (512, 512)).save(folder / "2.png")
    Image.open(astronaut).rotate(10).save(folder / "3.png")
    head, output = tmp_path / "head.blend", tmp_path / "out.glb"
    assert main(["new", "-o", str(head), "--seed", "2"]) == 0
    assert main(["track", str(folder), "--head", str(head), "-o", str(output)]) == 0
    assert "No face in frame 2;" in capsys.readouterr().err
    content = output.read_bytes()
    header = json.loads(content[20 : 20 + int.from_bytes(content[12:16], "little")])
    paths = {channel["target"]["path"] for one in header["animations"] for channel in one["channels"]}
    assert paths >= {"weights", "rotation", "translation"}


def test_a_saved_track_opens_through_its_camera_and_in_colour(scene, astronaut, tmp_path):
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    shutil.copy(astronaut, tmp_path / "1.png")
    assert main(["track", str(tmp_path), "-o", str(tmp_path / "a.blend")]) == 0
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"), load_ui=True)
    (space,) = (area.spaces.active for area in bpy.data.screens["Layout"].areas if area.type == "VIEW_3D")
    assert (space.region_3d.view_perspective, space.camera) == ("CAMERA", bpy.context.scene.camera)
    assert space.shading.color_type == "VERTEX"


def test_options_of_the_other_kind_are_refused(scene, tmp_path, capsys):
    assert main(["track", "clip.mp4", "-o", str(tmp_path / "a.blend"), "--keep-frame"]) == 1
    (tmp_path / "1.ply").touch()
    assert main(["track", str(tmp_path), "-o", str(tmp_path / "a.blend"), "--head", "head.blend"]) == 1
    first, second = capsys.readouterr().err.splitlines()
    assert "for folders of scans" in first
    assert "leave --head out" in second


@needs_shared
@pytest.mark.slow
def test_a_mannequin_stays_still_while_the_phone_goes_round_it(scene, model, tmp_path):
    folder = DATA / "phone_scan" / "sequence"
    assert main(["track", str(folder), "-o", str(tmp_path / "out.blend"), "--keep-frame", "--fps", "30"]) == 0
    (head,) = api.find_heads()
    assert api.track_report(head) == {"frames": 15, "bridged": []}
    curves = curves_of(head.data.shape_keys)
    assert max(np.ptp([key.co.y for key in curve.keyframe_points]) for curve in curves) < 0.1
    for frame in (1, 15):
        bpy.context.scene.frame_set(frame)
        marks = model.landmark_points("glabella", "nose_tip", "chin_front").on(read_scan([head], "").points)
        assert cKDTree(read_scan_file(folder / f"{frame - 1:02}.ply").points).query(marks)[0].max() < 0.002


@pytest.mark.slow
def test_wavelets_follow_a_bulge_that_no_key_makes(scene, model, tmp_path):
    face, upright = model.random_face(8), Similarity(1.0, np.eye(3), np.zeros(3))
    skin = np.flatnonzero(model.part_mask("skin"))
    cheek = skin[
        cKDTree(model.mean[skin]).query(model.mean_landmarks("mouth_corner_left")[0] + (18, 25, 0))[1]
    ]
    bulge = np.exp(-((model.mean - model.mean[cheek]) ** 2).sum(1) / 300)[:, None] * (0.6, 0, 0.8)
    for frame, height in enumerate((0, 0, 0, 1, 2, 3, 3, 3)):
        scan = known_scan(model, replace(face, detail=height * bulge), frame, 20_000, 0.3, placement=upright)
        np.savetxt(tmp_path / f"{frame}.xyz", scan.scan.points, "%.2f")
    assert main(["track", str(tmp_path), "-o", str(tmp_path / "out.blend"), "--wavelets"]) == 0
    (head,) = api.find_heads()

    def rise(chosen):
        bpy.context.scene.frame_set(1)
        before = mixed_offsets(
            head, {name: value for name, value in key_values(head).items() if chosen(name)}
        )
        bpy.context.scene.frame_set(8)
        after = mixed_offsets(head, {name: value for name, value in key_values(head).items() if chosen(name)})
        return (after - before)[cheek] @ bulge[cheek]

    by_keys, in_all = rise(lambda name: not name.startswith("Wavelets")), rise(bool)
    assert abs(in_all - 3) < 0.6 * abs(by_keys - 3)


def test_a_take_moves_the_bones_of_an_export(scene, tmp_path, capsys):
    ramp = np.linspace(0, 0.5, 4)
    take = write_take(tmp_path / "take.CSV", {"JawOpen": ramp, "HeadYaw": ramp}, without=["TongueOut"])
    assert main(["track", str(take), "--rig", "--visemes", "-o", str(tmp_path / "out.glb")]) == 0
    (warning,) = capsys.readouterr().err.splitlines()
    assert "no column for tongueOut" in warning
    content = (tmp_path / "out.glb").read_bytes()
    header = json.loads(content[20 : 20 + int.from_bytes(content[12:16], "little")])
    targets = [channel["target"] for one in header["animations"] for channel in one["channels"]]
    turned = {header["nodes"][one["node"]]["name"] for one in targets if one["path"] == "rotation"}
    assert turned >= {"Neck", "Head"} and "weights" in {one["path"] for one in targets}
    assert "viseme_aa" in header["meshes"][0]["extras"]["targetNames"]
