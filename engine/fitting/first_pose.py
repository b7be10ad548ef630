"""A first camera from landmarks alone, and the checks that they can be a face at all."""

import math
from functools import lru_cache

import numpy as np

from ..errors import LikenessError
from ..geometry.camera import Camera
from ..geometry.transforms import angles_from_rotation, rotation_from_angles
from ..models.morphable import MorphableModel
from ..opencv import cv2
from .response import response_pivot
from .solver import USUAL_DISTANCE_MM

MIN_LANDMARKS = 6
_ENOUGH_LANDMARKS = 24  # for a first pose
_MIN_SPAN_PIXELS = 12
_TRIED = np.array([rotation_from_angles(yaw, pitch) for yaw in range(-90, 91, 15) for pitch in (-20, 0, 20)])
_SWAPPED = (
    "left and right are swapped; they are the person's own, so their left eye is on the right of the photo"
)
_FLIPPED = "the y axis is flipped; y must count down from the top of the photo"


@lru_cache(maxsize=4)
def head_pivot(model: MorphableModel) -> np.ndarray:
    """The middle of the face, which cameras turn about and measure their distance to."""
    middle = model.mean_landmarks("eye_outer_right", "eye_outer_left", "nose_base").mean(0).astype(float)
    return response_pivot(middle)


def check_positions(names: tuple[str, ...], pixels: np.ndarray, size: tuple[int, int]) -> None:
    outside = np.flatnonzero(((pixels < 0) | (pixels > size)).any(1))
    if len(outside):
        x, y = pixels[outside[0]]
        raise LikenessError(
            f"{names[outside[0]]} at ({x:.0f}, {y:.0f}) is outside the {size[0]} × {size[1]} photo; "
            "remove it, or check that the landmarks are this photo's pixels from its top left corner"
        )


def first_camera(
    names: tuple[str, ...],
    points: np.ndarray,
    pixels: np.ndarray,
    size: tuple[int, int],
    focal: float | None,
    pivot: np.ndarray,
) -> Camera:
    """The camera that best lays the average face's `points` (n, 3) on `pixels` (n, 2).

    A grid of turns is tried, each with a robust 2D similarity. If the mirror image fits much better, the
    landmarks are refused.
    """
    _check_spread(pixels)
    centre = np.array(size) / 2
    some = slice(None, None, math.ceil(len(pixels) / _ENOUGH_LANDMARKS))
    seen = (pixels[some] - centre) @ (1, -1j)
    middle = len(seen) // 2
    radii = np.abs(seen - complex(np.sort(seen.real)[middle], np.sort(seen.imag)[middle]))
    turned = ((points[some] - pivot) @ _TRIED.transpose(0, 2, 1))[:, :, :2] @ (1, 1j)
    scales, shifts, misses = _robust_similarities(np.concatenate([turned, turned.conj()]), seen, radii)
    costs = np.log1p((misses * (10 / radii.mean())) ** 2).mean(1)
    best, mirror = int(costs[: len(_TRIED)].argmin()), len(_TRIED) + int(costs[len(_TRIED) :].argmin())
    if costs[mirror] < 0.6 * costs[best] - 0.1:
        raise LikenessError(_FLIPPED if scales[mirror].real > 0 else _SWAPPED)

    rotation = cv2.Rodrigues(np.array([0, 0, np.angle(scales[best])]))[0] @ _TRIED[best]
    _check_profile_side(names, rotation)
    scale = float(abs(scales[best]))
    focal = focal or scale * USUAL_DISTANCE_MM
    place = np.array([shifts[best].real, shifts[best].imag, -focal]) / scale
    return Camera(rotation, place - rotation @ pivot, focal, centre)


def _check_spread(pixels: np.ndarray) -> None:
    if len(pixels) < MIN_LANDMARKS:
        raise LikenessError(
            f"too few landmarks ({len(pixels)}); place at least {MIN_LANDMARKS}, on the eyes, nose and mouth"
        )
    if np.ptp(pixels, axis=0).max() < _MIN_SPAN_PIXELS:
        raise LikenessError(
            f"the landmarks span under {_MIN_SPAN_PIXELS} pixels; give them in pixels, not as fractions"
        )
    offsets = pixels - pixels.mean(0)
    narrow, wide = np.linalg.eigvalsh(offsets.T @ offsets)
    if narrow < 0.004 * wide:
        raise LikenessError("the landmarks lie on one line; place some on the eyes and some on the mouth")


def _check_profile_side(names: tuple[str, ...], rotation: np.ndarray) -> None:
    """A mirrored profile is a good one of the other side, but for landmarks that would be hidden."""
    sides = {side for side in ("_right", "_left") if any(name.endswith(side) for name in names)}
    if len(sides) != 1:
        return
    yaw, _, roll = angles_from_rotation(rotation)
    near = "_right" if yaw > 0 else "_left"
    if abs(yaw) > 55 and near not in sides:
        raise LikenessError(
            _FLIPPED
            if abs(roll) > 90
            else f"left and right are swapped; this profile shows the person's {near[1:]} side"
        )


def _robust_similarities(
    sources: np.ndarray, target: np.ndarray, radii: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each row of complex points, scale · row + shift ≈ target, and the distances left."""
    typical = max(float(np.sort(radii)[len(radii) // 2]), 1.0)
    weights = np.broadcast_to(1 / (1 + (radii / (2.5 * typical)) ** 4), sources.shape)
    for _ in range(3):
        weights = weights / weights.sum(1, keepdims=True)
        source_centre, target_centre = (weights * sources).sum(1, keepdims=True), (weights @ target)[:, None]
        arms = sources - source_centre
        weighted = weights * arms.conj()
        scales = (weighted @ target)[:, None] / (weighted * arms).sum(1, keepdims=True).real
        misses = np.abs(scales * arms + target_centre - target)
        weights = 1 / (1 + (misses / (0.2 * typical)) ** 2)
    return scales[:, 0], (target_centre - scales * source_centre)[:, 0], misses
