"""The parts of a photo that the artist keeps out of the fit, the colour and the texture."""

import bpy
import numpy as np
from bpy.types import Object
from PIL import Image, ImageChops, ImageDraw, ImageFilter

from ..base.records import in_use, kind_of, record, start_record
from .images import photo_from_image
from .stand import is_shown, photo_size, to_pixel, to_plane

_LONGEST_SIDE = 2048


def add_mask_empty(photo: Object, centre: tuple[float, float], radii: tuple[float, float]) -> Object:
    """An ellipse, in pixels, that moves, turns and scales like any object."""
    size, empty = photo_size(photo), bpy.data.objects.new("Mask", None)
    start_record(empty, "mask")
    empty.parent, empty.empty_display_type, empty.show_in_front, empty.show_name = photo, "SPHERE", True, True
    empty.location, empty.lock_location[2] = to_plane(centre, size), True
    empty.scale = np.array([*radii, min(radii)]) / max(size)
    photo.users_collection[0].objects.link(empty)
    return empty


def mask_empties(photo: Object) -> list[Object]:
    return [child for child in photo.children if kind_of(child) == "mask" and in_use(child)]


def read_mask(photo: Object) -> Image.Image | None:
    """Black where the photo is left out; None if all of it is used."""
    empties, image = list(filter(is_shown, mask_empties(photo))), record(photo, "photo").get("mask")
    if not empties and image is None:
        return None
    size = photo_size(photo)
    zoom = min(_LONGEST_SIDE / max(size), 1)
    mask = Image.new("L", (max(round(size[0] * zoom), 1), max(round(size[1] * zoom), 1)), 255)
    angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    for empty in empties:
        matrix = np.array(empty.matrix_parent_inverse @ empty.matrix_basis)
        # The outline of the ellipsoid as the photo's plane sees it, however it is turned.
        axes, radii, _ = np.linalg.svd(matrix[:2, :3] * empty.empty_display_size)
        outline = matrix[:2, 3] + np.column_stack([np.cos(angles), np.sin(angles)]) * radii @ axes.T
        ImageDraw.Draw(mask).polygon(
            (np.column_stack(to_pixel(tuple(outline.T), size)) * zoom).ravel().tolist(), 0
        )
    if image is not None:
        mask = ImageChops.multiply(mask, photo_from_image(image).image.convert("L").resize(mask.size))
    return ImageChops.darker(mask, mask.filter(ImageFilter.BoxBlur(2)))
