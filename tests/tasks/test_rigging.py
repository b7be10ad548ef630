"""The armature in Blender, and the other tools on a head that has one."""

import bpy
import numpy as np
import pytest
from mathutils import Vector
from support.posing import key_value, shown, turn

from likeness import api
from likeness.engine.errors import LikenessError, LikenessWarning
from likeness.engine.rigging.skeleton import BONES, eye_centre
from likeness.scene.base.bones import armature_of, own_armature
from likeness.scene.base.curves import curves_of
from likeness.scene.base.keys import head_vertices, key_offsets, write_key
from likeness.scene.base.records import active_head, make_active
from likeness.scene.base.units import to_scene
from likeness.scene.editing.pins import surface_under
from likeness.tasks.rigging import add_armature, add_visemes, remove_armature, remove_visemes

UP = (0, 0, 1)


@pytest.fixture
def rig(head):
    return add_armature(head)


def test_bones_turn_the_skull_whole_leave_the_rim_and_move_nothing_at_rest(head, model):
    rest = shown(head)
    rig = add_armature(head)
    assert shown(head) == pytest.approx(rest, abs=0.01)
    assert {bone.name for bone in rig.data.bones if bone.use_deform} == set(BONES)
    assert set(head.vertex_groups.keys()) == {*BONES, "eyes", "nose", "mouth", "rest"}
    turn(rig.pose.bones["Head"], UP, 90)
    posed, skull, joint = shown(head), model.mean[:, 1] > 0, 1000 * np.array(rig.pose.bones["Head"].head)
    x, y, z = (rest[skull] - joint).T
    assert posed[skull] - joint == pytest.approx(np.column_stack([-y, x, z]), abs=0.3)
    assert posed[rest[:, 2].argmin()] == pytest.approx(rest[rest[:, 2].argmin()], abs=0.01)
    hit = surface_under(head, model, head_vertices(head), Vector((1, 0, 0.001)), Vector((-1, 0, 0)))
    assert hit.on(model.mean) == pytest.approx(model.mean_landmarks("nose_tip"), abs=4)


def test_an_eye_bone_does_what_the_gaze_key_does_and_the_look_at_aims_it(head, rig):
    api.set_sliders(head, {"eyeLookDownLeft": 1})
    by_key = shown(head)
    api.set_sliders(head, {"eyeLookDownLeft": 0})
    bones = rig.pose.bones
    turn(bones["LeftEye"], (1, 0, 0), 20)
    assert shown(head) == pytest.approx(by_key, abs=0.05)
    api.set_sliders(head, {"eyeBlinkLeft": 1})
    assert key_value(head, "lidsLookDownLeft") == 0
    turn(bones["LeftEye"], UP, 0)
    turn(bones["Head"], UP, -20)
    bones["LookSpace"].constraints[0].influence, bones["LookAt"].location = 0, (0.03, 0.05, 0)
    assert key_value(head, "lidsLookUpRight") > 0.25
    for eye in (bones["LeftEye"], bones["RightEye"]):
        assert eye.vector.angle(bones["LookAt"].head - eye.head) < np.radians(1)


def test_controls_sliders_presets_and_keyframes_share_the_keys(scene, head):
    jaw = head.data.shape_keys.key_blocks["jawOpen"]
    for frame, value in ((11, 0.4), (1, 0.2)):
        jaw.value = value
        jaw.keyframe_insert("value", frame=frame)
    rig = add_armature(head)
    rig.pose.bones["Chin"].location.y = -0.005
    scene.frame_set(11)
    assert (key_value(head, "jawOpen"), api.get_sliders(head)["jawOpen"]) == pytest.approx((0.9, 0.4))
    api.set_expression(head, "wink")
    assert (key_value(head, "eyeBlinkLeft"), key_value(head, "jawOpen")) == pytest.approx((1, 0.5))
    with pytest.raises(LikenessError):
        api.set_sliders(head, {"eyeBlinkLeft": 0.3, "nonsense": 1})
    assert key_value(head, "eyeBlinkLeft") == 1
    assert add_armature(head, controls=False) == rig
    head.data.shape_keys.key_blocks["cheekPuff"].value = 0.7
    scene.frame_set(1)
    assert [key_value(head, n) for n in ("jawOpen", "eyeBlinkLeft", "cheekPuff")] == pytest.approx(
        [0.2, 1, 0.7]
    )


