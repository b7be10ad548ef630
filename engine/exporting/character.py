"""How an exported head deforms and moves, in millimetres with +Y up."""

from typing import NamedTuple

import numpy as np

INFLUENCES = 4  # bones for a vertex: every engine takes as many


class Morph(NamedTuple):
    """What a key adds to each vertex at a value of 1."""

    offsets: np.ndarray  # (vertices, 3)
    normals: np.ndarray  # (vertices, 3)


class Deformation(NamedTuple):
    """Of one mesh."""

    morphs: dict[str, Morph]
    weights: np.ndarray | None  # (vertices, bones), if there is a skeleton


class Skeleton(NamedTuple):
    """Bones in the head's own space. The first is the only root, and parents come before their children."""

    names: list[str]
    parents: list[int]  # −1 for the root
    lengths: np.ndarray  # (bones,)
    rest: np.ndarray  # (bones, 4, 4), each with its Y axis along the bone


class Pose(NamedTuple):
    """One pose, or with a first axis of frames in each array, a pose for each frame."""

    values: dict[str, np.ndarray]  # of the keys
    matrix: np.ndarray  # (4, 4): the head in the world
    bones: np.ndarray  # (bones, 4, 4): how each has moved from its rest, in the head's own space


class Take(NamedTuple):
    first_frame: int
    fps: float
    poses: Pose


class Character(NamedTuple):
    name: str
    meshes: dict[str, Deformation]  # by the name of their object, the head's first
    skeleton: Skeleton | None
    pose: Pose  # what shows while nothing plays
    take: Take | None


def with_keys_renamed(character: Character, names: dict[str, str]) -> Character:
    """Return the character with these new names for its keys, in meshes, pose and take."""

    def renamed(by_key: dict) -> dict:
        return {names.get(key, key): value for key, value in by_key.items()}

    pose, take = character.pose, character.take
    return character._replace(
        meshes={name: one._replace(morphs=renamed(one.morphs)) for name, one in character.meshes.items()},
        pose=pose._replace(values=renamed(pose.values)),
        take=take and take._replace(poses=take.poses._replace(values=renamed(take.poses.values))),
    )


def strongest_weights(weights: np.ndarray) -> np.ndarray:
    """(vertices, bones) with at most INFLUENCES in a row, summing to 1. An empty row goes to the root."""
    kept = weights.astype(np.float32)
    np.put_along_axis(kept, np.argsort(-kept, axis=1)[:, INFLUENCES:], 0, axis=1)
    kept[kept < 1e-4 * kept.sum(1, keepdims=True)] = 0
    kept[:, 0] += kept.sum(1) == 0
    return kept / kept.sum(1, keepdims=True)


def local_matrices(skeleton: Skeleton, moves: np.ndarray) -> np.ndarray:
    """(..., bones, 4, 4): each bone in its parent's space, after `moves` as in `Pose.bones`."""
    placed = moves @ skeleton.rest
    local = placed.copy()
    children = placed[..., 1:, :, :]
    local[..., 1:, :, :] = np.linalg.pinv(placed[..., skeleton.parents[1:], :, :]) @ children
    return local


class Channels(NamedTuple):
    translation: np.ndarray  # (frames, 3)
    rotation: np.ndarray  # (frames, 4): quaternions as x, y, z, w, each on the side of the one before
    scale: np.ndarray  # (frames, 3)


def decompose(matrices: np.ndarray) -> Channels:
    """Split matrices (frames, 4, 4). Skew is lost, and a mirror image gets a negative scale on every axis."""
    from scipy.spatial.transform import Rotation

    axes = matrices[:, :3, :3]
    scale = np.linalg.norm(axes, axis=1) * np.where(np.linalg.det(axes) < 0, -1, 1)[:, None]
    flat = (np.abs(scale) < 1e-9).any(1)[:, None, None]  # scaled to nothing, it has no direction
    turns = np.where(flat, np.eye(3), axes / np.where(flat, 1, scale[:, None]))
    rotation = Rotation.from_matrix(turns).as_quat()
    rotation[1:] *= np.cumprod(np.where((rotation[1:] * rotation[:-1]).sum(1) < 0, -1, 1))[:, None]
    return Channels(matrices[:, :3, 3], rotation, scale)
