"""The buttons of the Armature and Motion panels."""

import bpy
import numpy as np
import pytest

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