def test_it_works_in_a_saved_file_with_scripts_off(head, rig, tmp_path):
    api.save_head(head, tmp_path / "a.blend")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"), use_scripts=False)
    (head,) = api.find_heads()
    rig = head.parent
    rig.pose.bones["Corner.R"].location = (-0.004, 0.01, 0)
    assert (key_value(head, "mouthSmileRight"), key_value(head, "mouthStretchRight")) == pytest.approx(
        (1, 0.4), abs=1e-4
    )
    curves = [*rig.animation_data.drivers, *head.data.shape_keys.animation_data.drivers]
    assert all(curve.driver.is_valid and curve.driver.is_simple_expression for curve in curves)


def test_joints_follow_the_sliders_while_hidden_or_posed_and_keep_the_artists_shift(head, rig, model):
    make_active(rig)
    assert active_head() == head
    bpy.ops.object.mode_set(mode="EDIT")
    rig.data.edit_bones["RightEye"].translate(Vector((0, 0, 0.002)))
    bpy.ops.object.mode_set(mode="POSE")
    api.set_sliders(head, {"age": "7y"})
    assert bpy.context.mode == "POSE"
    bpy.ops.object.mode_set(mode="OBJECT")
    rig.hide_set(True)
    api.set_sliders(head, {"pc1": 2})
    bpy.context.view_layer.update()
    for name, side, shift in (("LeftEye", "left", 0), ("RightEye", "right", 2)):
        centre = to_scene(eye_centre(model, head_vertices(head), side), 1) + np.multiply(UP, shift)
        assert 1000 * np.array(rig.pose.bones[name].head) == pytest.approx(centre, abs=0.05)
    assert len(bpy.data.scenes) == 1


@pytest.mark.parametrize("animated", [False, True])
def test_removal_gives_the_head_back(scene, head, snapshot, animated):
    scene.collection.objects.link(body := bpy.data.objects.new("Body", None))
    head.parent, body.location, head.location, head.rotation_euler = (
        body,
        (0, 1, 0),
        (1, 2, 3),
        (0.1, 0.2, 0.3),
    )
    head.vertex_groups.new(name="nose")
    api.set_expression(head, "smile")
    if animated:
        head.keyframe_insert("location")
    rest, before = shown(head), snapshot()
    rig = add_armature(head)
    assert (rig.parent == head) == animated and shown(head) == pytest.approx(rest, abs=0.01)
    assert rig.matrix_world.translation[:] == pytest.approx((1, 3, 3))
    remove_armature(head)
    assert snapshot() == before and shown(head) == pytest.approx(rest, abs=0.01)
    assert (head.parent, head.vertex_groups.keys(), len(head.modifiers)) == (body, ["nose"], 1)
    assert not bpy.data.armatures and list(head.data.shape_keys.keys()) == ["likeness"]


@pytest.mark.slow
def test_removal_keeps_the_place_the_hat_and_the_action(scene, head, rig):
    scene.collection.objects.link(hat := bpy.data.objects.new("Hat", None))
    hat.parent, hat.parent_type, hat.parent_bone, rig.location = rig, "BONE", "Head", (1, 0, 0)
    rig.pose.bones["Neck"].keyframe_insert("rotation_quaternion")
    rest, place, action = shown(head), hat.matrix_world.translation.copy(), rig.animation_data.action
    with pytest.warns(LikenessWarning, match="stays in the file"):
        remove_armature(head)
    assert shown(head) == pytest.approx(rest, abs=0.01) and action.use_fake_user
    assert hat.parent == head and (hat.matrix_world.translation - place).length < 1e-6


@pytest.mark.slow
def test_duplicates_with_and_without_the_armature(head, rig):
    head.data.shape_keys.keyframe_insert('["jawOpen"]')
    rig.select_set(True)
    bpy.ops.object.duplicate()
    twin = bpy.context.active_object
    own_armature(twin).pose.bones["Chin"].location.y = -0.01
    assert (key_value(twin, "jawOpen"), key_value(head, "jawOpen")) == pytest.approx((1, 0))
    make_active(head)
    bpy.ops.object.duplicate()
    lone = bpy.context.active_object
    assert own_armature(lone) is None
    assert add_armature(lone) not in (rig, own_armature(twin))
    remove_armature(lone)
    assert own_armature(head) == rig and [one.data_path for one in curves_of(head.data.shape_keys)] == [
        '["jawOpen"]'
    ]


@pytest.mark.slow
def test_a_linked_duplicate_gives_up_its_armature_alone(scene, head, rig):
    scene.collection.objects.link(linked := head.copy())
    remove_armature(linked)
    rig.pose.bones["Chin"].location.y = -0.01
    assert (key_value(head, "jawOpen"), key_value(linked, "jawOpen")) == pytest.approx((1, 0))


