"""A scan's colour, at points of its own surface and at points near it."""

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..geometry.mesh import SurfacePoints
from ..geometry.transforms import Similarity
from ..srgb import TO_LINEAR
from .scan import Scan, spread_over, thinned
from .surface import REACH_MM

_SAMPLES = (250_000, 1_000_000)  # the fewest on a mesh, and the most on any scan
GREY = 0.4  # linear, for what has no colour


def colours_at(scan: Scan, triangles: np.ndarray, points: SurfacePoints) -> np.ndarray:
    """Linear RGB at `points`, which lie in these `triangles` of the scan; grey where it has no colour."""
    colours = np.full((len(points), 3), GREY, np.float32) if scan.colours is None else points.on(scan.colours)
    for texture in scan.textures:
        slots = np.full(len(scan.triangles), -1)
        slots[texture.triangles] = np.arange(len(texture.triangles))
        covered = np.flatnonzero(slots[triangles] >= 0)
        u, v = np.einsum("nc,ncd->dn", points.weights[covered], texture.uvs[slots[triangles[covered]]])
        height, width = texture.pixels.shape[:2]
        places = [(1 - v) * height - 0.5, u * width - 0.5]
        for channel in range(3):
            values = ndimage.map_coordinates(texture.pixels[:, :, channel], places, order=1, mode="grid-wrap")
            colours[covered, channel] = TO_LINEAR[values]
    return colours


def sample_scan(scan: Scan, count: int, near: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """Take up to `count` points (n, 3) evenly from the `near` part of a scan, with their linear RGB."""
    if scan.is_mesh:
        triangles = np.flatnonzero(near[scan.triangles].any(1))
        chosen, samples = spread_over(scan.points, scan.triangles[triangles], count)
        colours = colours_at(scan, triangles[chosen], samples) if scan.has_colour else None
        return samples.on(scan.points), colours
    kept = np.flatnonzero(near)[thinned(int(near.sum()), count)]
    return scan.points[kept].astype(float), None if scan.colours is None else scan.colours[kept]


class ColourFinder:
    """Reads the colour of the scan at points near it."""

    def __init__(self, scan: Scan, placement: Similarity, centre: np.ndarray) -> None:
        """Points are in head space, which `placement` takes to the scan's; `centre` is the head's middle."""
        self._scan, self._is_mesh, near = scan, scan.is_mesh, scan.near(placement, centre, REACH_MM)
        if self._is_mesh:
            self._points = placement.inverse().apply(scan.points)
            triangles = np.flatnonzero(near[scan.triangles].any(1))
            count = int(np.clip(2 * len(triangles), *_SAMPLES))
            chosen, samples = spread_over(self._points, scan.triangles[triangles], count)
            self._owners, places = triangles[chosen], samples.on(self._points)
        else:
            self._owners = np.flatnonzero(near)[thinned(int(near.sum()), _SAMPLES[1])]
            places = placement.inverse().apply(scan.points[self._owners])
        self._tree = cKDTree(places, balanced_tree=False, compact_nodes=False)
        self.spacing = float(np.median(self._tree.query(places[thinned(len(places), 300)], 4)[0][:, -1]))

    def __call__(self, points: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
        """Read linear RGB (n, 3) at `points`, and their mm to the scan; black and infinite beyond `reach`."""
        distances, nearest = self._tree.query(
            points, [1] if self._is_mesh else 3, 0.3, distance_upper_bound=reach
        )
        colours, found = np.zeros((len(points), 3), np.float32), np.isfinite(distances[:, 0])
        owners = self._owners[np.minimum(nearest[found], len(self._owners) - 1)]
        if self._is_mesh:
            colours[found] = colours_at(self._scan, owners[:, 0], self._project(points[found], owners[:, 0]))
        elif self._scan.colours is not None:
            weights = 1 / (distances[found] ** 2 + (self.spacing / 3) ** 2)
            colours[found] = np.einsum("nk,nkc->nc", weights, self._scan.colours[owners])
            colours[found] /= weights.sum(1, keepdims=True)
        return colours, distances[:, 0]

    def _project(self, points: np.ndarray, triangles: np.ndarray) -> SurfacePoints:
        """Project each point onto its triangle. A little overhang avoids smears at the edges."""
        corners = self._points[self._scan.triangles]
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        normals /= np.maximum((normals**2).sum(1, keepdims=True), 1e-20)
        slopes = np.cross(normals[:, None], np.roll(corners, -2, 1) - np.roll(corners, -1, 1))
        weights = 1 / 3 + np.einsum("ncd,nd->nc", slopes[triangles], points - corners.mean(1)[triangles])
        weights = np.maximum(weights, -0.05)
        return SurfacePoints(self._scan.triangles[triangles], weights / weights.sum(1, keepdims=True))
