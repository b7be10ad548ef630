"""Pins on a photo: empties that hold a vertex of the head to a pixel."""

import bpy
from bpy.types import Object

from ...engine.fitting.pins import Pin
from ..base.records import KEY, in_use, kind_of, start_record
from .stand import is_shown, photo_size, to_pixel, to_plane

_SIZE = 0.003  # of the photo


def add_marker(photo: Object, name: str) -> Object:
    """An empty that stays in the photo's plane, and shows through the head."""
    empty = bpy.data.objects.new(name, None)
    empty.parent, empty.show_in_front, empty.empty_display_type = photo, True, "SPHERE"
    empty.lock_location[2] = True
    photo.users_collection[0].objects.link(empty)
    return empty


def empty_pixel(empty: Object, size: tuple[int, int]) -> tuple[float, float]:
    return to_pixel(empty.matrix_parent_inverse @ empty.location, size)


def add_pin_empty(photo: Object, pin: Pin) -> Object:
    empty = add_marker(photo, "Pin")
    empty.location, empty.empty_display_size = to_plane(pin.pixel, photo_size(photo)), _SIZE
    start_record(empty, "pin", vertex=pin.vertex, offset=pin.offset)
    return empty


def pin_empties(photo: Object) -> list[Object]:
    """Hidden ones too."""
    return [child for child in photo.children if kind_of(child) == "pin" and in_use(child)]


def read_photo_pins(photo: Object) -> tuple[Pin, ...]:
    return tuple(
        Pin(empty[KEY]["vertex"], empty_pixel(empty, photo_size(photo)), tuple(empty[KEY]["offset"]))
        for empty in filter(is_shown, pin_empties(photo))
    )
