"""Bringing a photo into the scene together with its landmarks."""

from collections.abc import Sequence
from pathlib import Path

from bpy.types import Object

from ...engine.errors import LikenessError
from ...engine.fitting.gathering import LandmarkSource
from ...engine.fitting.views import View
from ...engine.photos import read_photo
from ...scene.base.paths import user_path
from ...scene.base.records import check_editable, is_reference_image, record
from ...scene.photos.images import image_from_photo, photo_from_image
from ...scene.photos.stand import create_stand
from .empties import show_evidence, show_if_profile
from .evidence import gather_view


def add_photo(
    path: str | Path,
    head: Object | None = None,
    *,
    landmarks: LandmarkSource | None = None,
    detect: bool = True,
) -> Object:
    """A reference image with its camera and landmark empties. With `head`, a further photo of it.

    `landmarks` is a file or a mapping. Without them the largest face is detected, if there is one.
    """
    check_editable(head)
    if head is not None:
        record(head, "head")
    pixels = read_photo(user_path(path))
    view, faces = gather_view(pixels, landmarks if detect else landmarks or {})
    photo = create_stand(pixels, image_from_photo(pixels, user_path(path)), head)
    show_evidence(photo, view, 1, faces)
    show_if_profile(photo)
    return photo


def add_stills(stills: Sequence[View], head: Object | None = None) -> list[Object]:
    """A photo for each of a clip's stills, with the face that was followed. With `head`, photos of it."""
    check_editable(head)
    photos = []
    for still in stills:
        assert still.photo
        photos.append(create_stand(still.photo, image_from_photo(still.photo), head))
        show_evidence(photos[-1], still, 1, int(still.has_face))
    return photos


def adopt_photo(reference: Object, head: Object | None = None, *, detect: bool = True) -> Object:
    """Make a photo of a reference image that is in the scene already."""
    check_editable(head)
    if head is not None:
        record(head, "head")
    if not is_reference_image(reference):
        raise LikenessError(f"{reference.name} is no new reference image; select an image empty")
    pixels = photo_from_image(reference.data)
    view, faces = gather_view(pixels, None if detect else {})
    create_stand(pixels, reference.data if pixels.as_stored else image_from_photo(pixels), head, reference)
    show_evidence(reference, view, 1, faces)
    show_if_profile(reference)
    return reference
