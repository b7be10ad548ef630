"""Keeping a photo, or parts of it, out of the head, and correcting the hair that is found in it."""

import math
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Object

from ...engine.errors import LikenessError
from ...engine.photos import read_photo
from ...scene.base.paths import user_path
from ...scene.base.records import check_editable, record
from ...scene.photos.images import image_from_photo
from ...scene.photos.masks import add_mask_empty, mask_empties
from ...scene.photos.stand import photo_size

_SHAPE_TOLERANCE = 0.02


def use_pixels(photo: Object, used: bool = True) -> None:
    """Whether the photo takes part in colour, texture and Refine. Its landmarks count either way."""
    check_editable(photo)
    record(photo, "photo")["pixels_left_out"] = not used


def add_mask(photo: Object, centre: tuple[float, float], radius: float | tuple[float, float]) -> Object:
    """Keep a circle or an ellipse, in pixels, out of shape and colour. Returns its empty."""
    check_editable(photo)
    return add_mask_empty(photo, centre, _radii(centre, radius))


def add_hair_mask(
    photo: Object, centre: tuple[float, float], radius: float | tuple[float, float], *, hair: bool = True
) -> Object:
    """Mark a circle or ellipse, in pixels, as hair or as none when hair is made. Returns its empty."""
    check_editable(photo)
    return add_mask_empty(photo, centre, _radii(centre, radius), bool(hair))


def load_mask(photo: Object, path: str | Path) -> None:
    """Leave out what is black in a picture of the photo's shape."""
    check_editable(photo)
    record(photo, "photo")["mask"] = _mask_image(photo, path)


def load_hair_mask(photo: Object, path: str | Path) -> None:
    """In a picture of the photo's shape, white is hair, black is not, and grey or transparent is as found."""
    check_editable(photo)
    record(photo, "photo")["hair_mask"] = _mask_image(photo, path)


def clear_masks(photo: Object) -> None:
    """Hair masks too."""
    check_editable(photo)
    for kind in ("mask", "hair_mask"):
        record(photo, "photo").pop(kind, None)
        bpy.data.batch_remove(mask_empties(photo, kind))


def _radii(centre: tuple[float, float], radius: float | tuple[float, float]) -> tuple[float, float]:
    across, down = np.broadcast_to(radius, 2).tolist()
    if not (all(map(math.isfinite, (*centre, across, down))) and min(across, down) > 0):
        raise LikenessError("A mask needs a centre and a radius above zero, in pixels")
    return across, down


def _mask_image(photo: Object, path: str | Path) -> bpy.types.Image:
    (width, height), mask = photo_size(photo), read_photo(user_path(path))
    if abs(mask.size[0] * height / (mask.size[1] * width) - 1) > _SHAPE_TOLERANCE:
        raise LikenessError(
            f"{mask.name} has another shape than {photo.name}; make it {width} × {height} pixels"
        )
    return image_from_photo(mask, user_path(path))
