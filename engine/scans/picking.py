"""Clicking on a scan: the point under the mouse, and colours that show a cloud's shape."""

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.transforms import unit
from ..srgb import to_srgb
from .scan import Scan, spread_over, thinned
from .surface import patch_planes

_MESH_SAMPLES = 500_000
_DOTS = 100_000


def shaded_dots(scan: Scan) -> tuple[np.ndarray, np.ndarray]:
    """Points to draw, with the scan's own colours or else a colour for each direction of its surface."""
    kept = thinned(len(scan.points), _DOTS)
    points = scan.points[kept]
    if scan.colours is not None:
        return points, to_srgb(scan.colours[kept]) / 255
    normals = patch_planes(points[cKDTree(points).query(points, 24)[1]])[1]
    outward = np.sign((normals * (points - points.mean(0))).sum(1, keepdims=True))
    return points, 0.5 + 0.5 * normals * outward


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
