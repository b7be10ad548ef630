"""A photo's estimated light as a sun and a world."""

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Vector

from ...engine.appearance.light import Light
from ..base.colours import to_working_space
from ..base.frame import to_mesh
from ..base.records import KEY, in_use, record, start_record
from ..photos.stand import read_camera

_SUN_WIDTH = np.radians(20)
_SUN_DISTANCE_MM = 500.0


def add_lamps(head: Object, photo: Object, light: Light, cast: np.ndarray) -> Object:
    """Make or update the head's sun, tinted by `cast` (3,). The scene's earlier world stays in the file."""
    stored = record(head, "head")
    sun = stored.get("sun")
    if not in_use(sun) or sun.parent != head:
        sun = stored["sun"] = bpy.data.objects.new(
            f"{head.name} light", bpy.data.lights.new("Likeness Sun", "SUN")
        )
        sun.parent = head
        (head.users_collection or [bpy.context.collection])[0].objects.link(sun)
    camera = read_camera(photo)
    assert camera, "only a fitted photo has a light"
    place = light.direction @ camera.rotation * _SUN_DISTANCE_MM
    towards = Vector(to_mesh(head, place, offsets=True))
    sun.location, sun.rotation_euler = to_mesh(head, place), towards.to_track_quat("Z", "Y").to_euler()
    # A sun of strength π makes a white surface as bright as a world of strength one does.
    colour = to_working_space(light.directed * light.gain * cast)
    sun.data.color, sun.data.energy, sun.data.angle = colour / colour.max(), np.pi * colour.max(), _SUN_WIDTH
    _set_world(to_working_space(light.ambient * light.gain * cast))
    return sun


def _set_world(colour: np.ndarray) -> None:
    scene = bpy.context.scene
    if scene.world is not None and KEY not in scene.world:
        scene.world.use_fake_user = True
    if scene.world is None or KEY not in scene.world:
        scene.world = bpy.data.worlds.new("Likeness Ambient")
        start_record(scene.world, "world")
    if scene.world.node_tree is None:
        scene.world.use_nodes = True
    scene.world.color = colour
    for node in scene.world.node_tree.nodes:
        if node.type == "BACKGROUND":
            node.inputs["Color"].default_value, node.inputs["Strength"].default_value = (*colour, 1), 1
