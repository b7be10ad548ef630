import bpy
import pytest
from support.training import head_folder

from likeness.engine.models.files import load_model
from likeness.scene.models.head import head_model


def test_learn_leave_out_learn_again_and_use(addon, model, tmp_path):
    settings = addon.likeness_learning
    with pytest.raises(RuntimeError, match="nothing to learn from"):
        bpy.ops.likeness.learn_model()
    head_folder(tmp_path / "heads", model, 3)
    (tmp_path / "heads" / "torn.obj").touch()
    settings.folder, settings.output = str(tmp_path / "heads"), str(tmp_path / "studio")
    assert bpy.ops.likeness.learn_model() == {"FINISHED"}
    assert [(head.name, head.skipped) for head in settings.heads][:2] == [("torn", True), ("head0", False)]

    settings.heads["head1"].use = False
    bpy.ops.likeness.learn_model()
    assert len(load_model(tmp_path / "studio.npz").identity) == 1 and not settings.heads["head1"].use
    assert "Left out: head1" in (tmp_path / "studio.html").read_text(encoding="utf-8")
    bpy.ops.likeness.use_model(filepath=settings.model)
    assert head_model(bpy.context.object).name == "studio"


@pytest.mark.slow
def test_the_panel_in_the_application(application, model, tmp_path):
    head_folder(tmp_path / "heads", model, 4)
    application.run(f"""
        from pathlib import Path

        def steps():
            settings, output = bpy.context.scene.likeness_learning, Path({str(tmp_path / "studio.npz")!r})
            settings.folder, settings.output = {str(tmp_path / "heads")!r}, str(output)
            yield from ui.show_sidebar(only=["Model", "Learn a Model"])
            yield from ui.move(*ui.viewport_centre())
            for cancel in (True, False):
                with ui.in_viewport():
                    bpy.ops.likeness.learn_model("INVOKE_DEFAULT", True)
                if cancel:
                    yield from ui.press("ESC")
                yield from ui.wait_for_jobs()
                assert output.exists() != cancel
            assert len(settings.heads) == 4
            with ui.in_viewport():
                bpy.ops.likeness.use_model("INVOKE_DEFAULT", True, filepath=settings.model)
            yield from ui.wait_for_jobs()
            preferences = bpy.context.preferences.addons[ui.PACKAGE].preferences
            chosen, preferences.model = preferences.model, ""
            assert chosen == str(output) and "pc3" in api.get_sliders(bpy.context.object)
            yield from ui.screenshot("model.png")
    """)
