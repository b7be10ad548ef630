"""Fixtures for tests on real `bpy`. Loaded as a plugin, so they need no import."""

import pytest


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LIKENESS_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def scene():
    """An empty, unsaved scene."""
    import bpy

    from likeness.scene.files import clear_scene

    if bpy.data.filepath or bpy.context.mode != "OBJECT" or len(bpy.data.scenes) > 1:
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    clear_scene()
    current = bpy.context.scene
    current.unit_settings.scale_length, current.frame_current = 1.0, 1
    return current


@pytest.fixture
def addon(scene):
    """The same, with the operators and panels registered."""
    import likeness

    likeness.register()
    return scene


@pytest.fixture
def head(scene):
    """The average face, as the active object."""
    from likeness.scene.records import make_active
    from likeness.tasks.heads import new_head

    made = new_head()
    make_active(made)
    return made


@pytest.fixture
def snapshot():
    """A function whose result changes when anything that Likeness writes to a scene does."""
    import bpy

    def state(obj):
        keys = getattr(obj.data, "shape_keys", None)
        stored = obj.get("likeness")
        values = [(block.name, block.value) for block in keys.key_blocks] if keys else []
        return obj.name, [tuple(row) for row in obj.matrix_basis], values, stored and repr(stored.to_dict())

    kinds = ("meshes", "materials", "images", "cameras", "lights", "collections", "actions")
    return lambda: ([state(o) for o in bpy.data.objects], [getattr(bpy.data, k).keys() for k in kinds])
