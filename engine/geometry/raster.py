"""A scan-line rasteriser in numpy: which surface point each pixel sees."""

from typing import NamedTuple

import numpy as np

from .camera import Camera
from .mesh import SurfacePoints, count_within

NEAR_MM = 1.0


class Raster(NamedTuple):
    mask: np.ndarray  # (height, width): the pixels the mesh covers
    triangles: np.ndarray  # the triangle each of those sees, in row order
    points: SurfacePoints

    def paint(self, values: np.ndarray, background: np.ndarray | float = 0.0) -> np.ndarray:
        """A picture (height, width, d) with one row of `values` in each covered pixel."""
        picture = np.empty((*self.mask.shape, values.shape[1]), np.float32)
        picture[:] = background
        picture[self.mask] = values
        return picture


class ScanLines:
    """The nearest front-facing triangle at each pixel centre. `size` is (width, height)."""

    def __init__(
        self, vertices: np.ndarray, triangles: np.ndarray, camera: Camera, size: tuple[int, int]
    ) -> None:
        self._triangles, self._size = triangles, size
        self._drawn, x, y, area, nearness = _on_screen(vertices, triangles, camera, size)
        # Each barycentric weight is a plane over the picture: slope_x·x + slope_y·y + offset.
        after, last = [1, 2, 0], [2, 0, 1]
        planes = np.stack([y[after] - y[last], x[last] - x[after], x[after] * y[last] - x[last] * y[after]])
        planes /= area
        owners, rows, firsts, counts = _spans(planes, y, size)

        planes *= nearness  # dividing by depth makes the weights linear on screen under perspective
        self._planes = planes
        slope_x, slope_y, offset = planes.sum(1).take(owners, 1)
        columns = np.arange(counts.sum()) + np.repeat(firsts - np.cumsum(counts) + counts, counts)
        nearness = slope_x.repeat(counts) * columns + (slope_y * rows + offset).repeat(counts)
        # Positive floats sort like their bit patterns, so one integer maximum is the depth test.
        ranks = nearness.astype(np.float32).view(np.int32).astype(np.int64) << 32 | owners.repeat(counts)
        top, bottom = (int(rows.min()), int(rows.max()) + 1) if len(rows) else (0, 0)
        self._rows, self._nearest = slice(top, bottom), np.full((bottom - top, size[0]), -1, np.int64)
        np.maximum.at(self._nearest.ravel(), ((rows - top) * size[0]).repeat(counts) + columns, ranks)

    def depths(self, far: float) -> np.ndarray:
        """(height, width) mm along the camera's axis, and `far` where the mesh is not."""
        depths = np.full(self._size[::-1], far, np.float32)
        nearness = (self._nearest >> 32).astype(np.int32).view(np.float32)
        np.divide(1, nearness, depths[self._rows], where=self._nearest >= 0)
        return depths

    def raster(self) -> Raster:
        mask = np.zeros(self._size[::-1], bool)
        mask[self._rows] = self._nearest >= 0
        covered = np.flatnonzero(mask[self._rows])
        owner, row = self._nearest.take(covered) & 0xFFFFFFFF, covered // self._size[0]
        column, row = (covered - row * self._size[0]).astype(float), (row + self._rows.start).astype(float)
        shares = [
            slope_x.take(owner) * column + slope_y.take(owner) * row + offset.take(owner)
            for slope_x, slope_y, offset in self._planes.transpose(1, 0, 2)
        ]
        total, seen = sum(shares), self._drawn.take(owner)
        weights = np.stack([share / total for share in shares], 1, dtype=np.float32)
        return Raster(mask, seen, SurfacePoints(self._triangles.take(seen, 0), weights))


def rasterise(vertices: np.ndarray, triangles: np.ndarray, camera: Camera, size: tuple[int, int]) -> Raster:
    """Sample front-facing triangles at pixel centres. `size` is (width, height)."""
    return ScanLines(vertices, triangles, camera, size).raster()


def _on_screen(
    vertices: np.ndarray, triangles: np.ndarray, camera: Camera, size: tuple[int, int]
) -> tuple[np.ndarray, ...]:
    """The triangles that may cover a pixel centre: numbers, x and y (3, n), doubled area, and 1 / depth."""
    corners = np.ascontiguousarray(triangles.T, np.intp)
    x, y = (camera.project(vertices).T - 0.5).take(corners, 1)
    area = (x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0])
    depth = -camera.to_camera_space(vertices)[:, 2].take(corners)
    kept = (area < -1e-9) & (depth.min(0) > NEAR_MM)
    for along, limit in zip((x, y), size, strict=True):
        kept &= np.maximum(np.ceil(along.min(0) - 1e-6), 0) <= np.minimum(along.max(0) + 1e-6, limit - 1)
    drawn = np.flatnonzero(kept)
    return drawn, x.take(drawn, 1), y.take(drawn, 1), area.take(drawn), 1 / depth.take(drawn, 1)


def _spans(planes: np.ndarray, y: np.ndarray, size: tuple[int, int]) -> tuple[np.ndarray, ...]:
    """Triangle, row, first column and length of every run of pixel centres inside a triangle."""
    tops, heights = _whole_numbers(y.min(0), y.max(0), size[1])
    owners, rows = np.repeat(np.arange(len(tops)), heights), tops.repeat(heights) + count_within(heights)
    slope_x, slope_y, offset = planes.take(owners, 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        crossing = -(slope_y * rows + offset) / slope_x
    left = np.where(slope_x > 0, crossing, -np.inf).max(0)
    right = np.where(slope_x < 0, crossing, np.inf).min(0)
    return owners, rows, *_whole_numbers(left, right, size[0])


def _whole_numbers(low: np.ndarray, high: np.ndarray, limit: int) -> tuple[np.ndarray, np.ndarray]:
    """The first of the integers from 0 to below `limit` in each interval, and how many there are."""
    first = np.clip(np.ceil(low - 1e-7), 0, limit).astype(np.int64)
    return first, np.maximum(np.clip(np.floor(high + 1e-7), -1, limit - 1).astype(np.int64) - first + 1, 0)
