"""A photo's stand: a camera, and the reference image parented to it. Functions take the image.

In the image's own space the photo is centred and its longer side is 1, whatever the camera does.
"""

import bpy
import numpy as np
from bpy.types import Image, Object
from mathutils import Matrix

from ...engine.errors import LikenessError
from ...engine.geometry.camera import Camera
from ...engine.photos import Photo
from ..base.frame import head_frame
from ..base.keys import head_unit
from ..base.records import all_of, head_of, in_use, kind_of, record, start_record
from ..base.units import camera_matrix, camera_pose, scene_unit
from .images import photo_from_image

LOST_CAMERA = "its camera was deleted; press Reconstruct"
_SENSOR_MM = 36.0
_BEHIND_HEAD_MM = 200.0
_FIRST_DISTANCE_MM = 700.0
_USUAL_FOCAL = 1.4  # in lengths of the photo: a 50 mm lens


def create_stand(pixels: Photo, image: Image, head: Object | None, adopted: Object | None = None) -> Object:
    """`adopted` is a reference image of the scene, to become the stand's."""
    collection = bpy.data.collections.new(pixels.name)
    bpy.context.scene.collection.children.link(collection)
    photo = adopted or bpy.data.objects.new(pixels.name, None)
    for other in photo.users_collection:
        other.objects.unlink(photo)
    photo.empty_display_type, photo.empty_display_size, photo.data = "IMAGE", 1.0, image
    photo.empty_image_offset, photo.empty_image_depth = (-0.5, -0.5), "FRONT"
    photo.show_empty_image_only_axis_aligned = photo.use_empty_image_alpha = True
    photo.show_empty_image_perspective = True
    photo.lock_location = photo.lock_rotation = photo.lock_scale = (True, True, True)
    order = 1 + max((record(other, "photo")["order"] for other in all_of("photo")), default=0)
    start_record(photo, "photo", size=pixels.size, focal=pixels.focal or 0.0, order=order)
    collection.objects.link(photo)
    _add_camera(photo, pixels.name)
    if head is not None:
        join_head(photo, head)
    place_camera(photo, _first_camera(photo))
    return photo


def _add_camera(photo: Object, name: str) -> None:
    camera = bpy.data.objects.new(f"{name} camera", bpy.data.cameras.new(name))
    camera.data.sensor_width, camera.data.passepartout_alpha = _SENSOR_MM, 0.0
    start_record(camera, "camera")
    photo.users_collection[0].objects.link(camera)
    photo.parent, camera.parent = camera, head_of(photo)


def _first_camera(photo: Object) -> Camera:
    size = np.array(photo_size(photo))
    focal = record(photo, "photo")["focal"] or _USUAL_FOCAL * size.max()
    return Camera(np.eye(3), np.array([0.0, 0.0, -_FIRST_DISTANCE_MM]), float(focal), size / 2)


def _last_camera(photo: Object) -> Camera | None:
    """Where Likeness last put the photo's camera. Version 0.1 did not keep that."""
    stored = record(photo, "photo").get("camera")
    if not stored:
        return None
    numbers = np.array(stored)
    return Camera(numbers[:9].reshape(3, 3), numbers[9:12], float(numbers[12]), numbers[13:])


def remove_stand(photo: Object) -> None:
    camera, collections = photo.parent, photo.users_collection
    doomed = [photo, *(child for child in photo.children if kind_of(child))]
    if photo.data is not None and photo.data.users == 1:
        doomed.append(photo.data)
    if kind_of(camera) == "camera" and len(camera.children) == 1:
        doomed += [camera, camera.data]
    bpy.data.batch_remove(doomed)
    for collection in collections:
        if not collection.is_embedded_data and not collection.objects and not collection.children:
            bpy.data.collections.remove(collection)


def camera_of(photo: Object) -> Object:
    """The photo's camera. One that was deleted is made again, where it last stood."""
    record(photo, "photo")
    if not _has_camera(photo):
        _add_camera(photo, photo.name)
        if (last := _last_camera(photo)) is None and (fit := record(photo, "photo").get("fit")):
            fit["problem"] = LOST_CAMERA
        place_camera(photo, last or _first_camera(photo))
    return photo.parent


