"""Rotations and similarity transforms."""

import math
from typing import NamedTuple

import numpy as np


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
    """Rodrigues' formula: a turn about `vector` by its length in radians."""
    x, y, z = vector.tolist()
    angle = math.hypot(x, y, z) or 1e-30
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]]) / angle
    return np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross


def rotation_from_angles(yaw: float, pitch: float = 0.0, roll: float = 0.0) -> np.ndarray:
    """Degrees. Positive yaw turns the face to its left, pitch down, and roll anticlockwise as seen."""
    about_x, about_y, about_z = map(rotation_from_vector, np.diag(np.radians([pitch, yaw, roll])))
    return about_z @ about_x @ about_y


def angles_from_rotation(rotation: np.ndarray) -> tuple[float, float, float]:
    """The inverse of `rotation_from_angles`."""
    yaw = math.atan2(-rotation[2, 0], rotation[2, 2])
    pitch = math.asin(min(max(rotation[2, 1], -1.0), 1.0))
    roll = math.atan2(-rotation[0, 1], rotation[1, 1])
    return math.degrees(yaw), math.degrees(pitch), math.degrees(roll)


def rigid_motions(points: np.ndarray) -> np.ndarray:
    """(6, n, 3): how points move under a small turn about each axis, and then a shift along each."""
    return np.concatenate([np.cross(np.eye(3)[:, None], points), np.eye(3)[:, None] + np.zeros_like(points)])


def unit(vectors: np.ndarray) -> np.ndarray:
    """Scaled to length one along the last axis; zero stays zero."""
    return vectors / np.maximum(np.sqrt((vectors * vectors).sum(-1, keepdims=True)), 1e-12)
