import shutil

import pytest


@pytest.mark.slow
def test_refine_cancels_and_a_bake_undoes(application, astronaut):
    photo = shutil.copy(astronaut, application.folder)
    application.run(f"""
        def steps():
            head = api.fit({str(photo)!r}, refine=False)
            ui.module("scene.base.records").make_active(head)
            before = api.get_sliders(head)
            yield from ui.show_sidebar(only=["Texture"])
            yield from ui.move(*ui.viewport_centre())
            with ui.in_viewport():
                bpy.ops.ed.undo_push()
                bpy.ops.likeness.refine("INVOKE_DEFAULT", True)
            yield from ui.press("ESC")
            yield from ui.wait_for_jobs()
            assert api.get_sliders(head) == before

            with ui.in_viewport():
                bpy.ops.likeness.bake_texture("INVOKE_DEFAULT", True, size=512)
            yield from ui.wait_for_jobs()
            assert head["likeness"]["texture"].packed_file
            assert ui.viewport().spaces.active.shading.color_type == "TEXTURE"
            with ui.in_viewport():
                bpy.ops.ed.undo()
            assert "texture" not in api.find_heads()[0]["likeness"]
    """)


@pytest.mark.slow
def test_a_bake_over_paint_asks_first(application):
    application.run("""
        def steps():
            head = api.new_head()
            ui.module("scene.base.records").make_active(head)
            painted = api.bake_texture(head, 256)
            painted.pixels[:4] = (0, 0, 1, 1)
            yield from ui.show_sidebar(only=["Texture"])
            yield from ui.move(*ui.viewport_centre())
            for answer in ("ESC", "RET"):
                assert head["likeness"]["texture"] == painted
                with ui.in_viewport():
                    bpy.ops.likeness.bake_texture("INVOKE_DEFAULT", True, size=256)
                yield from ui.move(*ui.viewport_centre())
                yield from ui.press(answer)
                yield from ui.wait_for_jobs()
            assert head["likeness"]["texture"] != painted
            assert painted.use_fake_user
    """)
