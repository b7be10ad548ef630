"""The occlusion test: whether a mesh hides points from a camera."""

from functools import cached_property

import numpy as np

from .camera import Camera
from .raster import Raster, ScanLines

_FAR_MM = 1e6  # the depth of pixels that see nothing


class DepthBuffer:
    """The depth in mm of the surface in each pixel of a picture, whose `size` is (width, height)."""

    def __init__(
        self, vertices: np.ndarray, triangles: np.ndarray, camera: Camera, size: tuple[int, int]
    ) -> None:
        self.camera, self._scan = camera, ScanLines(vertices, triangles, camera, size)
        self.depths = self._scan.depths(_FAR_MM)

    @cached_property
    def raster(self) -> Raster:
        return self._scan.raster()

    def visible(self, points: np.ndarray, margin: float = 1.5) -> np.ndarray:
        """Which points (n, 3) are no more than `margin` mm behind the surface that their pixel sees."""
        return -self.camera.to_camera_space(points)[:, 2] < self.read(self.depths, points) + margin

    def read(self, picture: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The pixels under points (n, 3), of any picture of this buffer's size."""
        column, row = self.camera.project(points).astype(np.int32).T
        return picture[np.clip(row, 0, len(picture) - 1), np.clip(column, 0, picture.shape[1] - 1)]


def visible_points(
    vertices: np.ndarray,
    triangles: np.ndarray,
    camera: Camera,
    size: tuple[int, int],
    points: np.ndarray,
    margin: float = 1.5,
) -> np.ndarray:
    """`DepthBuffer.visible`, for a buffer that is used once."""
    return DepthBuffer(vertices, triangles, camera, size).visible(points, margin)
