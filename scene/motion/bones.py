"""Tracked motion as keyframes on a head's armature."""

import numpy as np
from bpy.types import Object, PoseBone
from mathutils import Matrix
from scipy.spatial.transform import Rotation

from ...engine.errors import LikenessError
from ...engine.rigging.posing import neck_pose
from ...engine.rigging.skeleton import EYES, HEAD, NECK, ROOT
from ..base.bones import bone_named, own_armature, to_armature
from ..base.curves import remove_curves, write_curves, write_turns
from ..base.units import AXES
from ..models.armature import model_to_armature


def check_bones(head: Object) -> None:
    """Refuse an armature that tracking cannot pose."""
    armature = own_armature(head)
    for name in (ROOT, NECK, HEAD, *EYES.values()) if armature else ():
        _bone(armature, name)


def write_neck(head: Object, armature: Object, poses: np.ndarray, carry: bool) -> np.ndarray:
    """Turn the skull as `poses` (frames, 4, 4) do, which are rigid moves in the head's own space.

    Returns (frames, 3) in that space: how far the skull stays behind them, since the shoulders stay put.
    With `carry`, the Root bone makes that up.
    """
    space = np.array(to_armature(head, armature))
    root, neck, skull = (_bone(armature, name) for name in (ROOT, NECK, HEAD))
    joints = (np.array(bone.bone.head_local) for bone in (neck, skull))
    pose = neck_pose(space @ poses @ np.linalg.inv(space), *joints)
    _write_turns(neck, pose.neck.as_matrix())
    _write_turns(skull, pose.head.as_matrix())
    if carry:
        write_curves(armature, root.path_from_id("location"), pose.shortfall @ _axes(root))
        return np.zeros_like(pose.shortfall)
    return pose.shortfall @ np.linalg.inv(space[:3, :3]).T


def free_root(armature: Object) -> None:
    """Take back what `write_neck` made the Root bone carry."""
    root = _bone(armature, ROOT)
    remove_curves(armature, {root.path_from_id("location")})
    root.location = (0, 0, 0)


def write_eyes(head: Object, armature: Object, angles: dict[str, np.ndarray]) -> None:
    """`angles` has each side's (frames, 2) yaw and pitch in degrees."""
    axes = np.array(Matrix(model_to_armature(head, armature).tolist()).to_quaternion().to_matrix()) @ AXES
    for side, degrees in angles.items():
        turns = Rotation.from_euler("YX", degrees, degrees=True).as_matrix()
        _write_turns(_bone(armature, EYES[side]), axes @ turns @ axes.T)


def _bone(armature: Object, name: str) -> PoseBone:
    found = bone_named(armature, name)
    if found is None:
        raise LikenessError(f"{armature.name} has lost its bone {name}; remove the armature and add it again")
    return armature.pose.bones[found]


def _axes(bone: PoseBone) -> np.ndarray:
    return np.array(bone.bone.matrix_local)[:3, :3]


def _write_turns(bone: PoseBone, turns: np.ndarray) -> None:
    """`turns` (frames, 3, 3) are in the resting armature's axes."""
    write_turns(bone, [Matrix(turn) for turn in (_axes(bone).T @ turns @ _axes(bone)).tolist()])