def _has_camera(photo: Object) -> bool:
    return kind_of(photo.parent) == "camera" and in_use(photo.parent)


def join_head(photo: Object, head: Object) -> None:
    """The stand follows the head wherever the artist moves it."""
    camera = camera_of(photo)
    if camera.parent != head:
        camera.parent = head
    record(photo, "photo")["head"] = head


def photo_size(photo: Object) -> tuple[int, int]:
    width, height = record(photo, "photo")["size"]
    return width, height


def image_problem(photo: Object) -> str | None:
    """Why the photo's pixels cannot be used, with the cure."""
    if photo.data is None:
        return "it has lost its image; undo that, or add the photo again"
    return None


def photo_pixels(photo: Object) -> Photo:
    stored = record(photo, "photo")
    if photo.data is None:
        raise LikenessError(f"{photo.name} has lost its image; undo that, or add the photo again")
    pixels = photo_from_image(photo.data, stored["focal"] or None)
    if pixels.size != photo_size(photo):
        raise LikenessError(f"The image of {photo.name} has changed size; add it as a new photo")
    return pixels


def place_camera(photo: Object, camera: Camera) -> None:
    """Move the stand so that Blender's camera sees the head as `camera` does, with the photo behind."""
    viewer, unit, size = camera_of(photo), _unit(photo), np.array(photo_size(photo))
    off_centre = (size / 2 - camera.centre) * (1, -1) / size.max()
    depth = (abs(camera.translation[2]) + _BEHIND_HEAD_MM) * unit
    extent = depth * size.max() / camera.focal
    viewer.matrix_parent_inverse, photo.matrix_parent_inverse = _frame(photo), Matrix()
    viewer.matrix_basis = Matrix(camera_matrix(camera.rotation, camera.translation, unit).tolist())
    photo.matrix_basis = Matrix.LocRotScale((*off_centre * extent, -depth), None, (extent,) * 3)
    lens = viewer.data
    lens.lens = camera.focal / size.max() * lens.sensor_width
    lens.shift_x, lens.shift_y = off_centre
    lens.display_size, lens.clip_start, lens.clip_end = 60 * unit, 10 * unit, depth * 100
    numbers = (camera.rotation.ravel(), camera.translation, [camera.focal], camera.centre)
    record(photo, "photo")["camera"] = np.concatenate(numbers).tolist()


def read_camera(photo: Object) -> Camera | None:
    """As it stands in the scene, relative to the photo's head; if it was deleted, as it last stood."""
    if not _has_camera(photo):
        return _last_camera(photo)
    viewer, head, size = camera_of(photo), head_of(photo), np.array(photo_size(photo))
    matrix = viewer.matrix_parent_inverse @ viewer.matrix_basis
    if head is not None and viewer.parent != head:
        matrix = head.matrix_world.inverted_safe() @ viewer.matrix_world
    lens = viewer.data
    centre = size / 2 - np.array([lens.shift_x, -lens.shift_y]) * size.max()
    focal = float(lens.lens / lens.sensor_width * size.max())
    return Camera(*camera_pose(np.array(_frame(photo).inverted_safe() @ matrix), _unit(photo)), focal, centre)


def use_camera(photo: Object) -> None:
    """Make it the scene's camera, with the photo's frame, so that a render overlays the photo."""
    scene = bpy.context.scene
    scene.camera = camera_of(photo)
    scene.render.resolution_x, scene.render.resolution_y = photo_size(photo)


def _unit(photo: Object) -> float:
    head = head_of(photo)
    return scene_unit() if head is None else head_unit(head)


def _frame(photo: Object) -> Matrix:
    head = head_of(photo)
    return Matrix() if head is None else Matrix(head_frame(head).tolist())


def to_plane(pixel: tuple[float, float], size: tuple[int, int]) -> tuple[float, float, float]:
    return (pixel[0] - size[0] / 2) / max(size), (size[1] / 2 - pixel[1]) / max(size), 0.0


def to_pixel(point: tuple[float, ...], size: tuple[int, int]) -> tuple[float, float]:
    return point[0] * max(size) + size[0] / 2, size[1] / 2 - point[1] * max(size)


def is_shown(empty: Object) -> bool:
    return not (empty.hide_viewport or empty.hide_get())
