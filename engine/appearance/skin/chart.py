"""The chart: a flat map of the face, on which wrinkles, spots and stubble are drawn once for every model.

It is Lambert's equal-area projection, about the forward axis, of the standard head of `regions.Layout`.
`tools/skin_builder` draws the maps; `skin.py` says what their channels mean.
"""

import io
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from PIL import Image

from ...files.storage import read_archive
from ...geometry.fades import ramp
from ...geometry.rbf import interpolate_rbf
from ...geometry.transforms import unit
from ...models.files import ASSETS
from ...models.morphable import MorphableModel
from ..regions import Layout

FORMAT = "Likeness skin maps"
VERSION = 1
BUILT_IN = ASSETS / "skin.npz"
MAPS = ("lines", "forms", "tint", "hairs")
SPAN_MM = 350.0  # of the chart's side, at the scale of the front of the face
_CENTRE, _RADIUS_MM = np.array([0.0, -35.0, -20.0]), 110.0
_EDGE_DEGREES = 98.0  # from straight ahead; the maps fade out there, just behind the ears
_LANDMARK_SLACK = 0.01


class SkinMaps(NamedTuple):
    files: dict[str, bytes]  # a JPEG for each of MAPS
    landmarks: dict[str, np.ndarray]  # on the head that they were drawn for


class Chart(NamedTuple):
    """Three numbers for each vertex."""

    place: np.ndarray  # u, v, and how far the maps apply there, from 0 to 1
    upper_zones: np.ndarray  # the share of forehead, of frown and of the eye's surround
    lower_zones: np.ndarray  # the share of the smile's fold, of the nose and of the lips' surround


@cache
def skin_maps() -> SkinMaps:
    header, arrays = read_archive(BUILT_IN, FORMAT, VERSION)
    landmarks = dict(zip(header["landmarks"], arrays["landmarks"], strict=True))
    return SkinMaps({name: arrays[name].tobytes() for name in MAPS}, landmarks)


def map_pixels(name: str) -> np.ndarray:
    """(size, size, 3) bytes, top row first."""
    return np.asarray(Image.open(io.BytesIO(skin_maps().files[name])))


def project(places: np.ndarray) -> np.ndarray:
    """`Chart.place` (n, 3) of places (n, 3) on the standard head, whose x has its sign."""
    rays = unit(places - _CENTRE)
    flat = rays[:, :2] * _RADIUS_MM * np.sqrt(2 / np.maximum(1 + rays[:, 2:], 1e-6))
    angle = np.degrees(np.arccos(np.clip(rays[:, 2], -1, 1)))
    return np.column_stack([0.5 + flat / SPAN_MM, ramp(_EDGE_DEGREES - angle, 14)])


@lru_cache(maxsize=4)
def chart_of(model: MorphableModel) -> Chart:
    """The model's average face is warped so that its landmarks meet those that the maps were drawn for."""
    standard = skin_maps().landmarks
    names = [name for name in standard if name in model.landmark_names]
    own, places = (Layout(model, points).places for points in (model.mean_landmarks(*names), model.mean))
    gaps = np.array([standard[name] for name in names]) - own
    places = places + interpolate_rbf(own, gaps, places, _LANDMARK_SLACK)
    return Chart(*(part.astype(np.float32) for part in (project(places), *_zones(places))))


def _zones(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Six zones that do not overlap, so that one map holds the lines of every expression."""
    x, y = np.abs(places[:, 0]), places[:, 1]
    frown = ramp(20 - x, 8) * ramp(34 - y, 8) * ramp(y - 2, 6)
    forehead = ramp(y - 25, 8) * (1 - frown)
    nose = ramp(17 - x, 6) * ramp(2 - y, 6) * ramp(y + 26, 6)
    lower = ramp(-26 - 0.25 * np.maximum(x - 25, 0) - y, 8)
    lips = lower * ramp(22 - x, 8) * ramp(-48 - y, 6)
    eyes = np.maximum(1 - frown - forehead - nose - lower, 0)
    return np.column_stack([forehead, frown, eyes]), np.column_stack([lower - lips, nose, lips])
