"""A scan as it was given: points, perhaps with triangles and colour, in any frame and unit."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..errors import LikenessError
from ..geometry.mesh import SurfacePoints, triangle_normals
from ..geometry.transforms import Similarity

UNITS_MM = {"m": 1000.0, "dm": 100.0, "in": 25.4, "cm": 10.0, "mm": 1.0}
_BLOCK_POINTS = 500_000  # transformed at once, so that a large cloud is never copied whole
MIN_POINTS, MAX_POINTS = 100, 50_000_000
TOO_MANY_POINTS = f"has over {MAX_POINTS // 10**6} million points; crop it to the head, or thin it out"
TOO_LARGE_FOR_MEMORY = "does not fit in the free memory; close other programs, crop it, or thin it out"


class ScanTexture(NamedTuple):
    pixels: np.ndarray  # (height, width, 3) sRGB bytes, top row first
    triangles: np.ndarray  # the scan's triangles that it covers
    uvs: np.ndarray  # (those triangles, 3, 2)


@dataclass(frozen=True, eq=False)
class Scan:
    name: str
    points: np.ndarray  # (n, 3)
    triangles: np.ndarray = field(default_factory=lambda: np.zeros((0, 3), int))
    colours: np.ndarray | None = None  # (n, 3), linear RGB
    textures: tuple[ScanTexture, ...] = ()
    unit: str | None = None  # of UNITS_MM, if the file names one

    def __post_init__(self) -> None:
        if not len(self.points):
            raise LikenessError(f"{self.name} holds no points; export the scan again")
        if len(self.points) > MAX_POINTS:
            raise LikenessError(f"{self.name} {TOO_MANY_POINTS}")
        broken = int((~np.isfinite(self.points).all(1)).sum())
        if broken:
            raise LikenessError(
                f"{self.name} has coordinates that are NaN or infinite, in {broken} of its points; "
                "remove those points or export the scan again"
            )
        if len(self.points) < MIN_POINTS or not np.ptp(self.points, axis=0).any():
            raise LikenessError(f"{self.name} has too few distinct points to hold a face; use a denser scan")

    @cached_property
    def is_mesh(self) -> bool:
        """False for a cloud, even one with a few polygons in it."""
        used = np.bincount(self.triangles.ravel(), minlength=len(self.points)) > 0
        return bool(
            used.mean() > 0.5 and triangle_normals(self.points, self.triangles[:: 1 + len(used) // 999]).any()
        )

    @property
    def has_colour(self) -> bool:
        return self.colours is not None or bool(self.textures)

    def in_head_space(self, frame: Similarity) -> Iterator[np.ndarray]:
        """Yield the points in blocks (n, 3), in mm. `frame` takes head space to the scan's."""
        for start in range(0, len(self.points), _BLOCK_POINTS):
            yield frame.inverse().apply(self.points[start : start + _BLOCK_POINTS])

    def near(self, frame: Similarity, centre: np.ndarray, reach: float) -> np.ndarray:
        """Which points lie within `reach` mm of `centre` in head space."""
        return np.concatenate([((one - centre) ** 2).sum(1) < reach**2 for one in self.in_head_space(frame)])


def spread_over(
    points: np.ndarray, triangles: np.ndarray, count: int, shares: np.ndarray | None = None
) -> tuple[np.ndarray, SurfacePoints]:
    """Spread `count` points evenly over a mesh, by area or by each triangle's `shares`.

    Returns the index of each point's triangle, and the points.
    """
    if shares is None:
        shares = np.linalg.norm(triangle_normals(points, triangles), axis=1)
    total = np.cumsum(shares, dtype=float)
    chosen = np.searchsorted(total, (np.arange(count) + 0.5) / count * total[-1])
    # Roberts' sequence leaves no clumps, so the points in one triangle cover it.
    square = np.outer(np.arange(1, count + 1), (0.7548776662466927, 0.5698402909980532)) % 1
    square = np.where(square.sum(1, keepdims=True) > 1, 1 - square, square)
    return chosen, SurfacePoints(triangles[chosen], np.column_stack([square, 1 - square.sum(1)]))


def thinned(count: int, limit: int) -> np.ndarray:
    """Choose at most `limit` of `count` indices, at random: a stride would leave stripes in a depth image."""
    if count <= limit:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, limit, replace=False, shuffle=False))
