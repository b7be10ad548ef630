"""What a head remembers of its scan, in words. Panels use it, so it imports no numpy."""

import bpy
from bpy.types import Object

from ..base.records import kind_of, record

DISTANCE_MAP = "Scan Distance"


def active_scan() -> Object | None:
    """The active mesh or point cloud, unless it is a head; or the scan under the active landmark."""
    obj = bpy.context.view_layer.objects.active
    if obj is not None and obj.type == "EMPTY":
        obj = obj.parent
    return obj if obj is not None and obj.type in ("MESH", "POINTCLOUD") and kind_of(obj) is None else None


def scan_lines(head: Object) -> list[str]:
    stored = record(head, "head").get("scan")
    if stored is None:
        return []
    size = f"Scanned in {stored['unit']}" if stored["unit"] else "No known unit, so of average size"
    return [
        f"Median distance {stored['median_mm']:.2f} mm",
        f"{stored['within_1mm']:.0%} within 1 mm",
        f"{1 - stored['measured']:.0%} of the face filled in",
        size,
    ]


def shows_distances(head: Object) -> bool:
    return head.data.color_attributes.active_color_name == DISTANCE_MAP
