"""Cycles renders of the astronaut's head: the README's picture, and the ages."""

import math
import tempfile
from collections.abc import Sequence
from pathlib import Path

import bpy
from bpy.types import Object
from mathutils import Matrix
from PIL import Image, ImageDraw

from ... import api
from ...engine.geometry.camera import orbit_camera
from ...scene.base.bones import own_armature
from ...scene.base.console import silence
from ...scene.base.keys import head_unit
from ...scene.base.units import camera_matrix
from ...scene.exporting.blend import clear_scene
from ..downloads import sample_photo

_CELL = 400
_FACE_IN_PHOTO = (124, 4, 324, 204)
_BACKDROP = (0.045, 0.054, 0.07, 1)  # linear
_AGE = 40  # the sitter's, about
# Each sun's strength, its width in radians, and its turn: the key, and a rim from behind.
_SUNS = ((2.3, 0.7, (1.15, 0, -0.55)), (3.0, 0.4, (1.1, 0, 2.5)))
_SKY = 0.33
_FINE = 24  # samples for the README; with fewer, the denoiser smears the hair


def set_up_studio(head: Object) -> None:
    """A long lens in front of the head, two soft suns, and an even sky that the camera sees darker."""
    scene, view = bpy.context.scene, orbit_camera(_CELL, distance=1400, span=268, target=(0, 36, 20))
    camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    camera.matrix_world = Matrix(camera_matrix(view.rotation, view.translation, head_unit(head)).tolist())
    camera.data.lens = view.focal / _CELL * camera.data.sensor_width
    scene.collection.objects.link(camera)
    for strength, width, direction in _SUNS:
        sun = bpy.data.objects.new("Sun", bpy.data.lights.new("Sun", "SUN"))
        sun.data.energy, sun.data.angle, sun.rotation_euler = strength, width, direction
        scene.collection.objects.link(sun)
    scene.camera, scene.world = camera, _world()
    scene.render.engine, scene.view_settings.view_transform = "CYCLES", "Standard"
    scene.render.resolution_percentage, scene.render.use_persistent_data = 100, True
    scene.cycles.max_bounces, scene.cycles.filter_width = 4, 1.1
    scene.cycles.denoising_prefilter, scene.cycles.denoising_quality = "FAST", "BALANCED"


def _world() -> bpy.types.World:
    world = bpy.data.worlds.new("Studio")
    world.use_nodes = True
    tree = world.node_tree
    ray, mix = tree.nodes.new("ShaderNodeLightPath"), tree.nodes.new("ShaderNodeMixRGB")
    mix.inputs[1].default_value, mix.inputs[2].default_value = (_SKY, _SKY, _SKY, 1), _BACKDROP
    tree.links.new(ray.outputs["Is Camera Ray"], mix.inputs[0])
    tree.links.new(mix.outputs[0], tree.nodes["Background"].inputs["Color"])
    return world


def shoot(size: int = _CELL, samples: int = 12) -> Image.Image:
    scene = bpy.context.scene
    scene.render.resolution_x = scene.render.resolution_y = size
    scene.cycles.samples = samples
    with tempfile.TemporaryDirectory() as folder, silence():
        scene.render.filepath = str(Path(folder, "frame.png"))
        bpy.ops.render.render(write_still=True)
        with Image.open(scene.render.filepath) as frame:
            return frame.convert("RGB")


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


def make_head() -> Object:
    clear_scene()
    head = api.fit(sample_photo(), texture=True, hair=True, age=_AGE, sex="female")
    api.add_armature(head)
    set_up_studio(head)
    return head


def draw(folder: Path) -> None:
    head = make_head()
    photo = Image.open(sample_photo()).resize((_CELL, _CELL), Image.Resampling.LANCZOS, _FACE_IN_PHOTO)
    story = [("One photo", photo), ("Her head", shoot(samples=_FINE))]
    api.set_expression(head, "neutral")
    turn(head, -24)
    own_age, ages = api.get_sliders(head)["age"], {}
    for years in (22, _AGE, 60, 80):
        api.set_attributes(head, {"age": years})
        ages[years] = shoot(samples=_FINE if years == 80 else 8)
    api.set_sliders(head, {"age": own_age})
    api.set_expression(head, "wink")
    turn(head, 16, nod=2, tilt=-6)
    story += [("Aged to 80", ages[80]), ("Animated", shoot(samples=_FINE))]
    captioned_row(story).save(folder / "photo-to-head.jpg", quality=88)
    ageing = captioned_row([(f"{years} years", picture) for years, picture in ages.items()])
    ageing.save(folder / "appearance-ageing.jpg", quality=85)
