"""Small pictures of many heads of one model."""

import base64
import io

import numpy as np
from PIL import Image
from scipy import sparse

from ...appearance.shading import CLAY
from ...appearance.visibility import solid_triangles
from ...geometry.camera import orbit_camera
from ...geometry.depth import visible_points
from ...geometry.mesh import triangle_normals
from ...geometry.raster import rasterise
from ...geometry.transforms import unit
from ...models.morphable import MorphableModel
from ...srgb import to_srgb

_HEAD_MM = 290.0
_AMBIENT, _LIGHTS = 0.12, np.array([(0.4, 0.49, 0.71), (-0.15, 0.0, 0.13)])
_BACKGROUND = 56
_TEST_PIXELS = 120  # pixels across, in the test of what is visible
_HIDDEN = 0.04  # of the picture's side: what lies this far behind the mean's surface never shows


class HeadRenderer:
    """Draws heads of one model from one camera, with only the triangles that it may see."""

    def __init__(self, model: MorphableModel, yaw: float, size: int) -> None:
        low, high = model.mean.min(0), model.mean.max(0)
        span, target = 1.15 * float((high - low).max()), (low + high) / 2
        if model.landmark_names:  # it is in head space, and shoulders would only make the face small
            span = max(_HEAD_MM, 2 * float(high[1]) + 20)
            target = np.array([0, 0, 20])
        self._size = size, size
        self._camera = camera = orbit_camera(size, yaw, 0, 0, 4 * span, span, tuple(target))
        triangles = solid_triangles(model)[0]
        middles = model.mean[triangles].mean(1)
        facing = (unit(triangle_normals(model.mean, triangles)) * unit(camera.position - middles)).sum(1)
        shown = np.zeros(len(middles), bool)
        for turn in (-15, 15):  # a smaller nose uncovers what the mean's hides
            beside = orbit_camera(_TEST_PIXELS, yaw + turn, 0, 0, 4 * span, span, tuple(target))
            shown |= visible_points(
                model.mean, triangles, beside, (_TEST_PIXELS,) * 2, middles, _HIDDEN * span
            )
        shown &= (facing > -0.6) & (np.abs(camera.project(middles) / size - 0.5).max(1) < 0.6)
        self._vertices, corners = np.unique(triangles[shown], return_inverse=True)
        self._triangles = corners.reshape(-1, 3)
        self._corners = np.ascontiguousarray(self._triangles.T)
        spread = np.ones(corners.size, np.float32), (corners.ravel(), np.arange(corners.size) // 3)
        self._around = sparse.csr_array(spread, (len(self._vertices), len(self._triangles)))

    def draw(self, vertices: np.ndarray, colours: np.ndarray | None) -> np.ndarray:
        """Draw a head as sRGB bytes. It is lit at the vertices, as a report has thousands of these."""
        vertices = vertices[self._vertices].astype(np.float32)
        first, second, third = np.ascontiguousarray(vertices.T).take(self._corners, 1).transpose(1, 0, 2)
        normals = unit(self._around @ np.cross(second - first, third - first, axis=0).T)
        light = _AMBIENT + np.maximum(normals @ (_LIGHTS @ self._camera.rotation).T, 0).sum(1, keepdims=True)
        paint = to_srgb(light * (CLAY if colours is None else colours[self._vertices]))
        # Most triangles of a fine mesh fall between the pixels' centres.
        cells = np.rint(self._camera.project(vertices).T).astype(np.int16).take(self._corners, 1)
        spanning = (cells.max(1) > cells.min(1)).all(0)
        raster = rasterise(vertices, self._triangles[spanning], self._camera, self._size)
        return raster.paint(raster.points.on(paint), _BACKGROUND).astype(np.uint8)


def data_address(pictures: list[np.ndarray]) -> str:
    """The pictures side by side, as a JPEG that a page can hold."""
    stream = io.BytesIO()
    Image.fromarray(np.hstack(pictures)).save(stream, "JPEG", quality=82)
    return f"data:image/jpeg;base64,{base64.b64encode(stream.getvalue()).decode()}"
