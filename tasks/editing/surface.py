"""Dragging the surface, sculpting it, and making the result plausible."""

from collections.abc import Iterable, Sequence

import numpy as np
from bpy.types import Object

from ...engine.editing.dragging import PIN_RADIUS_MM, Drag
from ...engine.editing.plausibility import made_plausible
from ...engine.errors import LikenessError
from ...engine.geometry.mesh import SurfacePoints
from ...engine.models.morphable import MorphableModel
from ...scene.base.keys import key_values, set_key_values, write_key
from ...scene.editing.pins import read_pins, write_pins
from ...scene.models.choices import SCULPT
from ...scene.models.shapes import component_values, read_shape, reshape, set_components
from .common import check_range, editing, listed

Place = str | int  # a landmark's name or a vertex's index


def drag(
    head: Object, place: Place, offset: Sequence[float], *, mirror: bool = False, reach: float = 0.3
) -> None:
    """Pull a point by `offset`: millimetres to the subject's left, up and forward. Pinned points stay."""
    check_range("The reach", reach)
    if np.shape(offset) != (3,) or not np.isfinite(offset).all():
        raise LikenessError("The offset of a drag must be three numbers: millimetres left, up and forward")
    with editing(head) as model:
        change = Drag(model, _point(model, place), read_pins(head), mirror, reach).change(np.array(offset))
        set_components(head, model, component_values(head, model) + change)


def pin(head: Object, places: str | Iterable[Place]) -> None:
    """From now on these points, and no others, stay where they are in a drag."""
    with editing(head) as model:
        write_pins(head, *(_point(model, p) for p in (listed(places) if isinstance(places, str) else places)))


def toggle_pin(head: Object, model: MorphableModel, point: SurfacePoints) -> None:
    pins = read_pins(head)
    apart = np.linalg.norm(pins.on(model.mean) - point.on(model.mean), axis=1) > PIN_RADIUS_MM
    write_pins(head, *((pins, point) if apart.all() else (pins[apart],)))


def make_plausible(head: Object, amount: float = 1.0) -> None:
    """Move the head, sculpted or not, this much of the way to the nearest believable face of the model."""
    check_range("The amount", amount)
    with editing(head) as model:
        shape = read_shape(head, model)
        vertices, sculpt = made_plausible(model, shape, amount)
        reshape(head, model, vertices, sculpt - shape.sculpt)


def prepare_sculpting(head: Object) -> None:
    """Make the key that collects strokes the active one."""
    with editing(head) as model:
        if SCULPT not in key_values(head):
            write_key(head, SCULPT, np.zeros_like(model.mean))
        set_key_values(head, {SCULPT: 1.0})
        head.active_shape_key_index = head.data.shape_keys.key_blocks.find(SCULPT)
        head.show_only_shape_key, head.use_shape_key_edit_mode = False, True


def _point(model: MorphableModel, place: Place) -> SurfacePoints:
    if isinstance(place, str) and not place.isdecimal():
        return model.landmark_points(place)
    check_range("The vertex", int(place), 0, len(model.mean) - 1)
    return SurfacePoints.at_vertices(np.array([int(place)]))
