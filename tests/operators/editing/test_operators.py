import bpy
import numpy as np
import pytest
from mathutils import Vector

from likeness import api
from likeness.scene.base.keys import head_vertices, key_offsets
from likeness.scene.editing.pins import read_pins, to_world
from likeness.scene.editing.readouts import readout
from likeness.tasks.editing.drag_session import DragSession

ops = bpy.ops.likeness


@pytest.fixture
def other(addon, head):
    return api.new_head(2, name="Other")


def test_a_tool_that_needs_a_second_head_says_so(addon, head):
    with pytest.raises(RuntimeError, match="second head"):
        ops.morph()


def test_random_faces_change_the_head_but_for_what_is_held_and_locked(addon, head):
    ops.toggle_hold(name="nose_width")
    ops.set_attribute(name="nose_width", value=31)
    ops.toggle_lock(region="mouth")
    width, steps = api.get_attributes(head)["mouth_width"], [head_vertices(head)]
    for button in (lambda: ops.randomise(seed=3), lambda: ops.vary(seed=4, amount=0.2)):
        button()
        steps.append(head_vertices(head))
        found = api.get_attributes(head)
        assert (found["nose_width"], found["mouth_width"]) == pytest.approx((31, width), abs=0.05)
    stranger, relative = np.linalg.norm(np.diff(steps, axis=0), axis=2).mean(1)
    assert 0.1 < relative < stranger / 2


def test_the_buttons_that_use_another_head(head, other):
    eye_size = api.get_attributes(other)["eye_size"]
    assert abs(api.get_attributes(head)["eye_size"] - eye_size) > 0.2
    ops.take_region(region="eyes")
    assert api.get_attributes(head)["eye_size"] == pytest.approx(eye_size, abs=0.02)
    start = head_vertices(head)
    ops.morph(amount=0.25)
    np.testing.assert_allclose(head_vertices(head), 0.75 * start + 0.25 * head_vertices(other), atol=0.01)


def test_the_buttons_that_reshape_the_surface(addon, head, model):
    chin = model.landmark_points("chin")
    ops.drag_face(place="chin", offset=(0, -2, 0))
    assert chin.on(head_vertices(head) - model.mean)[0] == pytest.approx((0, -2, 0), abs=0.05)

    def asymmetry():
        offsets = head_vertices(head) - model.mean
        return np.abs(offsets - offsets[model.twins] * (-1, 1, 1)).max()

    api.drag(head, "nose_tip", (3, 0, 0))
    assert asymmetry() > 5
    ops.symmetrise()
    assert asymmetry() < 0.02
    api.set_sliders(head, {"pc3": 9})
    assert api.get_plausibility(head)["verdict"] == "implausible"
    ops.make_plausible()
    assert api.get_plausibility(head)["verdict"] == "plausible" and api.get_sliders(head)["pc3"] > 2


def test_the_buttons_that_add_and_set_keys(addon, head):
    ops.add_region_sliders(region="nose")
    moved = np.linalg.norm(key_offsets(head, "nose_pc8"), axis=1)
    assert moved.max() > 0.1 and (moved < 0.001).mean() > 0.5
    ops.set_expression(preset="wink", strength=0.5)
    assert api.get_sliders(head)["eyeBlinkLeft"] == 0.5


def test_an_attribute_is_learned_saved_loaded_and_copied(head, other, tmp_path):
    difference = head_vertices(other) - head_vertices(head)
    head.likeness_rating, other.likeness_rating = 2, 9
    ops.learn_attribute(name="stern")
    ops.attribute_from_difference(name="towards")
    ops.save_attribute(name="stern", filepath=str(tmp_path / "stern"))
    head.shape_key_remove(head.data.shape_keys.key_blocks["stern"])
    ops.load_attribute(filepath=str(tmp_path / "stern.npz"))
    ops.copy_attribute(name="stern")
    np.testing.assert_allclose(key_offsets(head, "towards"), difference, atol=0.01)
    for one in (head, other):  # two ratings lie one standard deviation either side of their mean
        np.testing.assert_allclose(2 * key_offsets(one, "stern"), difference, atol=0.1)


def test_the_read_out_follows_a_slider_between_updates(head):
    taken = readout(head)
    for name in ("nose_width", "age", "pc2"):
        head.data.shape_keys.key_blocks[name].value = 1
    assert readout(head) is taken
    assert api.get_attributes(head)["nose_width"] > taken.raw["nose_width"] + 1
    assert taken.attributes(head) == pytest.approx(api.get_attributes(head), abs=0.2)


def test_a_mouse_drag_on_a_moved_and_scaled_head(model, head):
    head.location, head.rotation_euler.z, head.scale = (1, 2, 3), 0.4, (2, 2, 2)
    bpy.context.view_layer.update()
    forward, up, before = Vector((0, 1, 0)), Vector((0, 0, 0.008)), head_vertices(head)

    def eye(name):
        return Vector(to_world(head, model.landmark_points(name).on(head_vertices(head)))[0]) - 500 * forward

    session, start = DragSession(head), eye("nose_tip")
    session.grab(start + 100 * up, forward, False, 0.3)
    assert not session.is_pulling
    for name in ("chin_front", "glabella", "glabella"):
        session.toggle_pin(eye(name), forward)
    assert len(read_pins(head)) == 1
    session.grab(start, forward, False, 0.3)
    session.pull_to(start + up, forward)
    session.release()
    assert (eye("nose_tip") - start - up).xz.length < 3e-4
    session.take_all_back()
    np.testing.assert_allclose(head_vertices(head), before, atol=1e-3)
    assert len(read_pins(head)) == 0
