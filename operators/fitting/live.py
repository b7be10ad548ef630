"""Refits the head while a landmark is dragged. It is part of that drag's undo step, and adds none."""

from typing import TYPE_CHECKING

import bpy
from bpy.app.handlers import depsgraph_update_post, persistent
from bpy.types import Depsgraph, Object, Scene

from ...engine.errors import LikenessError
from ...scene.base.records import head_of, kind_of

if TYPE_CHECKING:
    from ...tasks.fitting.live import LiveRefit

problems: dict[int, str] = {}  # why the last step failed, by the head's session_uid, for the panel
_refits: dict[int, "LiveRefit"] = {}  # of the head that was dragged last


def refit_now(head: Object, dragged: bool = False) -> None:
    # A script's head changes only when the script says so.
    if bpy.app.background or not bpy.context.scene.likeness_tools.live:
        return
    from ...tasks.fitting.live import LiveRefit, refit

    if head.session_uid not in _refits:
        _refits.clear()
        _refits[head.session_uid] = LiveRefit()
    try:
        step = _refits[head.session_uid].follow if dragged else refit
        step(head, **head.likeness_fit.arguments())
        problems.pop(head.session_uid, None)
    except LikenessError as error:
        problems[head.session_uid] = str(error)


@persistent
def _on_change(scene: Scene, depsgraph: Depsgraph) -> None:
    dragged = depsgraph.view_layer.objects.active  # this runs on every change, so it must leave quickly
    if dragged is None or kind_of(dragged.parent) != "photo" or not scene.likeness_tools.live:
        return
    from ...scene.fitting import is_out_of_date

    if (head := head_of(dragged.parent)) and is_out_of_date(dragged.parent):
        refit_now(head, dragged=True)


def register() -> None:
    depsgraph_update_post.append(_on_change)


def unregister() -> None:
    depsgraph_update_post.remove(_on_change)
    problems.clear()
    _refits.clear()
