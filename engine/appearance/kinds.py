"""A photo's reading, reduced to what the skin's colour needs to know of each pixel."""

from typing import NamedTuple

import numpy as np

from ..geometry.fades import ramp
from ..geometry.filters import dilated, gaussian
from ..landmarks.parts import FACE, Part
from ..opencv import cv2
from .shots import Crop, Shot

_FOREIGN = (Part.BACKGROUND, Part.CLOTHES, Part.HEADWEAR, Part.JEWELLERY)
_MARGIN_MM = 2.0  # by which the network's edges are out, and things cast shadows
_FRAME_BOOST = 2.0  # a wire frame fills only a part of the network's pixel
_LEAST_FACE = 0.3  # of the middle of the face; with less, the network does not know this kind of picture


class Kinds(NamedTuple):
    """Pictures over a crop, from 0 to 1."""

    own: np.ndarray  # the person's skin or hair: not masked, and clear of all that is worn, held or behind
    hair: np.ndarray  # of the scalp
    beard: np.ndarray
    ear: np.ndarray


def pixel_kinds(shot: Shot, crop: Crop) -> Kinds:
    """Return what each pixel of the crop is. On a statue or a doll, all that is not masked counts as skin."""
    parts, size = shot.reading.parts(shot.camera), crop.image.size
    corner, right, below = (crop.corner + np.array([(0.5, 0.5), (1.5, 0.5), (0.5, 1.5)]) / crop.zoom) @ (
        1,
        1j,
    )

    def over_crop(*kinds: Part) -> np.ndarray:
        share = parts.share(*kinds)
        origin, *ends = parts.window.from_picture(np.array([corner, right, below])) * len(share) - 0.5
        matrix = np.column_stack([*(ends - origin), origin])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(share, matrix, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)

    usable = crop.usable()
    if not _is_understood(shot):
        nothing = np.zeros_like(usable)
        return Kinds(usable, nothing, nothing, nothing)
    margin = _MARGIN_MM * crop.pixels_per_mm
    foreign = over_crop(*_FOREIGN) + (1 + _FRAME_BOOST * parts.glasses) * over_crop(Part.GLASSES)
    foreign = gaussian(dilated(foreign, 2 * round(margin) + 1), margin / 2)
    return Kinds(usable * ramp(0.35 - foreign, 0.5), *map(over_crop, (Part.HAIR, Part.BEARD, Part.EAR)))


def uncovered(shot: Shot, pixels: np.ndarray) -> np.ndarray:
    """Return (n,), 0 to 1: whether the photo's `pixels` (n, 2) are free of hair and of what is worn."""
    if not _is_understood(shot):
        return np.ones(len(pixels))
    chances = shot.reading.parts(shot.camera).at(pixels)
    return ramp(0.4 - chances[:, [*_FOREIGN, Part.GLASSES, Part.HAIR]].sum(1), 0.6)


def _is_understood(shot: Shot) -> bool:
    """Return whether the network sees a face on the nose and cheeks."""
    middle = shot.vertices[shot.vertices[:, 2].argmax()] - (0, 0, 25) + np.outer((-30, 0, 30), (1, 0, 0))
    chances = shot.reading.parts(shot.camera).at(shot.camera.project(middle))
    return bool(chances[:, [*FACE, Part.COVER]].sum(1).mean() > _LEAST_FACE)
