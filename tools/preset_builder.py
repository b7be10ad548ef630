"""Renders the sidebar's picture of each expression preset, on the average face, into `assets/presets/`."""

import math
import tempfile
from pathlib import Path

import bpy
from PIL import Image

from .. import api
from ..engine.editing.expressions import PRESETS
from ..scene.exporting.blend import clear_scene

_FOLDER = Path(__file__).parents[1] / "assets" / "presets"
_SIZE = 128


def _light_and_frame(scene: bpy.types.Scene) -> None:
    camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    camera.data.type, camera.data.ortho_scale = "ORTHO", 0.175
    camera.location, camera.rotation_euler = (0, -1, 0.002), (math.pi / 2, 0, 0)
    sun = bpy.data.objects.new("Sun", bpy.data.lights.new("Sun", "SUN"))
    sun.data.energy, sun.data.angle, sun.rotation_euler = 3.2, 0.5, (math.radians(68), 0, math.radians(-18))
    for obj in (camera, sun):
        scene.collection.objects.link(obj)
    scene.camera, scene.world = camera, bpy.data.worlds.new("World")
    scene.world.color = (0.25, 0.25, 0.25)
    scene.render.engine, scene.cycles.samples, scene.render.film_transparent = "CYCLES", 12, True
    scene.render.resolution_x = scene.render.resolution_y = _SIZE
    scene.view_settings.view_transform = "Standard"


def main() -> None:
    clear_scene()
    head, scene = api.new_head(), bpy.context.scene
    _light_and_frame(scene)
    _FOLDER.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        scene.render.filepath = str(Path(scratch, "preset.png"))
        for number, name in enumerate(PRESETS, 1):
            api.set_expression(head, name)
            bpy.ops.render.render(write_still=True)
            with Image.open(scene.render.filepath) as picture:  # saved again without Blender's notes
                picture.save(_FOLDER / f"{number:02}-{name}.png", optimize=True)


if __name__ == "__main__":
    main()
