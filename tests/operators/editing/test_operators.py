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


def test_the_buttons_run_without_a_window(addon, head, tmp_path):
    with pytest.raises(RuntimeError, match="second head"):
        ops.morph()
    other = api.new_head(2, name="Other")
    ops.toggle_hold(name="nose_width")
    ops.set_attribute(name="nose_width", value=31)
    ops.toggle_lock(region="mouth")
    width = api.get_attributes(head)["mouth_width"]
    ops.randomise(seed=3)
    ops.vary(seed=4, amount=0.2)
    found = api.get_attributes(head)
    assert (found["nose_width"], found["mouth_width"]) == pytest.approx((31, width), abs=0.05)

    ops.take_region(region="eyes")
    assert api.get_attributes(head)["eye_size"] == pytest.approx(
        api.get_attributes(other)["eye_size"], abs=0.02
    )
    ops.add_region_sliders(region="rest")
    ops.symmetrise()
    ops.drag_face(place="chin", offset=(0, -2, 0))
    ops.make_plausible()
    ops.set_expression(preset="wink", strength=0.5)
    head.likeness_rating, other.likeness_rating = 2, 9
    ops.learn_attribute(name="stern")
    ops.attribute_from_difference(name="towards")
    np.testing.assert_allclose(key_offsets(head, "towards"), 2 * key_offsets(head, "stern"), atol=0.1)
    ops.save_attribute(name="stern", filepath=str(tmp_path / "stern"))
    ops.load_attribute(filepath=str(tmp_path / "stern.npz"))
    ops.copy_attribute(name="stern")
    ops.morph(amount=0.25)
    values = api.get_sliders(head)
    assert (values["eyeBlinkLeft"], values["morph_Other"], values["rest_pc8"]) == (0.5, 0.25, 0)
    assert "stern" in api.get_sliders(other)

    ops.export_head(filepath=str(tmp_path / "head"), format=".obj")
    assert (tmp_path / "head.obj").is_file()
    ops.bake_copy()
    assert len(bpy.context.object.data.shape_keys.key_blocks) == 53 and head.hide_get()


def test_the_read_out_follows_a_slider_between_updates(head):
    taken = readout(head)
    for name in ("nose_width", "age", "pc2"):
        head.data.shape_keys.key_blocks[name].value = 1
    assert readout(head) is taken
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
