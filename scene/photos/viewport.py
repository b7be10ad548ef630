"""Pointing a 3D viewport at a photo or a head, and between its pixels and the photo's."""

import math

import bpy
import numpy as np
from bpy.types import Area, Object, Region, SpaceView3D
from bpy_extras import view3d_utils
from mathutils import Matrix, Vector, geometry

from ..base.frame import head_frame
from ..base.keys import head_unit
from ..base.records import KEY, head_of, kind_of, photos_of
from .overlay import show_only
from .stand import photo_size, to_pixel, to_plane, use_camera

_CLOSE_SHARE, _LEAST_SHARE = 0.42, 0.14  # of the viewport's height that a face fills
_SIDEBAR_PIXELS = 280
_ORBIT_DISTANCE_MM = 560.0


def viewports() -> list[Area]:
    """The one in use; without one, all that the file's workspaces have."""
    area = bpy.context.area
    if area is not None and area.type == "VIEW_3D":
        return [area]
    screens = [bpy.context.screen] if bpy.context.screen and not bpy.app.background else bpy.data.screens
    return [area for screen in screens for area in screen.areas if area.type == "VIEW_3D"]


def main_region(area: Area) -> Region:
    return next(region for region in area.regions if region.type == "WINDOW")


def look_through(photo: Object, close: bool = False) -> None:
    """Through the photo's camera: at the whole photo, or with `close` or for a tiny face at its landmarks."""
    use_camera(photo)
    show_only(photo)
    points = np.array(
        [empty.location[:2] for empty in photo.children if kind_of(empty) == "landmark"]
    ).reshape(-1, 2)
    middle, extent = np.zeros(2), np.array(photo_size(photo)) / max(photo_size(photo)) * 1.1
    if len(points) > 5:
        needed = max(np.ptp(points, axis=0).max(), 0.02) / (_CLOSE_SHARE if close else _LEAST_SHARE)
        if needed < extent.max():
            middle, extent = (points.min(0) + points.max(0)) / 2, np.minimum(extent, needed)
    for area in viewports():
        space, region = area.spaces.active, main_region(area)
        if head := head_of(photo):
            _orbit(space, head)
        size = np.array([region.width, region.height]).clip(100)
        sidebar = max(other.width for other in area.regions if other.type == "UI")
        if space.show_region_ui and sidebar <= 1:  # just opened, and not laid out yet
            sidebar = _SIDEBAR_PIXELS * bpy.context.preferences.system.ui_scale
        photo_pixels = min((size - (sidebar, 0)).clip(50) / extent)
        magnification = photo_pixels / size.max()
        view = space.region_3d
        space.camera, view.view_perspective = photo.parent, "CAMERA"
        view.view_camera_zoom = (2 * math.sqrt(magnification) - math.sqrt(2)) * 50  # Blender's zoom curve
        view.view_camera_offset = (middle * photo_pixels + (sidebar / 2, 0)) / (2 * size * magnification)
        _tidy(space)


def _tidy(space: SpaceView3D) -> None:
    """Turn off the overlays that would run across the face."""
    for name in ("relationship_lines", "cursor", "axis_x", "axis_y", "floor", "object_origins"):
        setattr(space.overlay, f"show_{name}", False)


def look_at_clip(head: Object) -> None:
    """Through the camera that has the tracked clip behind the head."""
    for area in viewports():
        space = area.spaces.active
        _orbit(space, head)
        space.camera, space.region_3d.view_perspective = head[KEY]["clip_camera"], "CAMERA"
        space.region_3d.view_camera_offset, space.region_3d.view_camera_zoom = (0, 0), 10


def look_at(head: Object) -> None:
    if photos := photos_of(head):
        show_only(photos[0])
    for area in viewports():
        _orbit(area.spaces.active, head)
        view = area.spaces.active.region_3d
        view.view_perspective, view.view_rotation = "PERSP", (0.7, 0.7, 0.1, 0.1)
        _tidy(area.spaces.active)


def _orbit(space: SpaceView3D, head: Object) -> None:
    place = (head.matrix_world if head.parent else head.matrix_basis) @ Matrix(head_frame(head).tolist())
    space.region_3d.view_location = place.translation
    space.region_3d.view_distance = _ORBIT_DISTANCE_MM * head_unit(head) * max(map(abs, place.to_scale()))
    _shade(space, head)


def shade_views(head: Object) -> None:
    for area in viewports():
        _shade(area.spaces.active, head)


def _shade(space: SpaceView3D, head: Object) -> None:
    untouched = ("MATERIAL", "TEXTURE", "VERTEX") if bpy.app.background else ("MATERIAL",)
    if space.shading.type == "SOLID" and space.shading.color_type in untouched:
        space.shading.color_type = "TEXTURE" if head[KEY].get("texture") else "VERTEX"  # or no irises
        if space.shading.light == "STUDIO" and space.shading.studio_light == "Default":
            space.shading.studio_light = "paint.sl"  # the default turns skin several tones darker


def hide_startup_cube() -> None:
    """It is two metres wide, and a life-size head would vanish inside it."""
    cube = bpy.context.view_layer.objects.get("Cube")
    is_cube = cube is not None and cube.type == "MESH" and len(cube.data.vertices) == 8
    if is_cube and not bpy.data.filepath and cube.matrix_world.is_identity:
        cube.hide_set(True)
        cube.hide_render = True
        for other in filter(None, map(bpy.context.view_layer.objects.get, ("Camera", "Light"))):
            other.hide_set(True)  # their lines cross the face; they still render


def pixel_under(photo: Object, area: Area, mouse: tuple[int, int]) -> tuple[float, float] | None:
    """The photo's pixel under a point of the window; None beside the photo."""
    (x, y), (width, height) = plane_pixel(photo, area, mouse), photo_size(photo)
    return (x, y) if 0 <= x <= width and 0 <= y <= height else None


def plane_pixel(photo: Object, area: Area, mouse: tuple[float, float]) -> tuple[float, float]:
    """The same on the photo's endless plane; infinite if that is seen edge on."""
    region, view = main_region(area), area.spaces.active.region_3d
    point = mouse[0] - region.x, mouse[1] - region.y
    origin = view3d_utils.region_2d_to_origin_3d(region, view, point)
    onward = origin + view3d_utils.region_2d_to_vector_3d(region, view, point)
    inward = photo.matrix_world.inverted_safe()
    hit = geometry.intersect_line_plane(inward @ origin, inward @ onward, (0, 0, 0), (0, 0, 1))
    return (math.inf, math.inf) if hit is None else to_pixel(hit, photo_size(photo))


def region_point(photo: Object, pixel: tuple[float, float]) -> Vector:
    """Where the photo's pixel is in the region that is being drawn."""
    point = photo.matrix_world @ Vector(to_plane(pixel, photo_size(photo)))
    context = bpy.context
    return view3d_utils.location_3d_to_region_2d(
        context.region, context.region_data, point, default=Vector((-99, -99))
    )


def region_points(photo: Object, pixels: np.ndarray) -> np.ndarray:
    """`region_point` of pixels (n, 2), for a region that looks through the photo's camera."""
    width, height = photo_size(photo)
    first, last = (np.array(region_point(photo, corner)) for corner in ((0, 0), (width, height)))
    return first + pixels / (width, height) * (last - first)
