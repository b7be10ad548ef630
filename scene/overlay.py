"""How much of a photo shows over its head. Panels call this, so it imports no numpy."""

from bpy.types import Object


def get_overlay(photo: Object) -> float:
    return photo.color[3] if photo.empty_image_depth == "FRONT" else 0.0


def set_overlay(photo: Object, share: float) -> None:
    """At 0 the photo stands behind the head at full strength."""
    photo.empty_image_depth, photo.color[3] = ("FRONT", share) if share > 0 else ("DEFAULT", 1.0)
