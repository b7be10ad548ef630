import shutil
import warnings

import bpy
import numpy as np
import pytest

from likeness import api
from likeness.engine.geometry.obj import parse_vertices

ops = bpy.ops.likeness


@pytest.fixture
def project(addon, astronaut, tmp_path):
    """A saved file, with a photo in `//people`."""
    (tmp_path / "people").mkdir()
    shutil.copy(astronaut, tmp_path / "people" / "a.png")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "project.blend"))
    return tmp_path


def test_every_path_may_be_relative_to_the_file(project):
    scene, last_used = bpy.context.scene, bpy.context.window_manager.operator_properties_last
    owners = [getattr(scene, name) for name in dir(scene) if name.startswith("likeness_")]
    owners += [last_used(f"likeness.{name}") for name in dir(ops)]
    paths = [
        (owner, setting.identifier)
        for owner in owners
        for setting in owner.bl_rna.properties
        if setting.subtype in ("FILE_PATH", "DIR_PATH")
    ]
    assert len(paths) > 15
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for owner, name in paths:
            setattr(owner, name, "//people")
            owner.property_unset(name)
        ops.add_photo(filepath="//people/a.png")
    assert [str(warning.message) for warning in caught if "relative" in str(warning.message)] == []
    assert [photo.name for photo in api.find_photos()] == ["a.png"]


def test_the_batch_button_refines_when_asked(project):
    assert ops.batch(folder="//people", output="//heads", format="obj", refine=True) == {"FINISHED"}
    api.save_head(api.fit("//people/a.png", refine=True), "//alone.obj")
    alone, batched = (parse_vertices((project / name).read_text()) for name in ("alone.obj", "heads/a.obj"))
    np.testing.assert_allclose(batched, alone, atol=1e-4)


def test_the_batch_button_needs_folders(addon):
    with pytest.raises(RuntimeError, match="has no folders"):
        ops.batch()
