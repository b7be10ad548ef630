"""Pulling a point of the surface: the most probable face that follows (Blanz and Vetter 2002)."""

import numpy as np

from ..geometry.mesh import SurfacePoints
from ..models.morphable import MorphableModel
from .projection import least_changes

PIN_RADIUS_MM = 3.0  # a grab this near a pin takes the pin along
_LOCAL_STIFFNESS = 300.0  # for `least_changes` at a reach of 0; it falls geometrically to none at 1
_LONGEST_PULL = 14.0  # σ of identity in one pull; beyond it the model folds
_MIDLINE_MM = 8.0  # within this of the midline, a mirrored pull loses its sideways part


class Drag:
    """The change of identity as a linear function of how far one point is pulled, with the pins held still.

    It is solved once, so that each step of the mouse is a small matrix product.
    `reach` runs from 0 (as little of the surface moves as can) to 1 (the most probable face, whatever moves).
    The point follows along `axes` (k, 3) and is free in other directions, such as the depth of a view.
    """

    def __init__(
        self,
        model: MorphableModel,
        point: SurfacePoints,
        pins: SurfacePoints,
        mirror: bool = False,
        reach: float = 0.3,
        axes: np.ndarray | None = None,
    ) -> None:
        self._axes = np.eye(3) if axes is None else axes
        places = point.on(model.mean)
        grabbed = [self._axes @ point.on(model.identity)[:, 0].T]
        if mirror:
            # On the midline a point is its own twin and cannot go sideways.
            self._axes = self._axes * (min(abs(places[0, 0]) / _MIDLINE_MM, 1), 1, 1)
            twin_axes = np.eye(3) if axes is None else axes
            grabbed.append(twin_axes * (-1, 1, 1) @ _mirrored(model, point).on(model.identity)[:, 0].T)
            places = np.vstack([places, places * (-1, 1, 1)])
        apart = np.linalg.norm(pins.on(model.mean)[:, None] - places, axis=2).min(1) > PIN_RADIUS_MM
        held = [pins[apart], *([_mirrored(model, pins[apart])] if mirror else [])]
        rows = np.vstack([*grabbed, *(p.on(model.identity).reshape(len(model.identity), -1).T for p in held)])
        changes = least_changes(model, rows.astype(float), _LOCAL_STIFFNESS ** (1 - reach) - 1)
        count = len(self._axes)
        self._response = changes[: count * len(grabbed)].reshape(len(grabbed), count, -1).sum(0)

    def change(self, offset: np.ndarray) -> np.ndarray:
        """The change of identity that moves the point by `offset` (3,) mm, or part of the way."""
        change = self._axes @ offset @ self._response
        return change * min(1.0, _LONGEST_PULL / max(float(np.linalg.norm(change)), 1e-12))


def _mirrored(model: MorphableModel, points: SurfacePoints) -> SurfacePoints:
    return SurfacePoints(model.twins[points.corners], points.weights)
