"""The engine's millimetres with +Y up and +Z forward, to Blender's units with +Z up and −Y forward."""

import bpy
import numpy as np

AXES = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]], np.float32)  # engine to scene


def scene_unit() -> float:
    """Blender units in a millimetre of the current scene."""
    return 0.001 / bpy.context.scene.unit_settings.scale_length


def to_scene(points: np.ndarray, unit: float) -> np.ndarray:
    return points @ (AXES.T * np.float32(unit))


def to_engine(points: np.ndarray, unit: float) -> np.ndarray:
    return points @ (AXES / np.float32(unit))


def camera_matrix(rotation: np.ndarray, translation: np.ndarray, unit: float) -> np.ndarray:
    """A Blender camera's 4 × 4 in the head's space, from the engine's head-to-camera pose."""
    matrix = np.eye(4)
    matrix[:3, :3] = AXES @ rotation.T
    matrix[:3, 3] = to_scene(-translation @ rotation, unit)
    return matrix


def camera_pose(matrix: np.ndarray, unit: float) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of `camera_matrix`."""
    rotation = (matrix[:3, :3] / np.linalg.norm(matrix[:3, :3], axis=0)).T @ AXES
    return rotation, -rotation @ to_engine(matrix[:3, 3], unit)
