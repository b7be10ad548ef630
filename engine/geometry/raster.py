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


def rasterise(vertices: np.ndarray, triangles: np.ndarray, camera: Camera, size: tuple[int, int]) -> Raster:
    """Sample front-facing triangles at pixel centres. `size` is (width, height)."""
    depth = -camera.to_camera_space(vertices)[:, 2]
    pixels = camera.project(vertices) - 0.5
    x, y = pixels[:, 0][triangles.T], pixels[:, 1][triangles.T]
    area = (x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0])
    drawn = np.flatnonzero((area < -1e-9) & (depth[triangles.T].min(0) > NEAR_MM))
    x, y, area, nearness = x[:, drawn], y[:, drawn], area[drawn], 1 / depth[triangles[drawn].T]

    # Each barycentric weight is a plane over the picture: slope_x·x + slope_y·y + offset.
    after, last = [1, 2, 0], [2, 0, 1]
    planes = (
        np.stack([y[after] - y[last], x[last] - x[after], x[after] * y[last] - x[last] * y[after]]) / area
    )
    owner, column, row = _covered_pixels(planes, y, size)

    planes *= nearness  # dividing by depth makes the weights linear on screen under perspective
    slope_x, slope_y, offset = planes.sum(1)
    sample_nearness = (slope_x[owner] * column + slope_y[owner] * row + offset[owner]).astype(np.float32)
    # Positive floats sort like their bit patterns, so one integer maximum is the depth test.
    nearest = np.full(size[0] * size[1], -1, np.int64)
    np.maximum.at(
        nearest, row * size[0] + column, sample_nearness.view(np.int32).astype(np.int64) << 32 | owner
    )

    covered = np.flatnonzero(nearest >= 0)
    owner = nearest[covered] & 0xFFFFFFFF
    row, column = np.divmod(covered, size[0])
    slope_x, slope_y, offset = planes.take(owner, 2)
    weights = slope_x * column + slope_y * row + offset
    points = SurfacePoints(triangles[drawn[owner]], (weights / weights.sum(0)).T.astype(np.float32))
    return Raster((nearest >= 0).reshape(size[1], size[0]), drawn[owner], points)


def _covered_pixels(
    planes: np.ndarray, y: np.ndarray, size: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Triangle, column and row of every pixel centre inside a triangle."""
    span_owner, span_row = _whole_numbers(y.min(0), y.max(0), size[1])
    slope_x, slope_y, offset = planes.take(span_owner, 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        crossing = -(slope_y * span_row + offset) / slope_x
    left = np.where(slope_x > 0, crossing, -np.inf).max(0)
    right = np.where(slope_x < 0, crossing, np.inf).min(0)
    span, column = _whole_numbers(left, right, size[0])
    return span_owner[span], column, span_row[span]


def _whole_numbers(low: np.ndarray, high: np.ndarray, limit: int) -> tuple[np.ndarray, np.ndarray]:
    """Every integer below `limit` in each interval, with the interval it came from."""
    first = np.clip(np.ceil(low - 1e-7), 0, limit).astype(np.int64)
    counts = np.maximum(np.clip(np.floor(high + 1e-7), -1, limit - 1).astype(np.int64) - first + 1, 0)
    interval = np.repeat(np.arange(len(first)), counts)
    return interval, first[interval] + count_within(counts)
