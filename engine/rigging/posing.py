"""A head's turn, shared between the Neck and Head bones."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

_NECK_SHARE = 0.4


class NeckPose(NamedTuple):
    """Each turn is about the bone's joint, in the axes of the resting armature and before its parent's."""

    neck: Rotation
    head: Rotation
    shortfall: np.ndarray  # (frames, 3): from where the bones bring the skull to where it was


def neck_pose(poses: np.ndarray, neck_joint: np.ndarray, head_joint: np.ndarray) -> NeckPose:
    """The turns that give the skull the orientation of the rigid `poses` (frames, 4, 4)."""
    whole = Rotation.from_matrix(poses[:, :3, :3])
    neck = Rotation.from_rotvec(_NECK_SHARE * whole.as_rotvec())
    reached = neck_joint + neck.apply(head_joint - neck_joint)
    return NeckPose(neck, neck.inv() * whole, poses[:, :3, :3] @ head_joint + poses[:, :3, 3] - reached)
