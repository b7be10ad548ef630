"""The part of a scan around the head, in millimetres, ready for nearest-point queries."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.mesh import triangle_normals
from ..geometry.transforms import Similarity, unit
from .scan import MIN_POINTS, Scan, spread_over, thinned

REACH_MM = 230.0  # from the middle of the head
_MAX_POINTS = 120_000  # a denser cloud is averaged in cubes of `_CELL_MM`, which also lessens its noise
_CELL_MM = 1.1
_SAMPLE_MM2 = 0.8  # of a mesh, for each point that is spread over it
_PATCH_MM2 = 20.0  # of the neighbourhood that gives a cloud's point its plane
_NEIGHBOURS = (8, 28)  # the fewest and most points in such a patch
_ROUGH_MM = 0.4  # the most noise that such a patch averages out
_CLEAN_MM = 0.12  # noise below this is kept, as it may be shape
_MIN_COSINE = 0.6  # between the model's normal and the scan's, for a match
MAD_TO_SIGMA = 1.48  # a normal distribution's standard deviation over its median absolute deviation


class Matches(NamedTuple):
    """The scan's tangent plane nearest to each of some points."""

    normals: np.ndarray  # (n, 3), on the side of the normals asked with
    gaps: np.ndarray  # (n,) mm from the point to the plane, along the normal
    found: np.ndarray  # (n,) false over a hole, past an edge, out of reach, or where the normals disagree


class ScanSurface:
    """Points with tangent planes. Files' normals are often missing or point both ways, so none are read."""

    @classmethod
    def around(cls, scan: Scan, frame: Similarity, centre: np.ndarray) -> "ScanSurface | None":
        """Crop a scan to the head, in head space, which `frame` takes to the scan's.

        None if there is next to nothing around `centre`.
        """
        near = scan.near(frame, centre, REACH_MM)
        if near.sum() < MIN_POINTS:
            return None
        triangles = scan.triangles[near[scan.triangles].any(1)]
        # A finer mesh than this shows the scanner's noise, so it is treated as a cloud.
        if scan.is_mesh and 0 < len(triangles) < _MAX_POINTS:
            points = frame.inverse().apply(scan.points)
            normals = triangle_normals(points, triangles)
            areas = np.linalg.norm(normals, axis=1) / 2
            count = int(np.clip(areas.sum() / _SAMPLE_MM2, MIN_POINTS, _MAX_POINTS))
            chosen, samples = spread_over(points, triangles, count, areas)
            return cls(samples.on(points), unit(normals[chosen]))

        def blocks() -> Iterable[np.ndarray]:
            return (one[((one - centre) ** 2).sum(1) < REACH_MM**2] for one in scan.in_head_space(frame))

        dense = near.sum() > _MAX_POINTS
        return cls(_cell_means(blocks) if dense else np.vstack(list(blocks())), averaged=True)

    def __init__(self, points: np.ndarray, normals: np.ndarray | None = None, averaged: bool = False) -> None:
        """`points` (n, 3) are in mm. Without `normals`, planes are fitted to each point's neighbours."""
        dense = normals is None and not averaged and len(points) > _MAX_POINTS
        self.points = _cell_means(lambda: [points]) if dense else points
        self._normals = np.zeros_like(self.points) if normals is None else normals
        self._known = np.full(len(self.points), normals is not None)
        self._plane_gaps = np.zeros(len(self.points))  # from each point to its neighbourhood's plane
        self._tree = cKDTree(self.points, balanced_tree=False, compact_nodes=False)

        probes = thinned(len(self.points), 400)
        radius = np.median(self._tree.query(self.points[probes], 13)[0][:, -1])
        self.spacing = max(float(radius) * np.sqrt(np.pi / 12), 0.05)  # mm between points
        self._neighbours = int(np.clip(_PATCH_MM2 / self.spacing**2, *_NEIGHBOURS))
        self.noise = 0.0 if normals is not None else self._noise_at(probes)  # mm
        if self.noise > 0.15 * self.spacing:  # few points of a rough cloud give no plane
            wanted = self._neighbours * max(self.noise / _ROUGH_MM, 1) ** 2
            self._neighbours = int(min(wanted, _NEIGHBOURS[1]))
            self.noise = self._noise_at(probes)

    def match(self, points: np.ndarray, normals: np.ndarray, reach: float) -> Matches:
        """Find the scan's nearest tangent plane within `reach` mm of `points` (n, 3) that have `normals`."""
        distances, nearest = self._tree.query(points, eps=0.1, distance_upper_bound=reach + self.spacing)
        found = np.isfinite(distances)
        nearest[~found] = 0
        self._fit_planes(np.unique(nearest[~self._known[nearest]]))
        planes, arms = self._normals[nearest], self.points[nearest] - points
        heights, cosines = (arms * planes).sum(1), (planes * normals).sum(1)
        sideways = np.sqrt(np.maximum((arms * arms).sum(1) - heights**2, 0))
        found &= (np.abs(cosines) > _MIN_COSINE) & (sideways < 1.2 * self.spacing + 0.4 * np.abs(heights))
        side = np.where(cosines < 0, -1.0, 1.0)
        denoising = self.noise**2 / (self.noise**2 + _CLEAN_MM**2)
        gaps = side * (heights + denoising * self._plane_gaps[nearest])
        return Matches(planes * side[:, None], np.where(found, gaps, 0), found)

    def _noise_at(self, probes: np.ndarray) -> float:
        self._fit_planes(probes)
        return MAD_TO_SIGMA * float(np.median(np.abs(self._plane_gaps[probes])))

    def _fit_planes(self, indices: np.ndarray) -> None:
        """Fit planes at these points. It is done on demand, as most of a scan is never queried."""
        if not len(indices):
            return
        centres, normals = patch_planes(
            self.points[self._tree.query(self.points[indices], self._neighbours)[1]]
        )
        self._normals[indices], self._known[indices] = normals, True
        self._plane_gaps[indices] = ((centres - self.points[indices]) * normals).sum(1)


def _cell_means(blocks: Callable[[], Iterable[np.ndarray]]) -> np.ndarray:
    """Average the points in each occupied cube of a lattice. `blocks` gives them a part at a time."""
    corner = np.min([block.min(0, initial=np.inf) for block in blocks()], axis=0)
    cells, sums = np.zeros(0, np.int64), np.zeros((0, 4))
    for block in blocks():
        own = np.floor((block - corner) / _CELL_MM).astype(np.int64) @ np.array([1 << 40, 1 << 20, 1])
        cells, owners = np.unique(np.r_[cells, own], return_inverse=True)
        terms = np.vstack([sums, np.column_stack([block, np.ones(len(block))])])
        sums = np.column_stack([np.bincount(owners, column) for column in terms.T])
    return sums[:, :3] / sums[:, 3:]


def patch_planes(patches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit a plane to each of `patches` (groups, points, 3). Returns centres, and normals of either sign."""
    centres = patches.mean(1)
    arms = patches - centres[:, None]
    return centres, np.linalg.eigh(arms.transpose(0, 2, 1) @ arms)[1][:, :, 0]


def biweight(gaps: np.ndarray, cutoff: float | np.ndarray) -> np.ndarray:
    """Tukey's weights: one for no gap, falling smoothly to nothing at `cutoff`."""
    return np.maximum(1 - (gaps / cutoff) ** 2, 0) ** 2
