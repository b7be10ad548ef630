"""The parts of a photo that the artist keeps out of the fit, the colour and the texture, or marks as hair."""

import bpy
import numpy as np
from bpy.types import Object
from PIL import Image, ImageChops, ImageDraw, ImageFilter

from ..base.records import in_use, kind_of, record, start_record
from .images import photo_from_image
from .stand import is_shown, photo_size, to_pixel, to_plane

_LONGEST_SIDE = 2048
_UNMARKED = 128
_NAMES = {None: "Mask", True: "Hair", False: "Not Hair"}


def add_mask_empty(
    photo: Object, centre: tuple[float, float], radii: tuple[float, float], hair: bool | None = None
) -> Object:
    """An ellipse, in pixels, that moves, turns and scales like any object. With `hair` it is a hair mask."""
    size, empty = photo_size(photo), bpy.data.objects.new(_NAMES[hair], None)
    if hair is None:
        start_record(empty, "mask")
    else:
        start_record(empty, "hair_mask", hair=hair)
    empty.parent, empty.empty_display_type, empty.show_in_front, empty.show_name = photo, "SPHERE", True, True
    empty.location, empty.lock_location[2] = to_plane(centre, size), True
    empty.scale = np.array([*radii, min(radii)]) / max(size)
    photo.users_collection[0].objects.link(empty)
    return empty


def mask_empties(photo: Object, kind: str = "mask") -> list[Object]:
    return [child for child in photo.children if kind_of(child) == kind and in_use(child)]


def read_mask(photo: Object) -> Image.Image | None:
    """Black where the photo is left out; None if all of it is used."""
    empties, image = list(filter(is_shown, mask_empties(photo))), record(photo, "photo").get("mask")
    if not empties and image is None:
        return None
    mask = _plain_mask(photo, 255, image)
    for empty in empties:
        _draw_oval(mask, empty, 0)
    return ImageChops.darker(mask, mask.filter(ImageFilter.BoxBlur(2)))


def read_hair_mask(photo: Object) -> Image.Image | None:
    """White where the artist says that there is hair, black where not, and mid-grey elsewhere; or None.

    Ovals go over the picture, and those that take hair away over those that add it.
    """
    empties, image = (
        list(filter(is_shown, mask_empties(photo, "hair_mask"))),
        record(photo, "photo").get("hair_mask"),
    )
    if not empties and image is None:
        return None
    mask = _plain_mask(photo, _UNMARKED, image)
    for empty in sorted(empties, key=lambda empty: not record(empty, "hair_mask")["hair"]):
        _draw_oval(mask, empty, 255 if record(empty, "hair_mask")["hair"] else 0)
    return mask


def _plain_mask(photo: Object, value: int, image: bpy.types.Image | None) -> Image.Image:
    """The loaded picture, or else one of a single value."""
    width, height = photo_size(photo)
    zoom = min(_LONGEST_SIDE / max(width, height), 1)
    size = max(round(width * zoom), 1), max(round(height * zoom), 1)
    return (
        Image.new("L", size, value)
        if image is None
        else photo_from_image(image).image.convert("L").resize(size)
    )


def _draw_oval(mask: Image.Image, empty: Object, value: int) -> None:
    """The outline of the empty's ellipsoid as the photo's plane sees it, however it is turned."""
    size, angles = photo_size(empty.parent), np.linspace(0, 2 * np.pi, 48, endpoint=False)
    matrix = np.array(empty.matrix_parent_inverse @ empty.matrix_basis)
    axes, radii, _ = np.linalg.svd(matrix[:2, :3] * empty.empty_display_size)
    outline = matrix[:2, 3] + np.column_stack([np.cos(angles), np.sin(angles)]) * radii @ axes.T
    pixels = np.column_stack(to_pixel(tuple(outline.T), size)) * max(mask.size) / max(size)
    ImageDraw.Draw(mask).polygon(pixels.ravel().tolist(), value)
