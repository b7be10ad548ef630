"""A file that a command or a script has made from nothing, as it should look when it is first opened."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import bpy
from bpy.types import Object

from ..base.bones import armature_of, show_controls
from ..base.records import KEY, is_local, kind_of
from ..photos.overlay import show_only
from ..photos.viewport import look_at, shade_views


@contextmanager
def presented(head: Object) -> Iterator[None]:
    """Frame the head without its photos and face controls, and put it in a collection that can be linked.

    A file that an artist has open, or has saved before, is theirs, and is left alone.
    """
    with ExitStack() as undo:
        if bpy.app.background and not bpy.data.filepath and kind_of(head) == "head" and is_local(head):
            (shade_views if head[KEY].get("clip_camera") else look_at)(head)
            show_only(None)
            if armature := armature_of(head):
                undo.callback(show_controls, armature, show_controls(armature, False))
            _gather(head, undo)
        yield


def _gather(head: Object, undo: ExitStack) -> None:
    """Move the head with its armature and all that they carry, if none of it is in a collection yet."""
    master, armature = bpy.context.scene.collection, armature_of(head)
    family = {one for top in (head, armature) if top for one in (top, *top.children_recursive)}
    loose = [obj for obj in master.objects if obj in family and obj.type != "CAMERA"]
    if head not in loose or len(head.users_collection) > 1:
        return
    collection, layer = bpy.data.collections.new(head.name), bpy.context.view_layer
    master.children.link(collection)
    undo.callback(layer.update)
    undo.callback(bpy.data.collections.remove, collection)
    for obj in loose:
        collection.objects.link(obj)
        master.objects.unlink(obj)
        undo.callback(master.objects.link, obj)
    layer.update()
