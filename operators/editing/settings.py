"""The settings of the editing panels, and keeping face-dependent keys and read-outs up to date."""

import time
from contextlib import suppress

import bpy
from bpy.props import BoolProperty, FloatProperty, IntProperty, PointerProperty
from bpy.types import Depsgraph, Object, PropertyGroup, Scene

from ...engine.errors import LikenessError
from ...scene.base.records import active_head, all_of, in_use, kind_of
from ..base.operator import redraw_sidebars

_REST_SECONDS = 0.25
_moved: dict[int, float] = {}  # when each head's shape last changed


def _is_other_head(_: PropertyGroup, obj: Object) -> bool:
    return kind_of(obj) == "head" and in_use(obj) and obj != active_head()


class LikenessEditing(PropertyGroup):
    other: PointerProperty(
        type=Object, name="Other Head", description="The head to take from or morph into", poll=_is_other_head
    )
    mirror: BoolProperty(name="Mirror", description="Drag both sides of the face at once", default=True)
    reach: FloatProperty(
        name="Reach",
        description="0 moves as little of the face as it can, 1 gives the most probable face whatever moves",
        default=0.3,
        min=0.0,
        max=1.0,
        subtype="FACTOR",
    )


@bpy.app.handlers.persistent
def _note_changes(_: Scene, depsgraph: Depsgraph) -> None:
    for update in depsgraph.updates:
        if update.is_updated_geometry and kind_of(update.id.original) == "head":
            _moved[update.id.original.session_uid] = time.monotonic()
    if _moved and not bpy.app.timers.is_registered(_catch_up):
        bpy.app.timers.register(_catch_up, first_interval=_REST_SECONDS)


def _catch_up() -> float | None:
    """Refit the expression keys and the read-outs once the sliders rest; at every step it would lag."""
    windows = bpy.context.window_manager.windows
    busy = bpy.app.is_job_running("RENDER") or any(window.screen.is_animation_playing for window in windows)
    if busy or time.monotonic() - max(_moved.values(), default=0) < _REST_SECONDS:
        return _REST_SECONDS
    from ...scene.editing.readouts import forget_readouts
    from ...scene.models.following import follow_face
    from ...scene.models.head import head_model
    from ...scene.rigging.resizing import resize_controls

    for head in all_of("head"):
        if head.session_uid in _moved and head.mode == "OBJECT":
            with suppress(LikenessError):  # the panels say what is wrong
                follow_face(head, head_model(head))
                resize_controls(head)
    _moved.clear()
    forget_readouts()
    redraw_sidebars()
    return None


def register() -> None:
    Scene.likeness_editing = PointerProperty(type=LikenessEditing)
    Object.likeness_rating = IntProperty(
        name="Rating", description="How much this head has the attribute; 0 leaves it out", min=0, max=10
    )
    if not bpy.app.background:
        bpy.app.handlers.depsgraph_update_post.append(_note_changes)


def unregister() -> None:
    if _note_changes in bpy.app.handlers.depsgraph_update_post:
        bpy.app.handlers.depsgraph_update_post.remove(_note_changes)
    if bpy.app.timers.is_registered(_catch_up):
        bpy.app.timers.unregister(_catch_up)
    del Scene.likeness_editing, Object.likeness_rating


def other_head(name: str) -> Object | str:
    """The head that an operator was given by name, or else the one chosen in the panel."""
    picked = bpy.context.scene.likeness_editing.other
    if name or (in_use(picked) and picked != active_head()):
        return name or picked
    others = [head for head in all_of("head") if head != active_head()]
    if len(others) != 1:
        raise LikenessError("No other head is chosen; add a second head and pick it in the panel")
    return others[0]


CLASSES = (LikenessEditing,)
