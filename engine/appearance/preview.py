"""Pictures to judge a fit by."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PIL import Image, ImageDraw

from ..fitting.views import FittedView, PhotoFit
from ..geometry.camera import Camera, orbit_camera
from ..geometry.transforms import angles_from_rotation
from ..models.morphable import Face, MorphableModel
from ..photos import Photo
from ..srgb import to_srgb
from .colour import colour_model
from .shading import render, shade

_SMOOTHING = 1.5  # drawn this much larger, then scaled down
_OVERLAY_OPACITY = 0.8
_OUTLIER_COLOUR = (255, 60, 40)


def preview_picture(
    model: MorphableModel,
    fit: PhotoFit,
    photos: Sequence[Photo],
    tile: int = 480,
    colour: np.ndarray | None = None,
) -> Image.Image:
    """A row for each view that was fitted: the photo, the head over it, and the head from the side.

    `colour` is the person's coefficients in the colour model.
    """
    albedo = _albedo(model, colour)
    rows = [
        _row(
            model,
            model.vertices(replace(fit.face, expression=view.expression)),
            view,
            view.camera,
            photo,
            tile,
            albedo,
        )
        for view, photo in zip(fit.views, photos, strict=True)
        if view.camera is not None
    ]
    return Image.fromarray(np.vstack(rows))


def thumbnail(
    model: MorphableModel,
    face: Face,
    photo: Photo,
    camera: Camera,
    tile: int,
    colour: np.ndarray | None = None,
) -> Image.Image:
    """The photo's face and its head side by side, small and quick, for contact sheets."""
    vertices = model.vertices(face)
    crop, camera, _ = _framed(vertices, photo, camera, tile, 1.0)
    head = render(model, vertices, camera, (tile, tile), _albedo(model, colour))
    return Image.fromarray(np.hstack([np.asarray(crop), head]))


def _albedo(model: MorphableModel, colour: np.ndarray | None) -> np.ndarray | None:
    return None if colour is None else colour_model(model).vertex_colours(colour)


def _framed(
    vertices: np.ndarray, photo: Photo, camera: Camera, size: int, margin: float
) -> tuple[Image.Image, Camera, np.ndarray]:
    """The square of the photo around the head, its camera, and its corner in the photo."""
    pixels = camera.project(vertices)
    side = margin * float(np.ptp(pixels, axis=0).max())
    corner = (pixels.min(0) + pixels.max(0) - side) / 2
    crop = photo.image.crop(tuple(np.rint([*corner, *(corner + side)])))
    return crop.resize((size, size), reducing_gap=1.5), camera.cropped(corner, size / side), corner


def portrait(
    model: MorphableModel,
    vertices: np.ndarray,
    yaw: float = 0.0,
    tile: int = 480,
    albedo: np.ndarray | None = None,
) -> Image.Image:
    """The whole head, turned by `yaw` degrees."""
    size = round(tile * _SMOOTHING)
    low, high = vertices.min(0), vertices.max(0)
    camera = orbit_camera(size, yaw, span=1.12 * float((high - low).max()), target=tuple((low + high) / 2))
    return Image.fromarray(render(model, vertices, camera, (size, size), albedo)).resize(
        (tile, tile), Image.Resampling.LANCZOS
    )


def _row(
    model: MorphableModel,
    vertices: np.ndarray,
    view: FittedView,
    camera: Camera,
    photo: Photo,
    tile: int,
    albedo: np.ndarray | None,
) -> np.ndarray:
    size = round(tile * _SMOOTHING)
    crop, framing, corner = _framed(vertices, photo, camera, size, 1.12)
    raster, colours = shade(model, vertices, framing, (size, size), albedo)
    blended = np.array(crop)
    blended[raster.mask] = _OVERLAY_OPACITY * to_srgb(colours) + (1 - _OVERLAY_OPACITY) * blended[raster.mask]
    overlay = Image.fromarray(blended)
    for name in view.outliers:
        x, y = (view.landmarks[name] - corner) * framing.focal / camera.focal
        ImageDraw.Draw(overlay).circle((x, y), size / 70, outline=_OUTLIER_COLOUR, width=3)
    yaw = angles_from_rotation(camera.rotation)[0]
    other_view = portrait(model, vertices, 75.0 if abs(yaw) < 55 else 0.0, tile, albedo)
    tiles = [
        picture.resize((tile, tile), Image.Resampling.LANCZOS) for picture in (crop, overlay, other_view)
    ]
    return np.hstack([np.asarray(picture) for picture in tiles])
