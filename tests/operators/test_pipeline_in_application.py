"""From a dropped photo to an exported head, and correcting it, all by mouse."""

import shutil

import pytest

SCRIPT = """
import math
import numpy as np

clicks = []


def press_button(name):
    clicks.append(name)
    yield from ui.click(*ui.button(name))


def dot(photo, name):
    return next(empty for empty in photo.children if empty.name.startswith(name))


def steps():
    correcting, made = ui.module("tasks.fitting.correcting"), ui.module("scene.pipeline")
    yield from ui.move(*ui.viewport_centre())
    with ui.in_viewport():
        dropped = [{"name": "astronaut.png"}]
        bpy.ops.wm.drop_import_file("INVOKE_DEFAULT", directory=str(ui.FOLDER), files=dropped)
    clicks.append("the drop's menu")
    yield from ui.press("P")
    yield from ui.wait(8)
    yield from ui.screenshot("dropped.png")
    yield from press_button("Make Head")
    yield from ui.screenshot("making.png")
    yield from ui.wait_for_jobs()
    (head,) = api.find_heads()
    (photo,) = api.find_photos(head)
    yield from ui.screenshot("made.png")
    assert made.made_steps(head) == ["shape", "texture", "hair"] and not made.stale_steps(head)

    bpy.context.preferences.view.filebrowser_display_type = "SCREEN"  # simulated events reach one window
    yield from press_button("glTF")
    yield from ui.wait(8)
    (browser,) = (area for area in ui.window().screen.areas if area.type == "FILE_BROWSER")
    browser.spaces.active.params.directory = bytes(ui.FOLDER)
    yield from ui.screenshot("export.png")
    clicks.append("Export")
    yield from ui.click(browser.x + browser.width - 60, browser.y + 20)
    yield from ui.wait(8)
    written = (ui.FOLDER / "astronaut.glb").read_bytes()
    assert b"Hair" in written and b"normalTexture" in written and len(clicks) == 4

    # A dot wins every click, and is dragged straight away.
    yield from press_button("Correct")
    chin, fitted = dot(photo, "chin"), api.get_sliders(head)
    x, y = ui.on_screen(chin.matrix_world.translation)
    for _ in range(2):
        yield from ui.click(x + 2, y)
        assert bpy.context.view_layer.objects.active == chin and not made.stale_steps(head)
    yield from ui.drag((x, y), (x, y - 12), steps=2)
    assert math.dist(ui.on_screen(chin.matrix_world.translation), (x, y - 12)) < 1.5
    assert api.get_sliders(head) != fitted and "texture" in made.stale_steps(head)

    # The wireframe follows a pin, and a right click takes the pin away.
    x, y = ui.on_screen(dot(photo, "mouth_corner_left").matrix_world.translation)
    yield from ui.drag((x + 45, y + 25), (x + 55, y + 25), steps=2)
    pin = dot(photo, "Pin")
    (held,) = ui.module("scene.photos.pins").read_photo_pins(photo)
    assert math.dist(correcting.photo_wireframe(photo).pixels[held.vertex], held.pixel) < 0.4
    yield from ui.move(*ui.on_screen(dot(photo, "nose_tip").matrix_world.translation))
    yield from ui.press("RIGHTMOUSE")
    assert not dot(photo, "nose_tip").visible_get()
    yield from ui.click(*ui.on_screen(pin.matrix_world.translation))
    yield from ui.screenshot("correcting.png")
    yield from ui.press("RIGHTMOUSE")
    assert not ui.module("scene.photos.pins").pin_empties(photo)

    # Esc keeps the steps that are done, and the next press does the rest.
    yield from press_button("Make Head")
    yield from ui.press("ESC")
    yield from ui.wait_for_jobs()
    assert "texture" in made.stale_steps(head)
    yield from press_button("Make Head")
    yield from ui.wait_for_jobs()
    assert not made.stale_steps(head)

    # Age is dragged in years, and Y shows the fitted face for as long as it is held.
    (x, y), years = ui.button("Age"), api.get_attributes(head)["age"]
    yield from ui.drag((x, y), (x + 90, y), steps=6)
    aged = api.get_sliders(head)
    assert api.get_attributes(head)["age"] > years + 15 and aged["age"] > 1
    yield from ui.move(*ui.viewport_centre())
    yield from ui.event("Y", "PRESS")
    assert api.get_sliders(head)["age"] == 0
    yield from ui.event("Y", "RELEASE")
    assert api.get_sliders(head) == aged

    with ui.in_viewport():
        bpy.ops.object.delete()
    yield from ui.wait(12)
    assert not [obj for obj in bpy.data.objects if obj.type in ("MESH", "CURVES") and obj.name != "Cube"]
    assert api.find_photos() == [photo]
"""


@pytest.mark.slow
def test_four_clicks_export_a_head_and_the_mouse_corrects_it(application, astronaut):
    shutil.copy(astronaut, application.folder)
    application.run(SCRIPT, timeout=400)


WORKER_SCRIPT = """
import os
import signal
from pathlib import Path


def workers():
    return Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()


def until(label):
    running = ui.module("operators.base.operator").running
    while not ("progress" in running and running["progress"].label.startswith(label)):
        assert ui.window().modal_operators, f"It ended before {label}"
        yield


def steps():
    made = ui.module("scene.pipeline")
    ui.module("scene.base.records").make_active(api.add_photo(ui.FOLDER / "astronaut.png"))
    yield from ui.show_sidebar()

    # The view orbits, and Esc is answered, even while the worker is stuck.
    yield from ui.click(*ui.button("Make Head"))
    (worker,) = workers()
    os.kill(int(worker), signal.SIGSTOP)
    view = ui.viewport().spaces.active.region_3d
    before, (x, y) = view.view_rotation.copy(), ui.viewport_centre()
    yield from ui.move(x, y)
    yield from ui.event("MIDDLEMOUSE", "PRESS")
    for step in (30, 60):
        yield from ui.move(x + step, y)
    yield from ui.event("MIDDLEMOUSE", "RELEASE")
    assert view.view_rotation != before and ui.window().modal_operators
    yield from ui.screenshot("waiting.png")
    yield from ui.press("ESC")
    assert not (ui.window().modal_operators or workers() or api.find_heads())

    # A crash keeps the parts that were done, and the next press does the rest.
    yield from ui.click(*ui.button("Make Head"))
    while not api.find_heads():
        yield
    os.kill(int(workers()[0]), signal.SIGSEGV)
    yield from ui.wait_for_jobs()
    yield from ui.screenshot("crashed.png")
    (head,) = api.find_heads()
    assert "texture" not in made.made_steps(head) and not made.stale_steps(head)
    yield from ui.move(x, y)
    yield from ui.press("ESC")
    yield from ui.click(*ui.button("Make Head"))
    yield from ui.wait_for_jobs()
    assert made.made_steps(head) == ["shape", "texture", "hair"] and not workers()

    with ui.in_viewport():
        bpy.ops.likeness.export_head("INVOKE_DEFAULT", filepath=str(ui.FOLDER / "in stages.glb"))
    yield from until("Writing")
    yield from ui.wait_for_jobs()
    assert b"Hair" in (ui.FOLDER / "in stages.glb").read_bytes()
    yield from ui.screenshot("exported.png")
"""


@pytest.mark.slow
def test_the_window_lives_on_while_a_worker_works_sticks_or_crashes(application, astronaut):
    shutil.copy(astronaut, application.folder)
    assert "The work crashed at" in application.run(WORKER_SCRIPT, timeout=300)
