"""What is done in the real application for each screenshot. It runs there, so it imports nothing of ours.

`ui` and `api` are those of `tests/support/application_steps.py`. Each `yield` lets Blender handle events.
"""

from collections.abc import Iterator
from typing import Any

import bpy

Steps = Iterator[None]


def _press(ui: Any, operator: str, **options: Any) -> Steps:
    with ui.in_viewport():
        getattr(bpy.ops.likeness, operator)("INVOKE_DEFAULT", True, **options)
    yield from ui.wait()


def _shoot(ui: Any, name: str) -> Steps:
    yield from ui.move(ui.region().x + 80, ui.region().y + 300)  # off the buttons, or a tooltip shows
    bpy.context.preferences.system.viewport_aa = "FXAA"
    ui.viewport().spaces.active.overlay.show_outline_selected = False
    yield from ui.screenshot(f"shots/{name}.png")
    bpy.context.preferences.system.viewport_aa = "OFF"


def first_head(ui: Any, api: Any) -> Steps:
    """The steps of docs/tutorial.md, by mouse and keys, in a new file."""
    yield from ui.move(*ui.viewport_centre())
    with ui.in_viewport():
        dropped = [{"name": "astronaut.png"}]
        bpy.ops.wm.drop_import_file("INVOKE_DEFAULT", directory=str(ui.FOLDER), files=dropped)
    yield from ui.press("P")  # Add Photo to Likeness
    yield from ui.wait(8)
    yield from _shoot(ui, "tutorial-photo")

    yield from ui.click(*ui.button("Make Head"))
    yield from ui.wait_for_jobs()
    (head,) = api.find_heads()
    yield from _shoot(ui, "tutorial-head")

    yield from ui.click(*ui.button("Age"))
    for key, letter in (("SEVEN", "7"), ("ZERO", "0")):
        yield from ui.event(key, "PRESS", unicode=letter)
        yield from ui.event(key, "RELEASE")
    yield from ui.press("RET")
    assert round(api.get_attributes(head)["age"]) == 70
    yield from ui.click(*ui.button("Expression"))
    yield from ui.press("N")  # Neutral
    assert api.get_sliders(head)["mouthSmileLeft"] == 0

    bpy.context.preferences.view.filebrowser_display_type = "SCREEN"  # simulated events reach one window
    yield from ui.click(*ui.button("glTF"))
    yield from ui.wait(8)
    (browser,) = (area for area in ui.window().screen.areas if area.type == "FILE_BROWSER")
    browser.spaces.active.params.directory = bytes(ui.FOLDER)
    yield from ui.click(browser.x + browser.width - 60, browser.y + 20)
    yield from ui.wait(8)
    assert (ui.FOLDER / "astronaut.glb").stat().st_size > 1e6


def correcting(ui: Any, api: Any) -> Steps:
    """docs/tutorial-correcting.md, from where `first_head` ends."""
    (head,) = api.find_heads()
    (photo,) = api.find_photos(head)
    api.reconstruct(head)  # as she was photographed
    yield from ui.click(*ui.button("Correct"))
    corner = next(dot for dot in photo.children if dot.name.startswith("mouth_corner_left"))
    x, y = ui.on_screen(corner.matrix_world.translation)
    yield from ui.drag((x + 45, y + 25), (x + 51, y + 25), steps=2)
    yield from _shoot(ui, "tutorial-correcting")
    yield from ui.click(*ui.button("View Head"))


def posing(ui: Any, api: Any) -> Steps:
    """docs/tutorial-animating.md."""
    api.set_expression(*api.find_heads(), "neutral")
    yield from ui.show_sidebar(only=["Animate"])
    yield from _press(ui, "add_armature")
    yield from _press(ui, "pose")
    yield from _shoot(ui, "tutorial-posing")


def placing(ui: Any, api: Any) -> Steps:
    yield from _press(ui, "add_photo", filepath=str(ui.FOLDER / "astronaut.png"))
    (photo,) = api.find_photos()
    places = {dot["likeness"]["name"]: ui.on_screen(dot.matrix_world.translation) for dot in photo.children}
    yield from ui.show_sidebar(only=["Photos"])
    yield from _press(ui, "clear_landmarks")
    yield from _press(ui, "place_landmarks")
    for name in ui.module("engine.landmarks.names").SETS["17"][:7]:
        yield from ui.click(*places[name])
    yield from ui.screenshot("shots/photos-placing.png")
    yield from ui.press("ESC")


def scanning(ui: Any, api: Any) -> Steps:
    bpy.ops.wm.read_homefile(use_empty=True)
    yield from ui.wait()
    with ui.in_viewport():
        bpy.ops.wm.ply_import(filepath=str(ui.FOLDER / "scan.ply"))
        scan = bpy.context.view_layer.objects.active
        bpy.ops.view3d.view_axis(type="FRONT")
    view = ui.viewport().spaces.active.region_3d
    view.view_location, view.view_distance = (-0.03, 0, 0), 0.5
    yield from ui.show_sidebar(only=["Scan"])
    yield from _press(ui, "mark_scan")
    for x, z in ((-0.045, 0.033), (0.045, 0.033)):
        yield from ui.click(*ui.on_screen((x, -0.09, z)))
    yield from ui.screenshot("shots/scans-marking.png")
    yield from ui.press("ESC")
    bpy.data.batch_remove(scan.children)
    ui.module("scene.base.records").make_active(scan)
    yield from _press(ui, "fit_scan", keep_frame=True)
    yield from ui.wait_for_jobs()
    yield from _press(ui, "show_scan_distance")
    scan.location.x, view.view_location, view.view_distance = -0.2, (-0.13, 0, 0), 0.6
    yield from _shoot(ui, "scans-distance")


def tracking(ui: Any, api: Any) -> Steps:
    bpy.ops.wm.read_homefile(use_empty=True)
    yield from ui.wait()
    yield from ui.show_sidebar(only=["Motion"])
    yield from _press(ui, "track_video", filepath=str(ui.FOLDER / "clip.mp4"))
    yield from ui.wait_for_jobs()
    bpy.context.scene.frame_set(bpy.context.scene.frame_end)
    yield from _shoot(ui, "motion-video")
