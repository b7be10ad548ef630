"""Finding and removing the photos of the scene."""

from bpy.types import Object

from ...engine.errors import LikenessError
from ...scene.base.records import active_photo, check_editable, photos_of, record
from ...scene.photos.stand import remove_stand


def remove_photo(photo: Object) -> None:
    """With its camera and landmarks. The head stays as it is."""
    check_editable(photo)
    record(photo, "photo")
    remove_stand(photo)


def find_photos(head: Object | None = None) -> list[Object]:
    """The head's photos; without a head, those that have none yet."""
    return photos_of(head)


def current_photo() -> Object:
    """The photo that a button acts on."""
    photo = active_photo()
    if photo is None:
        raise LikenessError("No photo is active; add or select one")
    return photo
