"""Finding a head's hair objects and their settings. The panel calls this, so it imports no numpy."""

import bpy
from bpy.types import Modifier, NodeTree, Object

from ..base.belongings import owner_of
from ..base.records import KEY, in_use, is_local, kind_of

EDITION = 2  # of the node groups
# Properties of a hair object, which its material reads. The Age key drives the last.
ROOT_COLOUR, TIP_COLOUR = "likeness_root_colour", "likeness_tip_colour"
GREYING, AGED = "likeness_grey", "likeness_aged"
# Attributes of the guides. Strands that the artist adds lack them, and zero is a fair value for each.
LIFT, FINE, SHADE, TAIL = (f"likeness_{name}" for name in ("lift", "fine", "shade", "tail"))
CORNERS, WEIGHTS, SEAT = (f"likeness_{name}" for name in ("corners", "weights", "seat"))  # of each root
PLACE = "likeness_rest"  # of the head's vertices: where each was when hair was last added, in mm
CORNER_PLACES = [f"{PLACE}_{corner}" for corner in range(3)]  # the same of the vertices under each root
ROOT, APPLIED = "likeness_root", "likeness_applied"  # what the first modifier tells the last


def hair_of(head: Object) -> dict[str, Object]:
    """By part: "scalp", "brows" or "beard". Of a part that the artist duplicated, the first by name."""
    return {hair[KEY]["part"]: hair for hair in reversed(all_hair_of(head))}


def all_hair_of(head: Object) -> list[Object]:
    """Duplicates too, and hair that was given another parent."""
    found = (obj for obj in bpy.data.objects if obj.type == "CURVES" and kind_of(obj) == "hair")
    return [hair for hair in found if owner_of(hair) == head and in_use(hair)]


def modifier_of(hair: Object, kind: str) -> Modifier | None:
    """Of the kind "groom" or "follow", unless the artist removed it."""
    return next((m for m in hair.modifiers if m.type == "NODES" and group_kind(m.node_group) == kind), None)


def group_kind(tree: NodeTree | None) -> str | None:
    return tree.get(KEY, {}).get("kind") if tree else None


def is_outdated(modifier: Modifier) -> bool:
    tree: NodeTree = getattr(modifier, "node_group", None)
    return group_kind(tree) is not None and is_local(tree) and tree[KEY].get("edition", 0) < EDITION


def outdated_hair(head: Object) -> list[Object]:
    """Return the head's hair whose nodes are of an earlier release, and can be changed in this file."""
    own = [hair for hair in all_hair_of(head) if is_local(hair, hair.data, head, head.data)]
    return [hair for hair in own if any(map(is_outdated, hair.modifiers))]
