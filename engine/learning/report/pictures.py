"""Small pictures of many heads of one model."""

import base64
import io
from dataclasses import replace

import numpy as np
from PIL import Image

from ...appearance.shading import render
from ...geometry.camera import orbit_camera
from ...geometry.mesh import triangle_normals
from ...geometry.raster import visible_points
from ...geometry.transforms import unit
from ...model.morphable import MorphableModel

CLAY = np.array([0.55, 0.42, 0.35], np.float32)
_HEAD_MM = 290.0
_GLANCE = 120  # pixels
_HIDDEN = 0.04  # of the picture's side: what lies this far behind the mean's surface never shows


class Studio:
    """One camera, and only the triangles that it may see."""

    def __init__(self, model: MorphableModel, yaw: float, size: int) -> None:
        low, high = model.mean.min(0), model.mean.max(0)
        span, target = 1.15 * float((high - low).max()), (low + high) / 2
        if model.landmark_names:  # it is in head space, and shoulders would only make the face small
            span = max(_HEAD_MM, 2 * float(high[1]) + 20)
            target = np.array([0, 0, 20])
        self._size = size, size
        self._camera = camera = orbit_camera(size, yaw, 0, 0, 4 * span, span, tuple(target))
        middles = model.mean[model.triangles].mean(1)
        facing = (unit(triangle_normals(model.mean, model.triangles)) * unit(camera.position - middles)).sum(
            1
        )
        shown = np.zeros(len(middles), bool)
        for turn in (-15, 15):  # a smaller nose uncovers what the mean's hides
            beside = orbit_camera(_GLANCE, yaw + turn, 0, 0, 4 * span, span, tuple(target))
            shown |= visible_points(
                model.mean, model.triangles, beside, (_GLANCE,) * 2, middles, _HIDDEN * span
            )
        shown &= (facing > -0.7) & (np.abs(camera.project(middles) / size - 0.5).max(1) < 0.6)
        self._vertices, corners = np.unique(model.triangles[shown], return_inverse=True)
        self._mesh = replace(model, corners=corners.ravel(), sizes=np.full(shown.sum(), 3))

    def draw(self, vertices: np.ndarray, colours: np.ndarray | None) -> np.ndarray:
        paint = None if colours is None else np.clip(colours[self._vertices], 0, 1)
        return render(replace(self._mesh, colours=paint), vertices[self._vertices], self._camera, self._size)


def data_address(pictures: list[np.ndarray]) -> str:
    """The pictures side by side, as a JPEG that a page can hold."""
    stream = io.BytesIO()
    Image.fromarray(np.hstack(pictures)).save(stream, "JPEG", quality=82)
    return f"data:image/jpeg;base64,{base64.b64encode(stream.getvalue()).decode()}"
