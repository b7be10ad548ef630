"""Correcting a refined, edited head with the mouse."""

import shutil

import pytest

SCRIPT = """
def steps():
    vertices = ui.module("scene.base.keys").head_vertices
    with ui.in_viewport():
        head = api.fit(ui.FOLDER / "astronaut.png")
        ui.module("scene.photos.viewport").hide_startup_cube()
        (photo,) = api.find_photos(head)
        bpy.ops.likeness.view_photo("INVOKE_DEFAULT", True, name=photo.name)
    api.set_sliders(head, {"age": 1.5, "jawOpen": 0.5})
    chin = next(empty for empty in photo.children if empty.name.startswith("chin"))
    ui.module("scene.base.records").make_active(chin)
    yield from ui.wait()
    before, shape = api.get_sliders(head), vertices(head)

    x, y = ui.on_screen(chin.matrix_world.translation)
    for last in ("ESC", "RET"):
        yield from ui.move(x, y)
        yield from ui.press("G")
        for step in (4, 8):
            yield from ui.move(x, y - step)
        assert api.get_sliders(head) != before
        yield from ui.press(last)
        yield from ui.wait()
        assert (vertices(head) == shape).all() == (last == "ESC")
        assert [api.get_sliders(head)[name] for name in ("age", "jawOpen", "Detail")] == [1.5, 0.5, 1]

    dragged = api.get_sliders(head)
    yield from ui.show_sidebar(only=["Shape"])
    sidebar = ui.region("UI")
    yield from ui.click(sidebar.x + 70, sidebar.y + sidebar.height - 48)  # the button
    yield from ui.wait_for_jobs()
    yield from ui.screenshot("reconstruct.png")
    after = api.get_sliders(head)
    assert after["pc1"] != dragged["pc1"] and (after["age"], after["jawOpen"]) == (1.5, 0.5)
"""


@pytest.mark.slow
def test_escape_changes_nothing_and_the_button_keeps_the_edits(application, astronaut):
    shutil.copy(astronaut, application.folder)
    application.run(SCRIPT)
