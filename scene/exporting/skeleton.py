"""The bones that deform a mesh, be the armature Likeness's or the artist's."""

import numpy as np
from bpy.types import Bone, Object

from ...engine.exporting.character import Skeleton, strongest_weights
from ..base.arrays import read_values
from ..base.units import AXES
from ..models.remeshing import read_groups

_ADDED_ROOT = "Origin"


def deforming_armature(obj: Object) -> Object | None:
    """That of the object's first Armature modifier which works by vertex groups."""
    for modifier in obj.modifiers:
        skins = modifier.type == "ARMATURE" and modifier.object and modifier.use_vertex_groups
        shown = modifier.show_viewport or modifier.show_render
        if skins and shown and any(bone.use_deform for bone in modifier.object.data.bones):
            return modifier.object
    return None


def _exported_bones(armature: Object) -> list[Bone]:
    """Those that deform, and their ancestors; parents first. Controls stay behind."""
    bones = armature.data.bones
    needed = {one.name for bone in bones if bone.use_deform for one in (bone, *bone.parent_recursive)}
    return sorted(
        (bone for bone in bones if bone.name in needed), key=lambda bone: len(bone.parent_recursive)
    )


def bone_moves(obj: Object, armature: Object) -> np.ndarray:
    """(bones, 4, 4): how each exported bone moves its points, in the mesh's space and units."""
    bones, to_mesh = _exported_bones(armature), obj.matrix_world.inverted_safe() @ armature.matrix_world
    posed = np.array([to_mesh @ armature.pose.bones[bone.name].matrix for bone in bones])
    return posed @ np.array([(to_mesh @ bone.matrix_local).inverted_safe() for bone in bones])


def read_skeleton(
    obj: Object, armature: Object, unit: float, still_root: bool = False
) -> tuple[Skeleton, np.ndarray]:
    """The skeleton and the weights (vertices, bones). `unit` is the mesh's units in a millimetre.

    A root that never moves is put first if asked for, if there are several, or if a vertex follows no bone.
    """
    bones, groups = _exported_bones(armature), read_groups(obj)
    names, nothing = [bone.name for bone in bones], np.zeros(len(obj.data.vertices))
    weights = np.column_stack([groups.get(bone.name, nothing) * bone.use_deform for bone in bones])
    parents = [names.index(bone.parent.name) if bone.parent else -1 for bone in bones]
    to_mesh = obj.matrix_world.inverted_safe() @ armature.matrix_world
    rest = engine_matrix(unit) @ np.array([to_mesh @ bone.matrix_local for bone in bones])
    scales = np.linalg.norm(rest[:, :3, :3], axis=1)
    rest[:, :3, :3] /= scales[:, None] * np.sign(np.linalg.det(rest[:, :3, :3]))[:, None, None]
    left, _, right = np.linalg.svd(rest[:, :3, :3])  # an uneven scale between mesh and armature skews them
    rest[:, :3, :3] = left @ right
    lengths = read_values(armature.data.bones, "length", 1)[[armature.data.bones.find(n) for n in names], 0]
    lengths = lengths * scales[:, 1]
    if still_root or parents.count(-1) > 1 or not weights.any(1).all():
        names = [_ADDED_ROOT + "_" * sum(name.startswith(_ADDED_ROOT) for name in names), *names]
        parents, lengths = [-1, *(parent + 1 for parent in parents)], np.r_[lengths[0], lengths]
        rest, weights = np.concatenate([np.eye(4)[None], rest]), np.pad(weights, ((0, 0), (1, 0)))
    return Skeleton(names, parents, lengths, rest), strongest_weights(weights)


def engine_matrix(unit: float) -> np.ndarray:
    """The 4 × 4 that does what `to_engine` does."""
    matrix = np.eye(4)
    matrix[:3, :3] = AXES.T.astype(float) / unit
    return matrix
