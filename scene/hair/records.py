"""Finding a head's hair objects and their settings. The panel calls this, so it imports no numpy."""

from bpy.types import Modifier, NodeTree, Object

from ..base.records import KEY, in_use, kind_of

# Properties of a hair object, which its material reads. The Age key drives the last.
ROOT_COLOUR, TIP_COLOUR = "likeness_root_colour", "likeness_tip_colour"
GREYING, AGED = "likeness_grey", "likeness_aged"


def hair_of(head: Object) -> dict[str, Object]:
    """By part: "scalp", "brows" or "beard". Of a part that the artist duplicated, the first by name."""
    found = [child for child in head.children if kind_of(child) == "hair" and child.type == "CURVES"]
    return {hair[KEY]["part"]: hair for hair in reversed(found) if in_use(hair)}


def modifier_of(hair: Object, kind: str) -> Modifier | None:
    """Of the kind "groom" or "follow", unless the artist removed it."""
    return next((m for m in hair.modifiers if m.type == "NODES" and group_kind(m.node_group) == kind), None)


def group_kind(tree: NodeTree | None) -> str | None:
    return tree.get(KEY, {}).get("kind") if tree else None
