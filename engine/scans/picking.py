"""The point of a scan under the mouse, which works for clouds too."""

import numpy as np

from ..geometry.transforms import unit
from .scan import Scan, spread_over

_MESH_SAMPLES = 500_000


class Picker:
    def __init__(self, scan: Scan) -> None:
        self._points = scan.points
        if scan.is_mesh and len(scan.points) < _MESH_SAMPLES:
            self._points = spread_over(scan.points, scan.triangles, _MESH_SAMPLES)[1].on(scan.points)
        # About twice the spacing of points that are spread over a surface of the scan's size.
        self._radius = 2 * float(np.linalg.norm(np.ptp(self._points, axis=0))) / np.sqrt(len(self._points))

    def pick(self, origin: np.ndarray, direction: np.ndarray) -> np.ndarray | None:
        """Where the ray first meets the scan, or None."""
        direction, arms = unit(direction), self._points - origin
        depths = arms @ direction
        misses = np.linalg.norm(arms - np.outer(depths, direction), axis=1)
        near = np.flatnonzero((misses < self._radius) & (depths > 0))
        if not len(near):
            return None
        front = near[depths[near] < depths[near].min() + 3 * self._radius]
        return origin + direction * depths[front[misses[front].argmin()]]
