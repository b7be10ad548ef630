import pytest

SCRIPT = """
import time
import numpy as np

keys, pins = ui.module("scene.base.keys"), ui.module("scene.editing.pins")


def place(head, name):
    model = ui.module("scene.models.head").head_model(head)
    return model.landmark_points(name).on(keys.head_vertices(head))


def pixel(head, name):
    return np.array(ui.on_screen(pins.to_world(head, place(head, name))[0].tolist()))


def press_button(operator, **properties):
    with ui.in_viewport():
        operator("INVOKE_DEFAULT", True, **properties)
    yield from ui.wait()


def rest():
    until = time.monotonic() + 0.7
    while time.monotonic() < until:
        yield
    yield from ui.wait()


def steps():
    yield from press_button(bpy.ops.likeness.new_head, random=True, seed=2)
    yield from ui.wait_for_jobs()
    head = api.find_heads()[0]
    api.new_head(5, name="Other")
    api.set_sliders(head, {"morph": "Other:0.1", "difference": "mine:Head,Other", "nose_pc1": 0.1})
    panels = ["Edit"]
    yield from ui.show_sidebar(only=[*panels, "Export"])
    yield from ui.screenshot("editing.png")
    ui.viewport().spaces.active.show_region_ui = False

    # Once a slider rests, the blink fits the new eyes.
    blink = keys.key_offsets(head, "eyeBlinkLeft")
    head.data.shape_keys.key_blocks["eye_opening"].value = 2
    yield from rest()
    assert keys.key_offsets(head, "eyeBlinkLeft")[:, 1].min() < blink[:, 1].min() - 1
    with ui.in_viewport():
        bpy.ops.ed.undo_push()

    before, chin, tip = keys.head_vertices(head), place(head, "chin_front"), pixel(head, "nose_tip")
    yield from press_button(bpy.ops.likeness.drag_face)
    yield from ui.move(*pixel(head, "chin_front"))
    yield from ui.press("LEFTMOUSE", ctrl=True)
    yield from ui.press("M")
    yield from ui.drag(tip, tip + (8, 16), steps=2)
    yield from ui.screenshot("drag.png")
    yield from ui.press("RET")
    assert np.abs(pixel(head, "nose_tip") - tip - (8, 16)).max() < 1.5
    assert np.abs(place(head, "chin_front") - chin).max() < 0.1

    dragged, tip = keys.head_vertices(head), pixel(head, "nose_tip")
    yield from press_button(bpy.ops.likeness.drag_face)
    yield from ui.drag(tip, tip + (0, -25), steps=2)
    assert np.abs(keys.head_vertices(head) - dragged).max() > 2
    yield from ui.press("ESC")
    assert np.abs(keys.head_vertices(head) - dragged).max() < 0.01

    yield from ui.press("Z", ctrl=True)
    head = bpy.data.objects["Head"]
    assert np.abs(keys.head_vertices(head) - before).max() < 0.01

    yield from press_button(bpy.ops.likeness.sculpt)
    assert (head.mode, head.active_shape_key.name) == ("SCULPT", "Sculpt")
    head.active_shape_key.points[100].co.y -= 0.04  # not every build of Blender has brushes
    assert api.get_plausibility(head)["verdict"] == "implausible"
    yield from press_button(bpy.ops.likeness.make_plausible)
    assert head.mode == "SCULPT" and api.get_plausibility(head)["off_model"] < 0.01

    for suffix in ("glb", "fbx", "obj"):
        with ui.in_viewport():
            bpy.ops.likeness.export_head(filepath=str(ui.FOLDER / f"edited.{suffix}"))
        assert (ui.FOLDER / f"edited.{suffix}").stat().st_size > 100_000
    written = ui.module("engine.geometry.obj").parse_vertices((ui.FOLDER / "edited.obj").read_text())
    assert np.abs(written * 1000 - keys.head_vertices(head)).max() < 0.02

    # The panels leave the hidden head alone, and say so if the artist selects it.
    yield from press_button(bpy.ops.likeness.bake_copy)
    yield from ui.show_sidebar(only=["Edit", "Export"])
    yield from ui.screenshot("baked.png")
    records = ui.module("scene.base.records")
    assert records.active_head() is None and records.kind_of(records.active_export()) == "baked"
    bpy.context.view_layer.objects.active = head
    yield from ui.show_sidebar(only=["Edit", "Export"])
    yield from ui.screenshot("hidden.png")
"""


@pytest.mark.slow
def test_an_artist_slides_drags_undoes_sculpts_and_exports(application):
    application.run(SCRIPT)
