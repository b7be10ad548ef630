"""The buttons of the Armature and Motion panels."""

import bpy
import numpy as np
import pytest

from likeness import api
from likeness.benchmarks.motion.takes import write_take
from likeness.scene.base.driven import has_controls


def test_the_buttons_work_from_pose_mode_too(addon, head, tmp_path):
    buttons = bpy.ops.likeness
    buttons.add_armature()
    buttons.pose()
    bones = head.parent.pose.bones
    assert bpy.context.mode == "POSE" and has_controls(head)
    bones["Chin"].location.y = -0.01
    buttons.reset_pose()
    assert not bones["Chin"].location.length
    buttons.track_take(filepath=str(write_take(tmp_path / "a.csv", {"HeadYaw": np.full(2, 0.5)})))
    assert bones["Head"].rotation_quaternion.angle == pytest.approx(0.3, abs=0.01)
    buttons.add_armature(controls=False)
    assert not has_controls(head)
    if bpy.context.mode != "POSE":
        buttons.pose()
    buttons.remove_armature()
    assert bpy.context.mode == "OBJECT" and bpy.context.active_object == head and not bpy.data.armatures


@pytest.mark.slow
def test_a_control_is_dragged_and_the_joints_follow_a_slider_in_the_application(application):
    application.run("""
        def steps():
            with ui.in_viewport():
                bpy.ops.likeness.new_head("INVOKE_DEFAULT", True)
            yield from ui.wait_for_jobs()
            with ui.in_viewport():
                bpy.ops.likeness.add_armature("INVOKE_DEFAULT", True)
                bpy.ops.likeness.add_visemes("INVOKE_DEFAULT", True)
                bpy.ops.likeness.pose("INVOKE_DEFAULT", True)
            (head,) = api.find_heads()
            rig, keys = head.parent, head.data.shape_keys.key_blocks
            yield from ui.wait()
            yield from ui.click(*ui.on_screen(rig.pose.bones["Chin"].head))
            yield from ui.press("G")
            x, y = ui.on_screen(rig.pose.bones["Chin"].head)
            yield from ui.move(x, y - 5)
            yield from ui.move(x, y - 12)
            yield from ui.press("RET")
            assert keys["jawOpen"].value > 0.2

            eye = rig.data.bones["LeftEye"].head_local.copy()
            keys["pc1"].value = 3
            while (rig.data.bones["LeftEye"].head_local - eye).length < 1e-3:
                yield
            assert bpy.context.mode == "POSE" and rig.data.bones.active.name == "Chin"
            assert len(bpy.data.scenes) == 1
            with ui.in_viewport():
                bpy.ops.ed.undo()
            yield from ui.wait()
            assert api.find_heads()[0].data.shape_keys.key_blocks["jawOpen"].value == 0
    """)


@pytest.mark.parametrize("name", ["viseme_aa", "jawOpen"])
def test_the_dot_keyframes_a_speech_shape_and_a_controlled_expression(scene, addon, head, name):
    api.add_visemes(head)
    api.add_armature(head)
    for frame, value in ((1, 0.0), (5, 0.8)):
        scene.frame_set(frame)
        api.set_sliders(head, {name: value})
        bpy.ops.likeness.keyframe_slider(name=name)
    scene.frame_set(3)
    assert head.data.shape_keys.key_blocks[name].value == pytest.approx(0.4, abs=0.01)
