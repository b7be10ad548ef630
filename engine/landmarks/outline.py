"""The person's outline against the background, found by segmentation and sharpened on its colours."""

from typing import NamedTuple

import numpy as np
from PIL import Image

from ..geometry.sampling import bilinear
from ..geometry.transforms import unit
from ..photos import Photo
from .networks import BUNDLED, Detector, Window

_REACH = 0.022  # how far from the mask's edge the true edge is sought, in windows
_HEAD_RADIUS = 0.42  # in windows; farther out are shoulders
_SAMPLES = 45  # along each normal
_SHARP_PICTURE = 1024  # pixels across the window; more would only add grain
_MIN_CONTRAST = 14.0  # sRGB steps


class Outline(NamedTuple):
    points: np.ndarray  # (n, 2) pixels
    normals: np.ndarray  # (n, 2), outward, smoothed over small features
    sharp: np.ndarray  # (n,) whether the photo shows a clean edge there; the rest lie on the mask's edge
    colours: np.ndarray  # (n, 3) just inside


def person_mask(photo: Photo, window: Window, detector: Detector = BUNDLED) -> np.ndarray:
    """(256, 256): the probability that each pixel of the window shows a person."""
    network = detector.network("selfie_segmentation")
    return network.run(photo.image, window)[0].reshape(network.size, network.size)


def mask_edge(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points, in fractions of the mask, where it crosses one half, and the outward normals there."""
    soft = _blurred(mask)
    inside = soft > 0.5
    slopes = np.dstack(np.gradient(_blurred(soft))[::-1])
    points, normals = [], []
    for step in ((1, 0), (0, 1)):
        height, width = np.subtract(mask.shape, step)
        row, column = np.nonzero(inside[:height, :width] != inside[step[0] :, step[1] :])
        here, there = soft[row, column], soft[row + step[0], column + step[1]]
        points.append(
            np.column_stack([column, row]) + 0.5 + np.outer((here - 0.5) / (here - there), step[::-1])
        )
        normals.append(-unit(slopes[row, column]))
    return np.vstack(points) / len(mask), np.vstack(normals)


def trace_outline(photo: Photo, window: Window, person: np.ndarray) -> Outline:
    """Trace the head's outline along the edge of the window's `person_mask`."""
    edge, normals = mask_edge(person)
    on_head = np.linalg.norm(edge - 0.5, axis=1) < _HEAD_RADIUS
    edge, normals = edge[on_head], normals[on_head]
    offsets = np.linspace(-_REACH, _REACH, _SAMPLES)
    rays = _as_pixels(window.to_picture(edge[:, None] + offsets[:, None] * normals[:, None]))
    within = ((rays[:, [0, -1]] > 0) & (rays[:, [0, -1]] < photo.size)).all((1, 2))
    rays = rays[within]
    colours = sample_colours(photo.image, rays, max(1, int(window.side / _SHARP_PICTURE)))

    # Coming in from the background, the edge is the first real change of colour, at its steepest.
    outer = colours[:, -_SAMPLES // 5 :]
    change = np.linalg.norm(colours - outer.mean(1, keepdims=True), axis=2)
    clutter = change[:, -_SAMPLES // 5 :].max(1, keepdims=True)
    changed = change > np.maximum(_MIN_CONTRAST + 2 * clutter, 0.25 * change.max(1, keepdims=True))
    first = _SAMPLES - 1 - changed[:, ::-1].argmax(1)
    around = np.clip(first[:, None] + np.arange(-2, 3), 0, _SAMPLES - 2)
    steepness = np.maximum(np.take_along_axis(-np.diff(change), around, 1), 0) ** 2
    sharp = changed.any(1) & (first > 3) & (steepness.max(1) > (0.4 * _MIN_CONTRAST) ** 2)
    place = np.where(sharp, ((around + 0.5) * steepness).sum(1) / (steepness.sum(1) + 1e-9), _SAMPLES // 2)
    strides = rays[:, 1] - rays[:, 0]
    inner = colours[np.arange(len(rays)), np.maximum(place.astype(int) - 5, 0)]
    return Outline(rays[:, 0] + place[:, None] * strides, unit(strides), sharp, inner)


def sample_colours(image: Image.Image, pixels: np.ndarray, shrink: int = 1) -> np.ndarray:
    """Bilinear samples (..., 3) at `pixels` (..., 2), averaged over squares of `shrink` pixels."""
    if not pixels.size:
        return np.zeros((*pixels.shape[:-1], 3), np.float32)
    flat = np.clip(pixels.reshape(-1, 2), 0, np.subtract(image.size, 1))
    low = np.maximum(flat.min(0).astype(int) - shrink, 0)
    high = np.minimum(flat.max(0).astype(int) + 2 * shrink, image.size)
    picture = np.asarray(image.reduce(shrink, (*low.tolist(), *high.tolist())))
    column, row = ((flat - low) / shrink - 0.5).T
    return bilinear(picture, column, row).reshape(*pixels.shape[:-1], 3)


def _as_pixels(points: np.ndarray) -> np.ndarray:
    return np.stack([points.real, points.imag], -1)


def _blurred(values: np.ndarray) -> np.ndarray:
    padded = np.pad(values, 1, "edge")
    rows = padded[:-2] + 2 * padded[1:-1] + padded[2:]
    return (rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:]) / 16
