"""A photo with the head posed in it, and its pixels as linear light."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from PIL import Image

from ..errors import LikenessError
from ..fitting.views import FittedView, PhotoFit, View
from ..geometry.camera import Camera
from ..geometry.sampling import bilinear
from ..landmarks.files import Landmarks
from ..landmarks.reading import Reading
from ..models.morphable import MorphableModel, combine
from ..opencv import cv2
from ..photos import Photo
from ..srgb import TO_LINEAR
from .balance import balanced
from .light import Light
from .visibility import scale_of

CLIPPED = 0.94  # linear values above this may have been brighter still
_MARGIN_MM = 12.0


@dataclass(frozen=True, eq=False)
class Shot:
    reading: Reading
    camera: Camera
    vertices: np.ndarray  # the head with this photo's expression
    landmarks: Landmarks = field(default_factory=dict)  # as seen in the photo
    mask: Image.Image | None = None  # mode L, of any size, over the whole photo; black is left out
    rest: np.ndarray | None = None  # the head with no expression
    hair: np.ndarray | None = None  # (3,) albedo of the strands that will grow on the scalp, if any will
    light: Light | None = None  # if it is estimated already
    colour: np.ndarray | None = None  # the colour model's coefficients that go with `light`

    @property
    def photo(self) -> Photo:
        """The photo without its colour cast."""
        return balanced(self.reading).photo

    @property
    def cast(self) -> np.ndarray:
        """(3,): the factors that give `photo` its cast back."""
        return balanced(self.reading).cast

    @cached_property
    def pixels_per_mm(self) -> float:
        return scale_of(self.camera, self.vertices)

    def usable(self, pixels: np.ndarray) -> np.ndarray:
        """From 0 to 1: whether places (n, 2) are inside the photo and not masked."""
        share = _inside(pixels, np.array(self.photo.size), self.pixels_per_mm).min(1)
        if self.mask is None:
            return share
        spots = pixels * np.divide(self.mask.size, self.photo.size) - 0.5
        return share * bilinear(self._mask_picture, *spots.T)[:, 0]

    @cached_property
    def _mask_picture(self) -> np.ndarray:
        return np.asarray(self.mask)[..., None] / np.float32(255)


def _inside(places: np.ndarray, side: np.ndarray | int, pixels_per_mm: float) -> np.ndarray:
    """Return 1 for coordinates well within a photo's `side`, falling to 0 at its edges."""
    return np.clip(np.minimum(places, side - places) / max(2 * pixels_per_mm, 1) - 0.25, 0, 1)


def posed_shot(model: MorphableModel, rest: np.ndarray, view: View, fitted: FittedView) -> Shot:
    """The head whose vertices at `rest` are given, with a view's camera and expression."""
    assert view.reading and fitted.camera
    vertices = rest + combine(fitted.expression, model.expressions)
    return Shot(
        view.reading, fitted.camera, vertices, view.seen_landmarks, view.usable_pixels(fitted.camera), rest
    )


def fitted_shots(model: MorphableModel, views: list[View], fit: PhotoFit) -> list[Shot]:
    """Of the views that the fit used."""
    rest = model.vertices(replace(fit.face, expression=np.zeros(len(model.expressions))))
    return [
        posed_shot(model, rest, view, fitted)
        for view, fitted in zip(views, fit.views, strict=True)
        if fitted.camera
    ]


class Crop:
    """The part of a shot that shows the head, at a chosen resolution."""

    def __init__(self, shot: Shot, pixels_per_mm: float) -> None:
        pixels, margin = shot.camera.project(shot.vertices), _MARGIN_MM * shot.pixels_per_mm
        self.corner = np.clip(pixels.min(0) - margin, 0, shot.photo.size)
        end = np.clip(pixels.max(0) + margin, 0, shot.photo.size)
        if (end - self.corner).min() < 2 or shot.camera.to_camera_space(shot.vertices)[:, 2].max() > 0:
            raise LikenessError(f"The head is not in view in {shot.photo.name}; reconstruct it again")
        size = np.maximum(np.rint((end - self.corner) * pixels_per_mm / shot.pixels_per_mm), 2).astype(int)
        self._shot, self.pixels_per_mm = shot, pixels_per_mm
        self.zoom = size / (end - self.corner)
        self.image = shot.photo.image.resize(
            tuple(size.tolist()), Image.Resampling.BICUBIC, (*self.corner, *end), reducing_gap=3
        )

    def spots(self, pixels: np.ndarray) -> np.ndarray:
        """The photo's pixel coordinates as this crop's column and row numbers."""
        return (pixels - self.corner) * self.zoom - 0.5

    def usable(self) -> np.ndarray:
        """Return (height, width) from 0 to 1: whether each pixel is unmasked, and off the photo's edge."""
        shot, end = self._shot, self.corner + np.divide(self.image.size, self.zoom)
        across, down = (
            _inside((np.arange(count) + 0.5) / zoom + start, side, shot.pixels_per_mm)
            for count, zoom, start, side in zip(
                self.image.size, self.zoom, self.corner, shot.photo.size, strict=True
            )
        )
        usable = np.outer(down, across).astype(np.float32)
        if shot.mask is None:
            return usable
        box = np.concatenate([self.corner, end]) * np.tile(np.divide(shot.mask.size, shot.photo.size), 2)
        kept = shot.mask.transform(
            self.image.size, Image.Transform.EXTENT, box.tolist(), Image.Resampling.BILINEAR
        )
        return usable * np.asarray(kept) / np.float32(255)

    def linear(self) -> np.ndarray:
        """Return the crop as linear light, (height, width, 3)."""
        return cv2.LUT(np.asarray(self.image), TO_LINEAR)
