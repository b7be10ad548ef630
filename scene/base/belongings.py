"""Keeps a head's hair and other parts with it when it is appended or linked.

Blender brings along whatever an object points to, but a parent does not point to its children.
"""

import bpy
from bpy.types import Object

from .records import KEY, in_use, is_local, kind_of

_FIELD = "belongings"  # of the head's record
_SEPARATE = (None, "head", "baked", "camera", "clip camera", "photo")


def tie_belongings(head: Object) -> None:
    """Have the head point to what Likeness made for it, and no longer to what was deleted."""
    if not is_local(head):
        return
    parts = [
        obj
        for obj in bpy.data.objects
        if kind_of(obj) not in _SEPARATE and in_use(obj) and obj.type != "EMPTY" and owner_of(obj) == head
    ]
    stored = head[KEY]
    if parts != list(stored.get(_FIELD, {}).values()):
        stored[_FIELD] = {str(number): part for number, part in enumerate(parts)}


def owner_of(part: Object) -> Object | None:
    """Return the head that is its parent, or else the one that it was made for."""
    return part.parent if kind_of(part.parent) == "head" else part[KEY].get("head")


def tie_all_belongings() -> None:
    for head in [obj for obj in bpy.data.objects if kind_of(obj) == "head"]:
        tie_belongings(head)
