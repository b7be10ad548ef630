"""The installed zip in the real application."""

import shutil

import pytest
from support.gltf_validator import validate

pytestmark = pytest.mark.slow

SESSION = """
from mathutils import Vector

def steps():
    landmarks, names = ui.module("scene.landmarks"), ui.module("engine.landmarks.names").SETS["10"]

    def on_screen(pixel):
        return ui.on_screen(photo().matrix_world @ Vector(landmarks.to_plane(pixel, (512, 512))))

    def photo():
        return bpy.data.objects["astronaut.png"]

    def sliders():
        return api.get_sliders(*api.find_heads())

    def mouth_corner():
        (head,) = api.find_heads()
        points = ui.module("scene.models.head").head_model(head).landmark_points("mouth_corner_left")
        return points.on(ui.module("scene.base.keys").head_vertices(head))[0]

    with ui.in_viewport():
        dropped = [{"name": "astronaut.png"}]
        bpy.ops.wm.drop_import_file("INVOKE_DEFAULT", directory=str(ui.FOLDER), files=dropped)
    yield from ui.press("P")  # Add Photo to Likeness, in the drop's menu
    with ui.in_viewport():
        wanted = api.get_landmarks(photo())
        bpy.ops.likeness.clear_landmarks("INVOKE_DEFAULT", True)
        bpy.context.scene.likeness_tools.landmark_set = "10"
    yield from ui.show_sidebar()

    with ui.in_viewport():
        bpy.ops.likeness.place_landmarks("INVOKE_DEFAULT", True)
    yield from ui.click(*on_screen((250, 60)))
    yield from ui.press("BACK_SPACE")
    for name in names[:-1]:
        yield from ui.click(*on_screen(wanted[name]))
    yield from ui.press("SPACE")
    placed = api.get_landmarks(photo())
    assert set(placed) == set(names[:-1]), placed
    assert all((Vector(placed[name]) - Vector(wanted[name])).length < 1 for name in placed), placed

    with ui.in_viewport():
        bpy.ops.likeness.reconstruct("INVOKE_DEFAULT", True)
    yield from ui.wait_for_jobs()
    fitted = sliders()
    (view,) = api.get_report(*api.find_heads())["views"]
    assert view["reprojection_error"] < 0.03 and abs(view["camera"]["yaw"]) < 15, view
    assert sum(value**2 for name, value in fitted.items() if name.startswith("pc")) > 0.25, fitted
    corner = mouth_corner()

    # A click selects a landmark, and the head follows while G drags it.
    x, y = on_screen(placed["mouth_corner_left"])
    yield from ui.click(x, y)
    assert bpy.context.view_layer.objects.active.name == "mouth_corner_left"
    yield from ui.press("G")
    for step in (4, 8, 12):
        yield from ui.move(x + step, y)
    assert mouth_corner()[0] > corner[0] + 0.2, (corner, mouth_corner())
    yield from ui.press("RET")
    moved = api.get_landmarks(photo())["mouth_corner_left"]
    assert (Vector(on_screen(moved)) - Vector((x + 12, y))).length < 3
    assert bpy.data.objects["mouth_corner_left"].location.z == 0
    yield from ui.press("Z", ctrl=True)
    assert sliders() == fitted, "one undo takes back the whole drag"

    yield from ui.show_sidebar(only=["Components"])
    sidebar = ui.region("UI")
    x, y = sidebar.x + 80, sidebar.y + sidebar.height - 103
    yield from ui.drag((x, y), (x + 60, y), steps=3)
    assert sliders()["pc1"] > fitted["pc1"] + 0.5
    yield from ui.press("Z", ctrl=True)
    assert sliders() == fitted

    for _ in ("the click", "Reconstruct"):
        yield from ui.press("Z", ctrl=True)
    assert not api.find_heads() and api.get_landmarks(photo()) == placed
"""


@pytest.fixture
def photo(application, astronaut):
    return shutil.copy(astronaut, application.folder)


def test_from_photo_to_sliders_and_back(application, photo):
    application.run(SESSION)


def test_the_command_line_inside_blender(application, photo, model):
    (application.folder / "people").mkdir()
    shutil.copy(photo, application.folder / "people")
    done = application.call("--command", "likeness", "batch", "people", "-o", "heads")
    assert done.returncode == 0, done.stdout + done.stderr
    report = validate(application.folder / "heads" / "astronaut.glb")
    assert report["issues"]["numErrors"] == 0 and report["info"]["hasMorphTargets"]
    assert report["info"]["totalTriangleCount"] == len(model.triangles)
    failed = application.call("--command", "likeness", "fit", "gone.jpg", "-o", "head.glb")
    assert failed.returncode == 1 and "gone.jpg does not exist" in failed.stderr, failed.stderr
