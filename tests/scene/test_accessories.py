"""Glasses and headwear in the scene: they follow the head, export, and are the artist's to change."""

import subprocess
import sys

import bpy
import numpy as np
import pytest
from scipy.spatial import cKDTree
from support.worn import NAVY, Drawing

from likeness import api
from likeness.scene.accessories.objects import is_changed, renew_accessories
from likeness.scene.accessories.records import accessories_of, taken_off
from likeness.scene.base.arrays import read_attribute
from likeness.scene.base.records import active_head, make_active
from likeness.tasks.pipeline.removing import remove_head

IMPORTERS = {
    ".glb": bpy.ops.import_scene.gltf,
    ".fbx": bpy.ops.import_scene.fbx,
    ".obj": bpy.ops.wm.obj_import,
}


@pytest.fixture(scope="module")
def found(model):
    return Drawing(model).scarf().glasses("ellipse", 9, 50, 13, 38, 3.0, NAVY).worn().accessories


@pytest.fixture
def worn(head, model, found):
    renew_accessories(head, model, found)
    return accessories_of(head)


def shown(obj):
    """mm in the world."""
    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    matrix = np.array(evaluated.matrix_world)
    return 1000 * (read_attribute(evaluated.data, "position", "vector", 3) @ matrix[:3, :3].T + matrix[:3, 3])


def turn(armature, bone, angle):
    armature.pose.bones[bone].rotation_mode = "XYZ"
    armature.pose.bones[bone].rotation_euler.y = angle


def test_they_are_where_they_were_made(worn, found):
    for kind, obj in worn.items():
        assert shown(obj)[:, [0, 2, 1]] * (1, 1, -1) == pytest.approx(found[kind].vertices, abs=0.05)


def test_they_stay_on_the_skin_under_sliders_and_bones(head, worn):
    skin, before = shown(head), {kind: shown(obj) for kind, obj in worn.items()}
    api.set_sliders(head, {"child": 1, "weight": 1})
    turn(api.add_armature(head), "Head", 0.6)
    for kind, obj in worn.items():
        gaps, nearest = cKDTree(skin).query(before[kind])
        assert np.linalg.norm(shown(obj) - before[kind], axis=1).max() > 40
        assert np.percentile(np.abs(np.linalg.norm(shown(obj) - shown(head)[nearest], axis=1) - gaps), 90) < 5


def test_a_scarfs_end_stays_on_the_neck_and_its_chin_follows_the_jaw(head, worn):
    before = shown(worn["headwear"])
    api.set_sliders(head, {"jawOpen": 1})
    assert (before - shown(worn["headwear"]))[:, 2].max() > 10
    api.set_sliders(head, {"jawOpen": 0})
    turn(api.add_armature(head), "Head", 0.6)
    moved, behind = np.linalg.norm(shown(worn["headwear"]) - before, axis=1), before[:, 1] > 60
    end, crown = behind & (before[:, 2] < before[:, 2].min() + 10), behind & (before[:, 2] > 30)
    assert moved[end].mean() < 0.6 * moved[crown].mean()


def test_moving_the_glasses_moves_them_on_the_head_and_applying_the_heads_scale_does_not(head, worn):
    before = shown(worn["glasses"])
    worn["glasses"].location.z = 0.05
    assert shown(worn["glasses"]) == pytest.approx(before + np.array([0, 0, 50]), abs=0.05)
    head.scale, head.rotation_euler.z = (2, 2, 2), 0.5
    before = {kind: shown(obj) for kind, obj in worn.items()}
    bpy.ops.object.transform_apply()
    for kind, obj in worn.items():
        assert shown(obj) == pytest.approx(before[kind], abs=0.2)


def recolour(obj):
    nodes = obj.data.materials[0].node_tree.nodes
    next(node for node in nodes if node.type == "BSDF_PRINCIPLED").inputs["Base Color"].default_value[0] = 1