@pytest.mark.slow
def test_a_restored_key_is_connected_again(head, rig):
    head.shape_key_remove(head.data.shape_keys.key_blocks["eyeBlinkLeft"])
    bpy.context.view_layer.update()
    api.restore_keys(head)
    rig.pose.bones["Lid.L"].location.y = -0.002
    turn(rig.pose.bones["LeftEye"], (1, 0, 0), 20)
    assert key_value(head, "lidsLookDownLeft") == pytest.approx(0.8 * 20 / 28, abs=1e-3)


@pytest.mark.slow
def test_a_deleted_armature_frees_the_keys_and_can_be_replaced(head, rig):
    make_active(rig)
    bpy.ops.object.delete()
    api.set_sliders(head, {"jawOpen": 0.6})
    assert key_value(head, "jawOpen") == pytest.approx(0.6)
    add_armature(head).pose.bones["Chin"].location.y = -0.002
    assert key_value(head, "jawOpen") == pytest.approx(0.8)
    assert [one.type for one in head.modifiers] == ["ARMATURE", "SUBSURF"]


@pytest.mark.slow
def test_a_baked_copy_moves_with_the_armature_and_inherits_it(head, rig):
    copy = api.bake_copy(head)
    turn(rig.pose.bones["Neck"], UP, 30)
    rig.pose.bones["Chin"].location.y = -0.01
    posed = shown(head)
    assert shown(copy) == pytest.approx(posed, abs=1)
    remove_armature(head)
    assert armature_of(copy) == rig and shown(copy) == pytest.approx(posed, abs=1)


def test_what_is_in_the_way_is_refused_or_left_alone(head, snapshot):
    with pytest.raises(LikenessError, match="no armature"):
        remove_armature(head)
    group, before = head.vertex_groups.new(name="Neck"), snapshot()
    with pytest.raises(LikenessError, match="vertex group Neck"):
        add_armature(head)
    assert snapshot() == before
    group.name = "Collar"
    head.data.shape_keys.key_blocks["tongueOut"].driver_add("value").driver.expression = "0.25"
    with pytest.warns(LikenessWarning, match="tongueOut"):
        add_armature(head)
    remove_armature(head)
    assert key_value(head, "tongueOut") == pytest.approx(0.25)


def test_visemes_follow_the_face_and_a_sculpted_one_is_kept(head):
    names = add_visemes(head)
    before = key_offsets(head, "viseme_aa")
    write_key(head, "viseme_O", sculpt := 2 * key_offsets(head, "viseme_O"))
    api.set_sliders(head, {"mouth_width": 2, "viseme_E": 1})
    assert np.abs(key_offsets(head, "viseme_aa") - before).max() > 0.3
    assert set(names) < set(api.bake_copy(head).data.shape_keys.key_blocks.keys())
    with pytest.warns(LikenessWarning, match="viseme_O"):
        remove_visemes(head)
    assert [name for name in api.get_sliders(head) if name in names] == ["viseme_O"]
    assert key_offsets(head, "viseme_O") == pytest.approx(sculpt, abs=1e-3)


@pytest.mark.slow
def test_an_upgraded_head_has_the_weights_joints_and_visemes_of_a_new_one(scene):
    heads = [api.new_head(2, model="built-in-1"), api.new_head(2)]
    for head in heads:
        head.location = (0, 0, 0)
        bones = add_armature(head).pose.bones
        add_visemes(head)
        api.upgrade_head(head)
        api.set_sliders(head, {"viseme_U": 1})
        turn(bones["Jaw"], (1, 0, 0), 10)
        turn(bones["Head"], UP, 30)
        bones["LookAt"].location.x = 0.1
    assert shown(heads[0]) == pytest.approx(shown(heads[1]), abs=0.5)


@pytest.mark.slow
def test_a_new_fit_moves_the_joints_and_leaves_the_pose_and_the_stands(scene, astronaut):
    head = api.fit(astronaut, refine=False)
    (photo,), bpy.context.view_layer.objects.active = api.find_photos(head), head
    fitted = shown(head)
    place, bones = photo.matrix_world.copy(), add_armature(head).pose.bones
    eye = bones["LeftEye"].head.copy()
    api.set_sliders(head, {"pc1": -3, "mouthSmileLeft": 0})
    bpy.context.view_layer.update()
    assert (bones["LeftEye"].head - eye).length > 1e-3
    turn(bones["Head"], UP, 30)
    api.reconstruct(head)
    assert bones["Head"].rotation_quaternion.angle == pytest.approx(np.radians(30))
    turn(bones["Head"], UP, 0)
    assert shown(head) == pytest.approx(fitted, abs=0.3) and (bones["LeftEye"].head - eye).length < 2e-4
    assert np.array(photo.matrix_world) == pytest.approx(np.array(place), abs=2e-3)
    api.refine(head)
    assert np.abs(shown(head) - fitted).max() < 15 and own_armature(head)
