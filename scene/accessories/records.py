"""Finding a head's accessories. The panel calls this, so it imports no numpy."""

import bpy
from bpy.types import Object

from ..base.belongings import owner_of
from ..base.records import KEY, in_use, kind_of

ACCESSORY = "accessory"  # the kind of the object's record
MADE = "accessories"  # in the head's record: the kinds that were made for it, even if deleted since
PEAK = "Peak"  # a cap's shape key


def accessories_of(head: Object) -> dict[str, Object]:
    """Return them by kind, "glasses" or "headwear". Of duplicates, the first by name."""
    found = (obj for obj in reversed(bpy.data.objects) if obj.type == "MESH" and kind_of(obj) == ACCESSORY)
    return {obj[KEY]["part"]: obj for obj in found if owner_of(obj) == head and in_use(obj)}


def taken_off(head: Object) -> set[str]:
    """Return the kinds that the artist has deleted or keeps out of renders. They do not come back unasked."""
    worn = {kind for kind, obj in accessories_of(head).items() if not obj.hide_render}
    return set(head[KEY].get(MADE, "").split()) - worn