@pytest.mark.parametrize(
    "change",
    [
        recolour,
        lambda obj: setattr(obj.location, "z", 0.01),
        lambda obj: setattr(obj.data.vertices[0].co, "x", 0),
        lambda obj: obj.modifiers.new("Smooth", "SUBSURF"),
    ],
)
def test_a_changed_one_stays_and_an_unchanged_one_is_renewed(head, model, worn, found, change):
    assert not any(map(is_changed, worn.values()))
    change(worn["glasses"])
    images, identities = len(bpy.data.images), {kind: obj.session_uid for kind, obj in worn.items()}
    renew_accessories(head, model, found)
    assert {kind for kind, obj in accessories_of(head).items() if obj.session_uid == identities[kind]} == {
        "glasses"
    }
    assert len(bpy.data.images) == images and accessories_of(head)["headwear"].name == f"{head.name} Headwear"
    renew_accessories(head, model, {})
    assert list(accessories_of(head)) == ["glasses"] and not taken_off(head)


def test_what_is_deleted_in_either_way_counts_as_taken_off(head, worn, addon):
    make_active(worn["glasses"])
    assert active_head() == head
    bpy.ops.object.delete()
    assert taken_off(head) == {"glasses"}
    make_active(head)
    bpy.ops.likeness.remove_accessory(kind="headwear")
    assert taken_off(head) == {"glasses", "headwear"} and "Head Cloth" not in bpy.data.materials


def test_settings_put_plain_glasses_on_and_take_them_off(head, model):
    api.set_sliders(head, {"glasses": 1})
    renew_accessories(head, model, {})
    assert list(accessories_of(head)) == ["glasses"]
    with pytest.raises(api.LikenessError):
        api.set_sliders(head, {"glasses": 0, "no such slider": 1})
    assert list(accessories_of(head)) == ["glasses"]
    api.set_sliders(head, {"glasses": 0, "headwear": 0})
    assert not accessories_of(head)
    for setting, message in (({"headwear": 1}, "made from photos"), ({"glasses": 0.5}, "0 or 1")):
        with pytest.raises(api.LikenessError, match=message):
            api.set_sliders(head, setting)


def test_deleting_the_head_leaves_nothing_of_them(head, worn):
    remove_head(head)
    assert not (bpy.data.objects or bpy.data.meshes or bpy.data.materials or bpy.data.node_groups)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", IMPORTERS)
def test_an_export_shows_them_as_the_scene_does(head, worn, tmp_path, suffix):
    api.set_sliders(head, {"weight": 1, "jawOpen": 0.5})
    turn(api.add_armature(head), "Head", 0.4)
    expected = {obj.name.split()[-1]: shown(obj) for obj in worn.values()}
    api.save_head(head, file := tmp_path / f"head{suffix}")
    bpy.ops.wm.read_homefile(use_empty=True)
    IMPORTERS[suffix](filepath=str(file))
    for name, points in expected.items():
        (obj,) = (one for one in bpy.context.scene.objects if one.name.endswith(name))
        gaps = cKDTree(points).query(shown(obj))[0]
        assert np.percentile(gaps, 90 if name == "Headwear" else 100) < (6 if name == "Headwear" else 1)


@pytest.mark.slow
def test_a_saved_file_needs_no_add_on(head, worn, tmp_path):
    armature = api.add_armature(head)
    turn(armature, "Head", 0.6)
    turned, name = shown(worn["glasses"])[0], armature.name
    turn(armature, "Head", 0)
    api.save_head(head, file := tmp_path / "head.blend")
    code = f"""
import bpy, os
bpy.ops.wm.open_mainfile(filepath={str(file)!r}, use_scripts=False)
bpy.data.objects[{name!r}].pose.bones["Head"].rotation_euler.y = 0.6
glasses = bpy.data.objects["Head Glasses"].evaluated_get(bpy.context.evaluated_depsgraph_get())
print("at", *1000 * glasses.data.vertices[0].co, flush=True)
os._exit(0)
"""
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert list(map(float, printed.split("at ")[-1].split()[:3])) == pytest.approx(turned, abs=0.05)
