"""Deleting a head with all that was made for it."""

import bpy
from bpy.types import ID, Object

from ...scene.base.records import KEY, check_editable, in_use, kind_of, photos_of, record
from ...scene.photos.stand import remove_stand


def remove_head(head: Object) -> None:
    """With its photos' stands, hair, armature, materials and images, as far as nothing else uses them."""
    record(head, "head")
    check_editable(head)
    for photo in photos_of(head):
        remove_stand(photo)
    _remove([head, *_belongings(head)])


def remove_leftovers() -> None:
    """Finish what Blender's own Delete began: a head lingers, unseen, while a record points to it.

    Its photos stay, with their landmarks, to make a head from again.
    """
    for head in [obj for obj in bpy.data.objects if kind_of(obj) == "head" and not in_use(obj)]:
        belongings, users = _belongings(head), bpy.data.user_map(subset=[head])[head]
        # A scene's settings may still name it, which is no reason to keep it.
        others = users - {obj.data for obj in belongings} - set(bpy.data.scenes)
        if not (head.library or head.use_fake_user) and users and all(KEY in user for user in others):
            _remove([head, *belongings])


def _belongings(head: Object) -> list[Object]:
    """The objects that Likeness made for this head alone."""
    own = (obj for obj in bpy.data.objects if kind_of(obj) not in (None, "photo", "head", "baked"))
    return [obj for obj in own if obj[KEY].get("head") == head and not obj.library]


def _remove(objects: list[Object]) -> None:
    """And then whatever only they used, however indirectly."""
    users = bpy.data.user_map()
    doomed: set[ID] = set(objects)
    doomed |= {obj.data for obj in objects if obj.data and obj.data.users == 1}
    while more := {
        block
        for block, own in users.items()
        if own - {block} and own - {block} <= doomed and not (block in doomed or block.use_fake_user)
    }:
        doomed |= more
    for obj in objects:
        for child in set(obj.children) - doomed:
            place, child.parent = child.matrix_world.copy(), None
            child.matrix_world = place
    bpy.data.batch_remove([block for block in doomed if not isinstance(block, bpy.types.Key)])
