"""Which photo shows, and how much of it over its head. Panels call this, so it imports no numpy."""

import bpy
from bpy.types import LayerCollection, Object

from ..base.records import all_of, kind_of, photo_behind


def get_overlay(photo: Object) -> float:
    return photo.color[3] if photo.empty_image_depth == "FRONT" else 0.0


def set_overlay(photo: Object, share: float) -> None:
    """At 0 the photo stands behind the head at full strength."""
    photo.empty_image_depth, photo.color[3] = ("FRONT", share) if share > 0 else ("DEFAULT", 1.0)


def stand_layer(photo: Object) -> LayerCollection | None:
    """The collection that shows and hides the photo's stand, unless the artist has put more in it."""
    layers = [bpy.context.view_layer.layer_collection]
    while layers:
        layer = layers.pop()
        layers += layer.children
        members = layer.collection.all_objects
        if members.get(photo.name) == photo and not layer.collection.is_embedded_data and not layer.children:
            return layer if all(photo_behind(member) == photo for member in members) else None
    return None


def show_only(photo: Object | None) -> None:
    """The other photos' landmarks would clutter this one. Hiding a collection leaves them in use."""
    for other in all_of("photo"):
        if layer := stand_layer(other):
            layer.hide_viewport = other != photo


def photo_in_view() -> Object | None:
    """The photo through whose camera the context's viewport looks."""
    space = bpy.context.space_data
    if space is None or space.type != "VIEW_3D" or space.region_3d.view_perspective != "CAMERA":
        return None
    return photo_behind(space.camera) if kind_of(space.camera) == "camera" else None
