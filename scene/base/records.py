"""What Likeness stores on an object, and finding objects by it (see docs/formats.md).

A record is one custom property, so it needs no registration and outlives the add-on. Panels call this
module on every redraw and when the add-on is enabled, so it imports no numpy.
"""

from typing import Any

import bpy
from bpy.types import Object

from ...engine.errors import LikenessError

KEY = "likeness"
VERSION = 1
BAKED = "baked"  # the kind of a plain copy of a head, which has no sliders but can be exported
ARMATURE = "armature"


def start_record(owner: bpy.types.ID, kind: str, **fields: Any) -> Any:
    owner[KEY] = {"kind": kind, "version": VERSION, **fields}
    return owner[KEY]


def kind_of(obj: Object | None) -> str | None:
    """Such as `head`, `baked`, `photo`, `camera` or `landmark`; None for what Likeness did not make."""
    found = obj.get(KEY) if isinstance(obj, Object) else None
    return found.get("kind") if hasattr(found, "get") else None  # type: ignore[union-attr]


def record(obj: Object, kind: str) -> Any:
    """The object's record, to read or write like a dict."""
    if kind_of(obj) != kind:
        name = obj.name if isinstance(obj, Object) else repr(obj)
        raise LikenessError(f"{name} is not a Likeness {kind}; choose a {kind} that Likeness made")
    if obj[KEY].get("version", VERSION) > VERSION:
        raise LikenessError(f"{obj.name} was made by a newer Likeness; update Likeness")
    return obj[KEY]


def is_local(*blocks: bpy.types.ID | None) -> bool:
    """Whether none is linked or a library override. An override saves its properties, but no geometry."""
    return not any(block and (block.library or block.override_library) for block in blocks)


def local_copy(block: bpy.types.ID) -> bpy.types.ID:
    """Return a copy that can be changed: Blender's own copy of a library override is an override again."""
    copy = block.copy()
    return copy.make_local(clear_liboverride=True) if copy.override_library else copy


def check_editable(obj: Object | None) -> None:
    """Refuse an object of another file. What is no object is left to `record` to refuse."""
    if not isinstance(obj, Object):
        return
    if obj.override_library:
        raise LikenessError(
            f"{obj.name} is a library override, which keeps only poses and expressions; "
            "change it in its own file, or make it local"
        )
    if not is_local(obj, obj.data):
        raise LikenessError(
            f"{obj.name} is linked from another file; change it there, append it, "
            "or make a library override to pose it"
        )


def all_of(kind: str) -> list[Object]:
    return [obj for obj in bpy.context.scene.objects if kind_of(obj) == kind]


def in_use(obj: Object | None) -> bool:
    """Whether it is in a collection: a deleted object lingers for as long as a record points to it."""
    return obj is not None and bool(obj.users_collection)


def head_of(obj: Object) -> Object | None:
    """Of a photo or an armature."""
    head = obj[KEY].get("head")
    if head and head.library and obj.override_library:  # a record goes on pointing to the linked original
        root = obj.override_library.hierarchy_root
        overrides = ((other, other.override_library) for other in bpy.data.objects if other.override_library)
        head = next((o for o, its in overrides if (its.reference, its.hierarchy_root) == (head, root)), head)
    return head if in_use(head) else None


def photos_of(head: Object | None) -> list[Object]:
    """In the order they were added. With None, the photos that wait for a head."""
    photos = [photo for photo in all_of("photo") if head_of(photo) == head]
    return sorted(photos, key=lambda photo: photo[KEY].get("order", 0))


def photo_behind(obj: Object | None) -> Object | None:
    """The photo of the stand that the object is part of."""
    if kind_of(obj) == "camera":
        return next((child for child in obj.children if kind_of(child) == "photo"), None)  # type: ignore[union-attr]
    if obj is not None and kind_of(obj.parent) == "photo":
        return obj.parent
    return obj if kind_of(obj) == "photo" else None


def active_head() -> Object | None:
    """The head being worked on: the active one, that of the active photo or armature, or the only one.

    There is none while a baked copy is active, and a hidden head is never chosen for want of another.
    """
    active = bpy.context.view_layer.objects.active
    if kind_of(active) == "head":
        return active
    if kind_of(active) == ARMATURE and kind_of(rigged := head_of(active)) == "head":
        return rigged
    if kind_of(active) in ("hair", "accessory") and kind_of(active.parent) == "head":
        return active.parent
    if photo := photo_behind(active):
        return head_of(photo)
    heads = all_of("head")
    return heads[0] if len(heads) == 1 and heads[0].visible_get() and kind_of(active) != BAKED else None


def active_export() -> Object | None:
    """What Export writes: the head being worked on, or else the active or only visible baked copy."""
    active = bpy.context.view_layer.objects.active
    if kind_of(active) == BAKED:
        return active
    shown = [obj for obj in (*all_of(BAKED), *all_of("head")) if obj.visible_get()]
    return active_head() or (shown[0] if len(shown) == 1 and kind_of(shown[0]) == BAKED else None)


def active_photo() -> Object | None:
    """The photo being worked on: the active one, else the one in view or the first of the active head."""
    if photo := photo_behind(bpy.context.view_layer.objects.active):
        return photo
    photos = photos_of(active_head())
    in_view = photo_behind(bpy.context.scene.camera)
    return in_view if in_view in photos else next(iter(photos), None)


def make_active(obj: Object) -> None:
    layer = bpy.context.view_layer
    layer.update()
    if obj.name in layer.objects:
        for other in list(layer.objects.selected):
            other.select_set(False)
        obj.select_set(True)
        layer.objects.active = obj


def is_reference_image(obj: Object | None) -> bool:
    """An image empty that is not a Likeness photo yet."""
    return obj is not None and obj.type == "EMPTY" and obj.data is not None and kind_of(obj) is None
