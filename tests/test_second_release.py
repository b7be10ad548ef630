"""A head that the second release saved, with paint, combed hair, bones and animation, opens whole."""

import json
import struct

import bpy
import numpy as np
import pytest
from support.second_release import unpack

from likeness import api
from likeness.scene.base.arrays import read_attribute
from likeness.scene.hair.records import hair_of
from likeness.tasks.appearance import bake_would_replace
from likeness.tasks.hair import hair_would_replace


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return unpack(tmp_path_factory.mktemp("second_release"))


@pytest.fixture
def saved(scene, folder):
    bpy.ops.wm.open_mainfile(filepath=str(folder / "astronaut.blend"))
    return bpy.data.objects["astronaut"]


def shown(obj, frame):
    bpy.context.scene.frame_set(frame)
    return read_attribute(
        obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data, "position", "vector", 3
    )


def test_it_plays_as_it_did_and_keeps_the_artists_work(saved, folder):
    expected = np.load(folder / "shown.npz")
    assert np.abs(expected["head"][1] - expected["head"][0]).max() > 0.02
    for frame, skin, hair in zip((1, 10), expected["head"], expected["hair"], strict=True):
        assert np.abs(shown(saved, frame)[::16] - skin).max() < 1e-5
        assert shown(hair_of(saved)["scalp"], frame).mean(0) == pytest.approx(hair, abs=1e-3)
    texture = saved["likeness"]["texture"]
    assert np.reshape(texture.pixels[:], (512, 512, 4))[256, 256] == pytest.approx((1, 0, 0, 1), abs=0.02)
    assert "painted" in bake_would_replace(saved) and "combed" in hair_would_replace(saved)
    assert api.get_attributes(saved)["age"] == pytest.approx(50, abs=1)
    assert len(api.find_photos(saved)) == 1


def test_it_takes_edits_and_exports_with_hair_bones_and_animation(saved, tmp_path):
    api.set_attributes(saved, {"age": 70})
    assert api.get_attributes(saved)["age"] == pytest.approx(70, abs=1)
    api.save_head(saved, tmp_path / "head.glb")
    content = (tmp_path / "head.glb").read_bytes()
    gltf = json.loads(content[20 : 20 + struct.unpack_from("<I", content, 12)[0]])
    assert any("jawOpen" in mesh.get("extras", {}).get("targetNames", ()) for mesh in gltf["meshes"])
    assert gltf["skins"] and gltf["images"] and any("Hair" in mesh["name"] for mesh in gltf["meshes"])
    moved = {channel["target"]["path"] for channel in gltf["animations"][0]["channels"]}
    assert {"weights", "rotation"} <= moved
