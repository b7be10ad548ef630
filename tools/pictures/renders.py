"""Cycles renders of the astronaut's head: the README's picture and animation, and the ages."""

import math
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Matrix
from PIL import Image, ImageDraw
from scipy.interpolate import PchipInterpolator

from ... import api
from ...engine.geometry.camera import orbit_camera
from ...scene.base.bones import own_armature
from ...scene.base.console import silence
from ...scene.base.keys import head_unit
from ...scene.base.units import camera_matrix
from ...scene.exporting.blend import clear_scene
from ..downloads import sample_photo

_CELL, _FILM_CELL = 400, 256
_FACE_IN_PHOTO = (104, 0, 344, 240)
_BACKDROP = (214, 216, 220, 255)
_AGE = 40  # the sitter's, about
_FRAMES_A_SECOND = 12


class Pose(NamedTuple):
    preset: str = "neutral"
    yaw: float = 0.0  # degrees, towards the person's left
    nod: float = 0.0
    tilt: float = 0.0
    blink: float = 0.0


# By frame. It ends as it starts, so that it loops.
_PERFORMANCE = {
    0: Pose(),
    4: Pose(yaw=14, nod=2),
    5: Pose(yaw=18, nod=2, blink=1),
    7: Pose(yaw=23, nod=1),
    13: Pose("smile", yaw=12, tilt=-5),
    21: Pose("smile", yaw=-24, nod=2, tilt=3),
    27: Pose("surprise", yaw=-10, nod=-5),
    34: Pose(),
}


def set_up_studio(head: Object) -> None:
    """A long lens in front of the head, a soft sun and an even sky."""
    scene, view = bpy.context.scene, orbit_camera(_CELL, distance=1400, span=350, target=(0, 12, 20))
    camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    camera.matrix_world = Matrix(camera_matrix(view.rotation, view.translation, head_unit(head)).tolist())
    camera.data.lens = view.focal / _CELL * camera.data.sensor_width
    sun = bpy.data.objects.new("Sun", bpy.data.lights.new("Sun", "SUN"))
    sun.data.energy, sun.data.angle, sun.rotation_euler = 1.7, 0.5, (1.0, 0, -0.45)
    for obj in (camera, sun):
        scene.collection.objects.link(obj)
    scene.camera, scene.world = camera, bpy.data.worlds.new("Studio")
    scene.world.color = (0.55,) * 3
    scene.render.engine, scene.view_settings.view_transform = "CYCLES", "Standard"
    scene.render.film_transparent, scene.render.resolution_percentage = True, 100
    scene.cycles.max_bounces, scene.cycles.filter_width = 4, 1.1
    scene.cycles.denoising_prefilter, scene.cycles.denoising_quality = "FAST", "BALANCED"


def shoot(size: int = _CELL, samples: int = 12) -> Image.Image:
    scene = bpy.context.scene
    scene.render.resolution_x = scene.render.resolution_y = size
    scene.cycles.samples = samples
    with tempfile.TemporaryDirectory() as folder, silence():
        scene.render.filepath = str(Path(folder, "frame.png"))
        bpy.ops.render.render(write_still=True)
        with Image.open(scene.render.filepath) as frame:
            return Image.alpha_composite(Image.new("RGBA", frame.size, _BACKDROP), frame).convert("RGB")


def turn(head: Object, yaw: float, nod: float = 0.0, tilt: float = 0.0) -> None:
    """The neck takes a third of it."""
    for name, share in (("Neck", 1 / 3), ("Head", 2 / 3)):
        bone = own_armature(head).pose.bones[name]  # type: ignore[union-attr]
        bone.rotation_mode = "YXZ"
        bone.rotation_euler = [math.radians(share * angle) for angle in (nod, yaw, tilt)]


def captioned_row(cells: Sequence[tuple[str, Image.Image]]) -> Image.Image:
    row = Image.new("RGB", (_CELL * len(cells), _CELL + 36), (38, 42, 48))
    for number, (caption, picture) in enumerate(cells):
        row.paste(picture, (number * _CELL, 0))
        ImageDraw.Draw(row).text(((number + 0.5) * _CELL, _CELL + 18), caption, anchor="mm", font_size=21)
    return row


def film(head: Object) -> list[Image.Image]:
    """The frames of `_PERFORMANCE`, eased from pose to pose."""
    at_rest, poses = api.get_sliders(head), []
    for pose in _PERFORMANCE.values():
        api.set_expression(head, pose.preset)
        poses.append(api.get_sliders(head) | dict.fromkeys(("eyeBlinkLeft", "eyeBlinkRight"), pose.blink))
    names = [name for name in at_rest if len({keys[name] for keys in poses}) > 1]
    api.set_expression(head, "neutral")
    values = np.column_stack(
        [
            [(pose.yaw, pose.nod, pose.tilt) for pose in _PERFORMANCE.values()],
            [[keys[name] for name in names] for keys in poses],
        ]
    )
    frames = []
    for yaw, nod, tilt, *keys in PchipInterpolator(list(_PERFORMANCE), values)(range(max(_PERFORMANCE))):
        turn(head, yaw, nod, tilt)
        api.set_sliders(head, dict(zip(names, keys, strict=True)))
        frames.append(shoot(_FILM_CELL, samples=4))
    return frames


def make_head() -> Object:
    clear_scene()
    head = api.fit(sample_photo(), texture=True, hair=True, age=_AGE, sex="female")
    api.add_armature(head)
    set_up_studio(head)
    return head


def draw_stills(head: Object, folder: Path) -> None:
    photo = Image.open(sample_photo()).resize((_CELL, _CELL), Image.Resampling.LANCZOS, _FACE_IN_PHOTO)
    story = [("One photo", photo), ("Her head", shoot())]
    api.set_expression(head, "neutral")
    turn(head, -24)
    own_age, ages = api.get_sliders(head)["age"], {}
    for years in (22, _AGE, 60, 80):
        api.set_attributes(head, {"age": years})
        ages[years] = shoot()
    api.set_sliders(head, {"age": own_age})
    api.set_expression(head, "surprise", 0.8)
    turn(head, 26, nod=-4, tilt=-5)
    story += [("Aged to 80", ages[80]), ("Animated", shoot())]
    captioned_row(story).save(folder / "photo-to-head.jpg", quality=88)
    ageing = captioned_row([(f"{years} years", picture) for years, picture in ages.items()])
    ageing.save(folder / "appearance-ageing.jpg", quality=85)


def draw(folder: Path) -> None:
    draw_stills(head := make_head(), folder)
    first, *rest = film(head)
    timing = {"duration": 1000 // _FRAMES_A_SECOND, "loop": 0}
    first.save(folder / "performance.webp", save_all=True, append_images=rest, quality=75, **timing)
