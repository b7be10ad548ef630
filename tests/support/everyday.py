"""What artists do to any object, and where a head's skin, hair and joints then are in the world."""

import bpy
import numpy as np
from mathutils import Euler, Matrix

from likeness import api
from likeness.scene.base.arrays import read_attribute
from likeness.scene.base.bones import armature_of
from likeness.scene.base.units import AXES
from likeness.scene.hair.records import hair_of

from .exports import Gltf

JOINTS = ("Neck", "Head", "LeftEye", "Jaw", "Corner.L")


def character(seed=3):
    """Return a head with a bob and an armature."""
    head = api.new_head(seed=seed)
    api.add_hair(head, "bob")
    api.add_armature(head)
    return head


def parts(head):
    return {"armature": armature_of(head), "head": head, "hair": hair_of(head)["scalp"]}


def placement(location=(0, 0, 0), rotation=(0, 0, 0), scale=(1, 1, 1)):
    return Matrix.LocRotScale(location, Euler(rotation), scale)


def place(obj, matrix):
    bpy.context.view_layer.update()
    obj.matrix_world = matrix @ obj.matrix_world
    bpy.context.view_layer.update()


def select(*objects):
    bpy.context.view_layer.update()
    for obj in bpy.context.view_layer.objects:
        obj.select_set(obj in objects)
    bpy.context.view_layer.objects.active = objects[0]


def apply_transforms(*objects, **channels):
    select(*objects)
    assert bpy.ops.object.transform_apply(**channels) == {"FINISHED"}


def mask(head, hidden):
    """Add a Mask modifier that hides these vertices."""
    group = head.vertex_groups.new(name="Hidden")
    group.add([int(vertex) for vertex in hidden], 1.0, "REPLACE")
    modifier = head.modifiers.new("Mask", "MASK")
    modifier.vertex_group, modifier.invert_vertex_group = group.name, True
    return modifier


def nod(head, radians=0.3):
    bone = armature_of(head).pose.bones["Head"]
    bone.rotation_quaternion = Euler((radians, 0, 0)).to_quaternion()


def moved(points, matrix):
    matrix = np.array(matrix)
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def shown(obj):
    """Return the evaluated points of a mesh or of curves, in the world."""
    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    return moved(read_attribute(evaluated.data, "position", "vector", 3), evaluated.matrix_world)


def joints(head):
    armature = armature_of(head).evaluated_get(bpy.context.evaluated_depsgraph_get())
    return moved(np.array([armature.pose.bones[name].head for name in JOINTS]), armature.matrix_world)


def state(head):
    return {"skin": shown(head), "hair": shown(hair_of(head)["scalp"]), "joints": joints(head)}


def miss_mm(points, expected, matrix=Matrix()):  # noqa: B008
    """Return the largest distance from `expected`, in its own millimetres, once `matrix` is taken back."""
    return 1000 * np.linalg.norm(moved(points, matrix.inverted()) - expected, axis=1).max()


def exported(head, file):
    """Return the points of each mesh of a .glb in its default pose, by name, in the scene's axes."""
    api.save_head(head, file)
    gltf = Gltf(file)
    return {name: points @ AXES.T for name, points in gltf.posed().items()}
