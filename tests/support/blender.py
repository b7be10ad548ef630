"""Options, and fixtures for tests on real `bpy`. Loaded as a plugin, so they need no import."""

import pytest


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail the run if any test is skipped")


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    is_worker = hasattr(session.config, "workerinput")  # its results are counted by the main process
    if session.config.getoption("no_skips") and not is_worker and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session")
def astronaut():
    """The path of a real photo: 512 × 512, with one face."""
    from likeness.tools.downloads import sample_photo

    return sample_photo()


@pytest.fixture(scope="session")
def application(tmp_path_factory):
    """The real Blender, with the extension's zip installed in a clean profile."""
    from .application import BLENDER, Application

    if BLENDER is None:
        pytest.skip("set $BLENDER, or put blender on the PATH")
    return Application(tmp_path_factory.mktemp("application"))


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LIKENESS_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def scene():
    """An empty, unsaved scene."""
    import bpy

    from likeness.scene.exporting.blend import clear_scene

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
    for tick in ("texture", "hair", "rig"):  # the scene outlives a test
        scene.likeness_making.property_unset(tick)
    return scene


@pytest.fixture
def head(scene):
    """The average face, as the active object."""
    from likeness.scene.base.records import make_active
    from likeness.tasks.models.heads import new_head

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
