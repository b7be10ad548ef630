"""The mouse in a 3D viewport, for the modal tools."""

from bpy.types import Area, Event, Region
from bpy_extras import view3d_utils
from mathutils import Vector

NAVIGATION = {
    *("MIDDLEMOUSE", "WHEELUPMOUSE", "WHEELDOWNMOUSE", "TRACKPADPAN", "TRACKPADZOOM"),
    *("MOUSEMOVE", "NDOF_MOTION"),
}


def view_under(area: Area, event: Event) -> Region | None:
    """The area's 3D view, unless the mouse is beside it, or on the sidebar or header that lie over it."""
    under = {
        region.type: region
        for region in area.regions
        if 0 <= event.mouse_x - region.x < region.width and 0 <= event.mouse_y - region.y < region.height
    }
    return None if under.keys() & {"UI", "HEADER"} else under.get("WINDOW")


def mouse_ray(region: Region, event: Event) -> tuple[Vector, Vector]:
    """Its origin and direction in the world."""
    view = region, region.data, (event.mouse_x - region.x, event.mouse_y - region.y)
    return view3d_utils.region_2d_to_origin_3d(*view), view3d_utils.region_2d_to_vector_3d(*view)
