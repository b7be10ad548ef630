"""A head's expression and pose over time: steady where the face is still, and sharp where it moves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import solveh_banded
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from ..models.expressions import GROUPS
from ..models.morphable import MorphableModel

_STILL_SECONDS = 0.35  # over which a still face is averaged
_NOISE_MULTIPLE = 2.5  # a change this many times the jitter is a movement
_ARM_MM = 80.0  # turns count by how far they move a point this far from the axis
_DEPTH_DOUBT = 0.15  # a camera sees a move towards it this much less than one across
# By the blur in frames. A sharp copy's speed shows a blink; a blurred one's, slow moves that jitter hides.
_SPEED_GAINS = {0.5: 1.0, 1.2: 3.0, 3.0: 8.0}


class Sample(NamedTuple):
    """One frame, as measured."""

    expression: np.ndarray
    rotation: np.ndarray
    translation: np.ndarray


@dataclass(frozen=True, eq=False)
class Motion:
    """A frame's pose takes head space to that of the camera or scanner, in mm."""

    expressions: np.ndarray  # (frames, expressions)
    rotations: np.ndarray  # (frames, 3, 3)
    translations: np.ndarray  # (frames, 3)
    tracked: np.ndarray  # (frames,): false where no face was found and the motion is bridged
    # Each side's (frames, 2) yaw and pitch in degrees, if they are known better than the gaze keys tell.
    eyes: dict[str, np.ndarray] | None = None

    @property
    def gaps(self) -> list[tuple[int, int]]:
        """The first and last frame of each bridged stretch, counting from one."""
        return spans(~self.tracked)


def steady_motion(
    model: MorphableModel,
    samples: Sequence[Sample | None],
    pivot: np.ndarray,
    fps: float,
    smoothing: float,
    most_jitter: float,
    from_camera: bool = False,
) -> Motion:
    """Smooth each part of the face by its own speed, so that a blink is kept while the mouth holds still.

    The jitter is measured, but taken for no more than `most_jitter` mm. `smoothing` scales the effect.
    """
    tracked = np.array([sample is not None for sample in samples])
    expressions, rotations, translations = map(np.array, zip(*filter(None, samples), strict=True))
    stiffness = (smoothing * _STILL_SECONDS * fps) ** 2

    def smooth(values: np.ndarray, to_mm: np.ndarray) -> np.ndarray:
        return steady(values, tracked, to_mm, stiffness, most_jitter)

    smoothed = np.zeros((len(samples), expressions.shape[1]))
    for keys, to_mm in _key_groups(model):
        smoothed[:, keys] = smooth(expressions[:, keys], to_mm)

    turns = continuous_quaternions(rotations)
    places = rotations @ pivot + translations
    to_mm = np.diag([2 * _ARM_MM] * 4 + [1, 1, _DEPTH_DOUBT if from_camera else 1])
    poses = smooth(np.hstack([turns, places]), to_mm)
    if from_camera:  # distance jitters far more than direction, so it is smoothed again, along the ray
        depths = steady(places[:, 2:], tracked, np.array([[_DEPTH_DOUBT]]), stiffness, most_jitter)
        poses[:, 4:] *= depths / poses[:, 6:]
    rotations = Rotation.from_quat(poses[:, :4]).as_matrix()
    return Motion(np.clip(smoothed, 0, 1), rotations, poses[:, 4:] - rotations @ pivot, tracked)


def steady(
    values: np.ndarray, tracked: np.ndarray, to_mm: np.ndarray, stiffness: float, most_jitter: float
) -> np.ndarray:
    """Smooth `values` (tracked frames, d) into (frames, d), by minimising Σ |x − value|² + Σ k |Δx|².

    Each k is `stiffness` at rest, and falls to zero where the speed exceeds the jitter. `to_mm` (d, any)
    takes a change of the values to mm. It looks both ways in time, so nothing lags. Gaps are bridged.
    """
    if len(values) == 1:
        return np.repeat(values, len(tracked), 0)
    wobble = np.linalg.norm(np.diff(values @ to_mm, 2, axis=0), axis=1) / np.sqrt(3)
    jitter = float(np.median(wobble)) if len(wobble) else 0.0
    threshold = _NOISE_MULTIPLE * np.clip(jitter, 0.1 * most_jitter, most_jitter)
    frames = np.flatnonzero(tracked)
    steps = np.diff(frames)
    speeds = np.zeros(len(steps))
    for blur, gain in _SPEED_GAINS.items():
        blurred = gaussian_filter1d(values @ to_mm, blur, axis=0, mode="nearest")
        speeds = np.maximum(speeds, gain * np.linalg.norm(np.diff(blurred, axis=0), axis=1) / steps)
    springs = stiffness / steps / (1 + stiffness * (speeds / threshold) ** 6 / 2)
    diagonal = 1 + np.append(springs, 0) + np.append(0, springs)
    result = solveh_banded(np.array([diagonal, np.append(-springs, 0)]), values, lower=True)
    return bridged(result, tracked)


def bridged(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """(frames, d) from the `values` of the `known` frames: straight lines between, level at both ends."""
    result, frames = np.empty((len(known), values.shape[1])), np.flatnonzero(known)
    for channel, column in enumerate(values.T):
        result[:, channel] = np.interp(np.arange(len(known)), frames, column)
    return result


def continuous_quaternions(rotations: np.ndarray) -> np.ndarray:
    """(frames, 4) of matrices (frames, 3, 3), each with the sign that is nearer to the one before."""
    turns = Rotation.from_matrix(rotations).as_quat()
    turns[1:] *= np.cumprod(np.where((turns[1:] * turns[:-1]).sum(1) < 0, -1, 1))[:, None]
    return turns


def spans(chosen: np.ndarray) -> list[tuple[int, int]]:
    """The first and last frame of each run in `chosen` (frames,) bool, counting from one."""
    edges = np.flatnonzero(np.diff(np.concatenate([[False], chosen, [False]])))
    return [(int(start) + 1, int(end)) for start, end in edges.reshape(-1, 2)]


def _key_groups(model: MorphableModel) -> list[tuple[np.ndarray, np.ndarray]]:
    """Keys that move together, and the matrix that takes their change to a move in mm."""
    apart = {name: group for group in ("Brows", "Eyes", "Gaze") for name in GROUPS[group]}
    labels = np.array([apart.get(name, "Mouth") for name in model.expression_names])
    groups = []
    for label in np.unique(labels):
        keys = np.flatnonzero(labels == label)
        moves = model.landmarks.on(model.expressions[keys]).astype(float)
        reach = (moves**2).sum((0, 2))
        moving = max((reach > 0.2 * reach.max()).sum(), 1)
        left, strengths, _ = np.linalg.svd(moves.reshape(len(keys), -1), full_matrices=False)
        groups.append((keys, left * strengths / np.sqrt(moving)))
    return groups
