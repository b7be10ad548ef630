"""Buttons that need a window: the file browser's folder, Comb, and the speech shapes' keyframe dots."""

import shutil

import pytest

SCRIPT = """
def browser():
    areas = (area for window in bpy.context.window_manager.windows for area in window.screen.areas)
    return next(area for area in areas if area.type == "FILE_BROWSER")


def steps():
    with ui.in_viewport():
        ui.module("scene.photos.viewport").hide_startup_cube()
        head = api.new_head(seed=3)
        api.add_hair(head, "crop")
        api.add_visemes(head)
        ui.module("scene.base.records").make_active(head)
        ui.module("scene.photos.viewport").look_at(head)
        bpy.ops.likeness.keyframe_slider(name="viseme_aa")
    for mode in ("SCULPT_CURVES", "OBJECT"):
        with ui.in_viewport():
            bpy.ops.likeness.comb_hair("INVOKE_DEFAULT", True)
            assert bpy.context.mode == mode
        yield from ui.wait()
    yield from ui.show_sidebar(only=["Armature"])
    sidebar = ui.region("UI")
    yield from ui.click(sidebar.x + 70, sidebar.y + sidebar.height - 75)  # opens Speech Shapes
    yield from ui.screenshot("speech.png")

    folder = ui.FOLDER / "pictures"
    with ui.in_viewport():
        bpy.ops.likeness.add_photo(directory=str(folder), files=[{"name": "astronaut.png"}], detect=False)
        bpy.ops.likeness.add_photo("INVOKE_DEFAULT")
    yield from ui.wait(10)
    assert browser().spaces.active.params.directory.decode().rstrip("/") == str(folder)
"""


@pytest.mark.slow
def test_comb_toggles_and_the_browser_opens_where_the_last_photo_was(application, astronaut):
    (application.folder / "pictures").mkdir(exist_ok=True)
    shutil.copy(astronaut, application.folder / "pictures")
    application.run(SCRIPT)
