"""What Blender shows of a posed head."""

import bpy
import numpy as np
from mathutils import Quaternion, Vector

from likeness.scene.base.arrays import read_attribute


def shown(obj):
    """(vertices, 3) mm in the world. Subdivision leaves the mesh's own vertices first."""
    bpy.context.view_layer.update()
    mesh = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    points, world = read_attribute(mesh, "position", "vector", 3), np.array(obj.matrix_world)
    return 1000 * (points[: len(obj.data.vertices)] @ world[:3, :3].T + world[:3, 3])


def key_value(head, name):
    bpy.context.view_layer.update()
    return head.data.shape_keys.evaluated_get(bpy.context.evaluated_depsgraph_get()).key_blocks[name].value


def turn(bone, axis, degrees):
    """About an axis of the armature."""
    own = bone.bone.matrix_local.to_3x3().inverted() @ Vector(axis)
    bone.rotation_quaternion = Quaternion(own, np.radians(degrees))
