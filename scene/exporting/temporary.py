"""Datablocks that last only as long as an export does."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import bpy
from bpy.types import ID, Object

from ..base.records import local_copy


def duplicate(obj: Object) -> Object:
    """Return a local copy with data and keys of its own, in no collection."""
    copy = local_copy(obj)
    copy.data = local_copy(obj.data)
    return copy


def remove_copy(copy: Object) -> None:
    bpy.data.batch_remove([copy, copy.data])


def animatable(obj: Object) -> list[ID]:
    """The object, its data and its keys, each of which has animation data of its own."""
    return [block for block in (obj, obj.data, getattr(obj.data, "shape_keys", None)) if block]


def lend_name(stand_in: ID, original: ID, cleanup: ExitStack) -> None:
    """Give the stand-in the original's name until `cleanup` closes."""

    def swap() -> None:
        first, second = stand_in.name, original.name
        stand_in.name = "Likeness stand-in"
        original.name, stand_in.name = first, second

    if original.library:  # its name is not taken in this file
        stand_in.name = original.name
    else:
        swap()
        cleanup.callback(swap)


@contextmanager
def removing_new(cleanup: ExitStack, *kinds: str) -> Iterator[None]:
    """Have `cleanup` remove what the block adds to these collections of `bpy.data`."""

    def present() -> set[ID]:
        return {block for kind in kinds for block in getattr(bpy.data, kind)}

    before = present()
    try:
        yield
    finally:
        cleanup.callback(bpy.data.batch_remove, present() - before)
