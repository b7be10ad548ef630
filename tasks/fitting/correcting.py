"""Correcting a fit over its photo: the wireframe, and the landmarks and pins that are dragged on it."""

import math
from dataclasses import replace
from functools import lru_cache

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Vector

from ...engine.errors import LikenessError
from ...engine.fitting.pins import Pin
from ...engine.fitting.wireframe import Wireframe, wireframe
from ...scene.base.records import KEY, head_of, kind_of
from ...scene.fitting import fitted_view
from ...scene.fitting.edits import fitted_face
from ...scene.landmarks import landmark_empties
from ...scene.models.head import head_model
from ...scene.photos.pins import add_pin_empty, empty_pixel, pin_empties
from ...scene.photos.stand import photo_size, to_plane

Pixel = tuple[float, float]


def photo_wireframe(photo: Object) -> Wireframe | None:
    """The head as it was fitted to this photo, without the artist's edits. None if it was not fitted."""
    head, fit = head_of(photo), photo[KEY].get("fit")
    if head is None or fit is None or "fit" not in head[KEY] or head.mode == "EDIT":
        return None
    state = (tuple(head[KEY]["fit"].get("identity", ())), tuple(fit["expression"]), fit["problem"])
    return _wireframe(photo, (photo.session_uid, head[KEY]["fingerprint"], *state, repr(photo.matrix_world)))


@lru_cache(maxsize=1)
def _wireframe(photo: Object, state: tuple) -> Wireframe | None:
    """Cached by `state`, since the viewport asks at every redraw."""
    head, view = head_of(photo), fitted_view(photo)
    try:
        model = head_model(head)
    except LikenessError:  # the panel says what is wrong with the head
        return None
    if not (view and view.camera and (face := fitted_face(head, model))):
        return None
    return wireframe(model, model.vertices(replace(face, expression=view.expression)), view.camera)


def dots_of(photo: Object) -> list[Object]:
    """Its landmark and pin empties, hidden ones too."""
    return [*(empty for _, empty in landmark_empties(photo)), *pin_empties(photo)]


def dot_near(photo: Object, pixel: Pixel, reach: float) -> Object | None:
    """The nearest of `dots_of` within `reach` pixels."""
    distances = {dot: math.dist(empty_pixel(dot, photo_size(photo)), pixel) for dot in dots_of(photo)}
    return min(
        (dot for dot, far in distances.items() if far <= reach), key=distances.__getitem__, default=None
    )


def add_pin(photo: Object, pixel: Pixel) -> Object | None:
    """Pin the vertex of the wireframe under `pixel` where it is now. None beside the head."""
    wire = photo_wireframe(photo)
    if wire is None or (vertex := wire.vertex_near(pixel)) is None:
        return None
    face = fitted_face(head_of(photo), head_model(head_of(photo)))
    offset = np.zeros(3) if face is None or face.detail is None else face.detail[vertex]
    return add_pin_empty(photo, Pin(vertex, tuple(wire.pixels[vertex].tolist()), tuple(offset.tolist())))


def move_dot(dot: Object, pixel: Pixel) -> None:
    dot.location = dot.matrix_parent_inverse.inverted_safe() @ Vector(to_plane(pixel, photo_size(dot.parent)))


def remove_dot(dot: Object) -> None:
    """A pin goes. A named landmark is hidden, which leaves it out of the fit and lets it come back."""
    if kind_of(dot) == "pin":
        bpy.data.objects.remove(dot)
    else:
        dot.hide_set(True)
