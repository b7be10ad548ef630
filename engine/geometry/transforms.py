"""Rotations and similarity transforms."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation


class Similarity(NamedTuple):
    scale: float
    rotation: np.ndarray
    translation: np.ndarray

    def apply(self, points: np.ndarray) -> np.ndarray:
        return self.scale * points @ self.rotation.T + self.translation

    def inverse(self) -> "Similarity":
        return Similarity(1 / self.scale, self.rotation.T, -self.translation @ self.rotation / self.scale)

    def then(self, outer: "Similarity") -> "Similarity":
        return Similarity(
            outer.scale * self.scale, outer.rotation @ self.rotation, outer.apply(self.translation)
        )


def fit_similarity(source: np.ndarray, target: np.ndarray, scaling: bool = True) -> Similarity:
    """The least-squares map of `source` (n, d) onto `target`, never a mirror (Umeyama 1991)."""
    source_centre, target_centre = source.mean(0), target.mean(0)
    arms = source - source_centre
    left, strengths, right = np.linalg.svd((target - target_centre).T @ arms)
    signs = np.ones(len(strengths))
    signs[-1] = np.sign(np.linalg.det(left @ right))
    rotation = (left * signs) @ right
    scale = float(strengths @ signs / (arms**2).sum()) if scaling else 1.0
    return Similarity(scale, rotation, target_centre - scale * rotation @ source_centre)


def rotation_from_vector(vector: np.ndarray) -> np.ndarray:
    """(3, 3): a turn about `vector` by its length in radians."""
    return Rotation.from_rotvec(vector).as_matrix()


def rotation_from_angles(yaw: float, pitch: float = 0.0, roll: float = 0.0) -> np.ndarray:
    """(3, 3) from degrees. Positive yaw turns the face to its left, pitch down, roll anticlockwise."""
    return Rotation.from_euler("yxz", [yaw, pitch, roll], degrees=True).as_matrix()


def angles_from_rotation(rotation: np.ndarray) -> list[float]:
    """Yaw, pitch and roll: the inverse of `rotation_from_angles`."""
    return Rotation.from_matrix(rotation).as_euler("yxz", degrees=True).tolist()


def rigid_motions(points: np.ndarray) -> np.ndarray:
    """(6, n, 3): how points move under a small turn about each axis, and then a shift along each."""
    return np.concatenate([np.cross(np.eye(3)[:, None], points), np.eye(3)[:, None] + np.zeros_like(points)])


def unit(vectors: np.ndarray) -> np.ndarray:
    """Scaled to length one along the last axis; zero stays zero."""
    return vectors / np.maximum(np.sqrt(np.einsum("...i,...i", vectors, vectors)[..., None]), 1e-12)
