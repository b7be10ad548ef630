"""A photo's face and its head side by side, small and quick, for contact sheets."""

import numpy as np
from PIL import Image

from ..geometry.camera import Camera
from ..model.morphable import Face, MorphableModel
from ..photos import Photo
from .shading import render


def thumbnail(model: MorphableModel, face: Face, photo: Photo, camera: Camera, tile: int) -> Image.Image:
    vertices = model.vertices(face)
    pixels = camera.project(vertices)
    side = float(np.ptp(pixels, axis=0).max())
    corner = (pixels.min(0) + pixels.max(0) - side) / 2
    crop = photo.image.crop(tuple(np.rint([*corner, *(corner + side)])))
    crop = crop.resize((tile, tile), reducing_gap=1.5)
    head = render(model, vertices, camera.cropped(corner, tile / side), (tile, tile))
    return Image.fromarray(np.hstack([np.asarray(crop), head]))
