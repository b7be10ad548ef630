"""Runs inside the real application: steps the test's script, and gives it a user's gestures as `ui`."""

import runpy
import sys
import traceback
from importlib import import_module
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import bpy
from bpy_extras.view3d_utils import location_3d_to_region_2d

FOLDER = Path(__file__).parent
PACKAGE = "bl_ext.user_default.likeness"
# Pixels from the sidebar's left and its top. No state of the scene may move them.
BUTTONS = {
    "Correct": (79, 150),
    "View Head": (180, 150),
    "Make Head": (125, 249),
    "Age": (72, 472),
    "Expression": (170, 537),
    "glTF": (48, 753),
}
_renamings = count()
_mouse = {"x": 400, "y": 400}


def module(name):
    """A module of the installed add-on, such as `scene.records`."""
    return import_module(f"{PACKAGE}.{name}")


def window():
    return bpy.context.window_manager.windows[0]


def viewport():
    return next(area for area in window().screen.areas if area.type == "VIEW_3D")


def region(kind="WINDOW"):
    return next(region for region in viewport().regions if region.type == kind)


def in_viewport():
    """`with ui.in_viewport(): bpy.ops.likeness.x("INVOKE_DEFAULT", True)` is a press of its button."""
    return bpy.context.temp_override(window=window(), area=viewport(), region=region())


def viewport_centre():
    return region().x + region().width // 2, region().y + region().height // 2


def button(name):
    """Window coordinates of one of BUTTONS."""
    sidebar, (x, y) = region("UI"), BUTTONS[name]
    return sidebar.x + x, sidebar.y + sidebar.height - y


def on_screen(point):
    """Window coordinates (origin bottom left) of a point in the world."""
    x, y = location_3d_to_region_2d(region(), viewport().spaces.active.region_3d, point)
    return region().x + x, region().y + y


def wait(rounds=3):
    for _ in range(rounds):
        yield


def wait_for_jobs():
    yield from wait()
    while any(operator.bl_idname.startswith("LIKENESS") for operator in window().modal_operators):
        yield


def event(kind, value, **modifiers):
    window().event_simulate(kind, value, **_mouse, **modifiers)
    yield


def move(x, y):
    _mouse.update(x=round(x), y=round(y))
    yield from event("MOUSEMOVE", "NOTHING")


def press(key, **modifiers):
    window().event_simulate(key, "PRESS", **_mouse, **modifiers)
    yield from event(key, "RELEASE", **modifiers)
    yield


def click(x, y):
    yield from move(x, y)
    yield from press("LEFTMOUSE")


def drag(start, end, steps=5):
    yield from move(*start)
    yield from event("LEFTMOUSE", "PRESS")
    for step in range(1, steps + 1):
        yield from move(*(a + (b - a) * step / steps for a, b in zip(start, end, strict=True)))
    yield from event("LEFTMOUSE", "RELEASE")
    yield


def show_sidebar(only=None):
    """The Likeness tab. `only` is a list of panel labels to show, opened, in place of all panels."""
    if only is not None:
        for cls in reversed(_shown):
            bpy.utils.unregister_class(cls)
        _shown.clear()
        nesting = module("operators.base.registration").nesting
        for cls in sorted(_PANELS, key=lambda cls: -nesting(cls, _PANELS)):
            if cls.is_registered:
                bpy.utils.unregister_class(cls)
        for cls in _PANELS:
            if cls.bl_label in only:
                _show_copy(cls, "", only)
    viewport().spaces.active.show_region_ui = True
    yield from wait()
    region("UI").active_panel_category = "Likeness"
    viewport().tag_redraw()
    yield from wait()


def _show_copy(cls, parent, only):
    """Under a new name, as Blender remembers by name which panels were closed."""
    name = f"{cls.__name__}_0{next(_renamings)}"
    members = {key: value for key, value in vars(cls).items() if key not in ("bl_rna", "__dict__")}
    members |= {"bl_idname": name, "bl_parent_id": parent, "bl_options": set()}
    _shown.append(type(name, cls.__bases__, members))
    bpy.utils.register_class(_shown[-1])
    for child in _PANELS:
        if getattr(child, "bl_parent_id", "") == cls.__name__ and child.bl_label not in only:
            _show_copy(child, name, only)


def _subclasses(cls):
    return [found for child in cls.__subclasses__() for found in (child, *_subclasses(child))]


def screenshot(name):
    """Saved in the application's folder, unless `name` is absolute."""
    for area in window().screen.areas:
        area.tag_redraw()
    yield from wait()
    _post("screenshot", str(name))
    while (FOLDER / "screenshot").exists():
        yield


def _post(name, text):
    sys.stdout.flush()
    (FOLDER / "unsent").write_text(text)
    (FOLDER / "unsent").replace(FOLDER / name)


def _all_steps():
    yield from wait()
    given = {"bpy": bpy, "api": module("api"), "ui": SimpleNamespace(**globals())}
    yield from runpy.run_path(str(FOLDER / "script.py"), given)["steps"]()


def _tick():
    try:
        next(_steps)
    except StopIteration:
        _post("verdict", "passed")
    except Exception:  # noqa: BLE001 (the test outside reports it)
        _post("verdict", traceback.format_exc())
    else:
        return 0.03
    return None


bpy.context.preferences.view.show_splash = False
bpy.context.preferences.view.smooth_view = 0
bpy.context.preferences.system.viewport_aa = "OFF"  # there is no GPU
_PANELS = [cls for cls in _subclasses(module("panels.base").Panel) if hasattr(cls, "bl_label")]
_shown = []
_steps = _all_steps()
bpy.app.timers.register(_tick, first_interval=0.1, persistent=True)
