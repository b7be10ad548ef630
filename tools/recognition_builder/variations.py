"""A studio photo as another light and another camera might have taken it."""

import numpy as np
from PIL import Image
from scipy.interpolate import griddata
from scipy.ndimage import gaussian_filter, zoom

from ...engine.geometry.transforms import unit
from ...engine.landmarks.detection import MESH_POINTS, Detection

_GAMMA = 2.2
_DEPTH_CELL_PIXELS = 4
_GREY_SHARE = 0.1


def surface_normals(face: Detection, side: int) -> np.ndarray:
    """(side, side, 3) of the detected mesh: x right, y down and z towards the camera."""
    mesh = face.points[:MESH_POINTS] / _DEPTH_CELL_PIXELS
    rows, columns = np.indices((side // _DEPTH_CELL_PIXELS,) * 2)
    depths = gaussian_filter(
        griddata(mesh[:, :2], mesh[:, 2], (columns, rows), fill_value=mesh[:, 2].max()), 1
    )
    down, across = (zoom(slope, _DEPTH_CELL_PIXELS, order=1) for slope in np.gradient(depths))
    return unit(np.dstack([across, down, np.ones_like(down)])).astype(np.float32)


def varied(image: Image.Image, normals: np.ndarray, random: np.random.Generator) -> Image.Image:
    """With a random lamp, exposure, white balance, contrast, saturation, grain and resolution."""
    lamp, ambient = unit(random.normal((0, -0.2, 1), (0.9, 0.7, 0))), random.uniform(0.1, 1)
    shading = ambient + (1 - ambient) * np.maximum(normals @ lamp, 0)
    exposure, warmth, tint = random.normal(0, 0.5), random.normal(0, 0.2), random.normal(0, 0.06, 3)
    gains = np.exp(exposure + warmth * np.array([1, 0, -1]) + tint)
    light = (np.asarray(image, np.float32) / 255) ** _GAMMA * (shading[..., None] * gains).astype(np.float32)
    colours = np.minimum(light, 1) ** float(np.exp(random.normal(0, 0.2)) / _GAMMA)
    grey = colours.mean(2, keepdims=True)
    colours = grey + (colours - grey) * (0 if random.random() < _GREY_SHARE else random.uniform(0.6, 1.3))
    levels = 255 * colours + random.uniform(0, 5) * random.standard_normal(colours.shape, np.float32)
    side, smooth = round(random.uniform(0.3, 1) * image.width), Image.Resampling.BILINEAR
    small = Image.fromarray(levels.clip(0, 255).astype(np.uint8)).resize((side, side), smooth)
    return small.resize(image.size, smooth)
