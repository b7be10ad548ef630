"""Plain pictures of a head, without Blender."""

import numpy as np

from ..geometry.camera import Camera
from ..geometry.mesh import vertex_normals
from ..geometry.raster import Raster, rasterise
from ..geometry.transforms import unit
from ..models.morphable import MorphableModel
from ..srgb import to_srgb
from .visibility import solid_triangles

CLAY = np.array([0.55, 0.42, 0.35], np.float32)
_KEY_LIGHT, _FILL_LIGHT = unit(np.array([0.45, 0.55, 0.8])), unit(np.array([-0.7, 0.0, 0.6]))


def shade(
    model: MorphableModel,
    vertices: np.ndarray,
    camera: Camera,
    size: tuple[int, int],
    albedo: np.ndarray | None = None,
) -> tuple[Raster, np.ndarray]:
    """The raster, and the linear colour of each covered pixel under a light fixed to the camera.

    `albedo` (vertices, 3) is linear RGB, and by default the model's own colours.
    """
    raster = rasterise(vertices, solid_triangles(model)[0], camera, size)
    normals = unit(raster.points.on(vertex_normals(vertices, model.triangles))) @ camera.rotation.T
    light = 0.12 + 0.95 * np.maximum(normals @ _KEY_LIGHT, 0) + 0.2 * np.maximum(normals @ _FILL_LIGHT, 0)
    gloss = 0.05 * np.maximum(normals @ unit(_KEY_LIGHT + np.array([0, 0, 1])), 0) ** 24
    albedo = model.colours if albedo is None else albedo
    colours = CLAY if albedo is None else raster.points.on(albedo)
    return raster, colours * light[:, None] + gloss[:, None]


def render(
    model: MorphableModel,
    vertices: np.ndarray,
    camera: Camera,
    size: tuple[int, int],
    albedo: np.ndarray | None = None,
) -> np.ndarray:
    """(height, width, 3) sRGB bytes, on dark grey."""
    raster, colours = shade(model, vertices, camera, size, albedo)
    return to_srgb(raster.paint(colours, 0.04))
