"""Putting glasses and headwear on a head, and taking them off."""

from bpy.types import Object

from ..engine.errors import LikenessError
from ..engine.progress import Job, finish
from ..scene.accessories.objects import is_changed
from ..scene.accessories.plain import wear
from ..scene.accessories.records import accessories_of
from ..scene.base.modes import object_mode
from ..scene.base.records import check_editable, record
from ..scene.hair.records import hair_of
from .appearance import has_photos
from .fitting.reconstruct import later_steps_job


def add_accessories(head: Object) -> dict[str, Object]:
    """Make the glasses and headwear that the head's photos show, and return all that it wears, by kind.

    Those that were deleted come back, and those that were changed stay as they are.
    """
    with object_mode():
        return finish(add_accessories_job(head))


def add_accessories_job(head: Object) -> Job[dict[str, Object]]:
    """Hair from the photos is grown again too, unless it was combed, to lie under the headwear."""
    stored = record(head, "head")
    check_editable(head)
    if not has_photos(head):
        raise LikenessError(f"{head.name} has no fitted photo in use to find accessories in; add one")
    has_hair = stored.get("hair") == "photos" and bool(hair_of(head))
    yield from later_steps_job(head, accessories=True, hair=has_hair, keep_combed=True)
    return accessories_of(head)


def set_worn(head: Object, kind: str, is_worn: bool) -> None:
    """Take the `kind` off, or put plain glasses on. `set_sliders` does this for `glasses=0` and the like."""
    with object_mode():
        wear(head, kind, is_worn)


def removal_would_lose(head: Object, kind: str) -> str | None:
    """Return a sentence on the artist's work that taking the `kind` off would lose, or None."""
    worn = accessories_of(head).get(kind)
    return f"{worn.name} was changed" if worn and is_changed(worn) else None
