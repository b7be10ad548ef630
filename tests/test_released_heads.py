"""Heads that the first release saved open as they were, and can be edited, refitted, exported and upgraded.

A later model is the default in all these tests, as it is for anyone who has updated the add-on.
"""

import json
import struct

import bpy
import numpy as np
import pytest
from support.released_heads import NAMES, unpack

from likeness import api
from likeness.engine.models.files import built_in_model
from likeness.scene.base.keys import head_vertices, key_offsets, key_values
from likeness.scene.base.units import to_engine
from likeness.scene.models.eyes import read_eye_look
from likeness.scene.models.head import head_model
from likeness.tasks.models.upgrade import upgrade_head


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return unpack(tmp_path_factory.mktemp("released"))


@pytest.fixture
def opened(scene, folder, later):
    def open_head(name):
        bpy.ops.wm.open_mainfile(filepath=str(folder / f"{name}.blend"))
        return bpy.data.objects[name]

    return open_head


def exported(head, path):
    api.save_head(head, path)
    content = path.read_bytes()
    return json.loads(content[20 : 20 + struct.unpack_from("<I", content, 12)[0]])


def skin_of(head):
    return head_vertices(head)[np.flatnonzero(built_in_model("built-in-1").part_mask("skin"))]


def skin_image(head):
    nodes = head.data.materials[0].node_tree.nodes
    return nodes["Likeness Colour"].image.packed_file.data


@pytest.mark.parametrize("name", NAMES)
def test_it_opens_as_it_was_and_edits_and_exports_on_its_own_model(opened, folder, name, tmp_path):
    head = opened(name)
    assert head_model(head) is built_in_model("built-in-1")
    assert head_vertices(head) == pytest.approx(to_engine(np.load(folder / f"{name}.npy"), 0.001), abs=1e-3)
    api.set_attributes(head, {"age": 70})
    assert api.get_attributes(head)["age"] == pytest.approx(70, abs=1)
    gltf = exported(head, tmp_path / "head.glb")
    assert "jawOpen" in gltf["meshes"][0]["extras"]["targetNames"]
    assert bool(gltf.get("animations")) == (name != "scan")
    assert bool(gltf.get("images")) or name != "astronaut"


@pytest.mark.slow
@pytest.mark.parametrize("upgraded", [False, True])
def test_the_astronaut_refits_from_the_photo_in_the_file(opened, upgraded):
    head = opened("astronaut")
    if upgraded:
        upgrade_head(head)
    before, horn = skin_of(head), key_offsets(head, "Horn")
    (photo,) = api.find_photos(head)
    x, y = api.get_landmarks(photo)["chin"]
    api.set_landmarks(photo, {"chin": (x, y + 5)})
    assert api.reconstruct(head) == head
    assert 0.05 < np.linalg.norm(skin_of(head) - before, axis=1).mean() < 3
    assert api.get_report(head)["views"][0]["fitted"]
    assert key_offsets(head, "Horn") == pytest.approx(horn, abs=1e-3) and key_values(head)["Horn"] == 1


@pytest.mark.slow
def test_the_tracked_head_tracks_again(opened, astronaut, tmp_path):
    head = opened("tracked")
    assert api.track_report(head)["frames"] == 6
    for number in (1, 2):
        (tmp_path / f"{number}.png").write_bytes(astronaut.read_bytes())
    assert api.track_video(tmp_path, head) == head
    assert api.track_report(head)["frames"] == 2


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_an_upgrade_keeps_the_person_the_sliders_and_the_animation(opened, later, name):
    head, scene = opened(name), bpy.context.scene

    def played():
        frames = []
        for frame in (5, 1):
            scene.frame_set(frame)
            frames.append((key_values(head), np.array(head.matrix_world).tolist()))
        return frames

    def resting():
        api.set_expression(head, "neutral")
        return skin_of(head)

    frames, skin, photos = played(), resting(), api.find_photos(head)
    assert frames[0] != frames[1] or name == "scan"
    played()
    assert upgrade_head(head) and head_model(head) is later
    assert resting() == pytest.approx(skin, abs=0.01)
    for (values, pose), (old_values, old_pose) in zip(played(), frames, strict=True):
        animated = {key for key in old_values if name == "tracked" or key not in later.expression_names}
        animated |= {"jawOpen", "browInnerUp"} if name == "astronaut" else set()
        assert {key: values[key] for key in animated} == {key: old_values[key] for key in animated}
        assert pose == old_pose
    assert api.find_photos(head) == photos


def test_the_astronaut_upgrades_to_the_real_newest_model(opened, tmp_path):
    head = opened("astronaut")
    api.set_expression(head, "neutral")
    skin, image = skin_of(head), skin_image(head)
    assert upgrade_head(head, "built-in-2")
    first, second = (built_in_model(name) for name in ("built-in-1", "built-in-2"))
    own = np.flatnonzero(first.part_mask("skin"))
    assert skin_of(head) - skin == pytest.approx(second.mean[own] - first.mean[own], abs=0.1)
    assert skin_image(head) == image
    red, _, blue = read_eye_look(head).iris
    assert red > 1.5 * blue  # her eyes are brown
    assert exported(head, tmp_path / "head.glb")["animations"]
