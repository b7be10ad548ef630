"""Cycles renders of heads, so that the renderer under test is not also the one that makes the photos."""

import tempfile
from dataclasses import replace
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Matrix, Vector
from PIL import Image

from ...engine.geometry.camera import Camera, orbit_camera
from ...engine.photos import Photo, read_photo
from ...scene.base.console import silence
from ...scene.base.keys import head_unit
from ...scene.base.units import camera_matrix, to_scene

_KEY_LIGHT = np.array([-0.28, 0.57, 0.77])  # in camera space


def portrait(head: Object, yaw: float, size: int) -> Image.Image:
    """Render a head as an artist first would: in a bright even sky, with a soft key light from above."""
    camera = orbit_camera(size, yaw, distance=1500, span=330, target=(0, -5, 20))
    return photograph(head, camera, size, _KEY_LIGHT @ camera.rotation, 0.7, 6, denoise=True).image


def photograph(
    head: Object,
    camera: Camera,
    size: int,
    lamp: np.ndarray,
    ambient: float = 0.3,
    samples: int = 12,
    denoise: bool = False,
) -> Photo:
    """Render a square picture under a sun in the head-space direction `lamp` and an even sky."""
    scene = bpy.context.scene
    sun = bpy.data.objects.new("Studio sun", bpy.data.lights.new("Studio sun", "SUN"))
    sun.rotation_euler = Vector(to_scene(lamp, 1)).to_track_quat("Z", "Y").to_euler()
    sun.data.energy, sun.data.angle = np.pi * (1.1 - ambient), np.radians(25)
    scene.collection.objects.link(sun)
    scene.world = world = bpy.data.worlds.new("Studio")
    world.color = (ambient,) * 3
    photo = render_through(head, camera, size, samples, denoise)
    bpy.data.batch_remove([sun.data, world])
    return photo


def render_through(head: Object, camera: Camera, size: int, samples: int, denoise: bool) -> Photo:
    """Render a square picture in the scene's own light."""
    scene = bpy.context.scene
    viewer = bpy.data.objects.new("Studio camera", bpy.data.cameras.new("Studio camera"))
    viewer.matrix_world = head.matrix_basis @ Matrix(
        camera_matrix(camera.rotation, camera.translation, head_unit(head)).tolist()
    )
    viewer.data.lens = camera.focal / size * viewer.data.sensor_width
    viewer.data.shift_x, viewer.data.shift_y = (0.5 - camera.centre / size) * (1, -1)
    scene.collection.objects.link(viewer)
    scene.camera, scene.render.engine, scene.view_settings.view_transform = viewer, "CYCLES", "Standard"
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.max_bounces = samples, denoise, 3
    scene.cycles.denoising_prefilter, scene.cycles.denoising_quality = "NONE", "FAST"
    scene.render.use_persistent_data = True
    scene.render.resolution_x = scene.render.resolution_y = size
    with tempfile.TemporaryDirectory() as folder, silence():
        bpy.ops.render.render()
        bpy.data.images["Render Result"].save_render(str(path := Path(folder, "studio.png")))
        photo = read_photo(path)
    bpy.data.cameras.remove(viewer.data)
    return replace(photo, focal=None)
