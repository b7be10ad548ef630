"""Pulls and pins made with the mouse. Each is a ray in the world: an origin and a direction."""

from typing import NamedTuple

import numpy as np
from bpy.types import Object
from mathutils import Vector
from mathutils.geometry import intersect_line_plane

from ...engine.editing.dragging import Drag
from ...engine.geometry.mesh import SurfacePoints
from ...engine.geometry.transforms import unit
from ...scene.base.keys import head_vertices
from ...scene.editing.pins import from_world, read_pins, surface_under, to_world, write_pins
from ...scene.models.shapes import component_values, set_components
from .common import editing
from .surface import toggle_pin


class _Pull(NamedTuple):
    drag: Drag
    point: SurfacePoints
    start: Vector
    normal: Vector  # of the plane in which the mouse moves the point


class DragSession:
    """The state of Drag the Face between mouse events, with its own undo history."""

    def __init__(self, head: Object) -> None:
        with editing(head) as model:
            self._head, self._model = head, model
        self._history: list[tuple[np.ndarray, SurfacePoints]] = []
        self._pull: _Pull | None = None
        self._read_head()

    def _read_head(self) -> None:
        self._vertices = head_vertices(self._head)
        self._values = component_values(self._head, self._model)
        self._change = np.zeros_like(self._values)

    @property
    def is_pulling(self) -> bool:
        return self._pull is not None

    def _pick(self, origin: Vector, direction: Vector) -> SurfacePoints | None:
        point = surface_under(self._head, self._model, self._vertices, origin, direction)
        if point is not None:
            self._history.append((self._values, read_pins(self._head)))
        return point

    def toggle_pin(self, origin: Vector, direction: Vector) -> None:
        if (point := self._pick(origin, direction)) is not None:
            toggle_pin(self._head, self._model, point)

    def grab(self, origin: Vector, direction: Vector, mirror: bool, reach: float) -> None:
        """The point then follows the mouse across the view, and finds its own depth."""
        if (point := self._pick(origin, direction)) is not None:
            across = np.linalg.svd(unit(from_world(self._head, np.array([direction]))))[2][1:]
            drag = Drag(self._model, point, read_pins(self._head), mirror, reach, across)
            self._pull = _Pull(
                drag, point, Vector(to_world(self._head, point.on(self._vertices))[0]), direction
            )

    def pull_to(self, origin: Vector, direction: Vector) -> None:
        pull = self._pull
        if pull and (target := intersect_line_plane(origin, origin + direction, pull.start, pull.normal)):
            self._change = pull.drag.change(from_world(self._head, np.array(target - pull.start)))
            set_components(self._head, self._model, self._values + self._change)

    def release(self, keep: bool = True) -> None:
        self._pull = None
        if keep:
            self._read_head()
        else:
            self.take_back()

    def take_back(self) -> None:
        if self._history:
            values, pins = self._history.pop()
            set_components(self._head, self._model, values)
            write_pins(self._head, pins)
            self._read_head()

    def take_all_back(self) -> None:
        del self._history[1:]
        self.take_back()

    def markers(self) -> tuple[np.ndarray, np.ndarray]:
        """Where the pins and the grabbed point are in the world."""

        def place(points: SurfacePoints) -> np.ndarray:
            moved = np.tensordot(self._change, points.on(self._model.identity), 1)
            return to_world(self._head, points.on(self._vertices) + moved)

        return place(read_pins(self._head)), place(self._pull.point) if self._pull else np.zeros((0, 3))
