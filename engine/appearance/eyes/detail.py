"""The fine pattern of an eye: the fibres of the iris and the veins of the white. The same on every eye."""

from functools import cache

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from ...geometry.fades import ramp
from ...models.eyes import GLOBE_RADIUS_MM, IRIS_RADIUS_MM, PUPIL_RADIUS_MM

_POLAR_GRID = (48, 512)  # from pupil to rim, and round
COLLARETTE = 0.33  # of the way from pupil to rim: the ridge between the iris's two zones
_VEIN_PIXELS, _VEIN_MAP_MM = 768, 48.0  # the map shows distances along the ball from the pupil
_VEINS, _VEIN_STEPS = 34, 22


def across_iris(radii: np.ndarray) -> np.ndarray:
    """Radii in mm as shares of the way from the pupil's edge to the rim."""
    return (radii - PUPIL_RADIUS_MM) / (IRIS_RADIUS_MM - PUPIL_RADIUS_MM)


def iris_fibres(offsets: np.ndarray) -> np.ndarray:
    """(n,) log brightness, zero on average, at offsets (n, 3) mm from the eye's centre."""
    rows = np.clip(across_iris(np.hypot(offsets[:, 0], offsets[:, 1])), 0, 1) * (_POLAR_GRID[0] - 1)
    columns = np.arctan2(offsets[:, 1], offsets[:, 0]) * _POLAR_GRID[1] / (2 * np.pi)
    return ndimage.map_coordinates(_fibres(), [rows, columns], order=1, mode="grid-wrap")


def veins(offsets: np.ndarray) -> np.ndarray:
    """(n,) from 0 to 1: how much blood shows at offsets (n, 3) mm from the eye's centre."""
    radii = np.maximum(np.hypot(offsets[:, 0], offsets[:, 1]), 1e-6)
    flat = offsets[:, :2] * (GLOBE_RADIUS_MM * np.arctan2(radii, offsets[:, 2]) / radii)[:, None]
    return ndimage.map_coordinates(_veins(), (flat.T[::-1] / _VEIN_MAP_MM + 0.5) * _VEIN_PIXELS, order=1)


@cache
def _fibres() -> np.ndarray:
    random = np.random.default_rng(0)

    def noise(along: float, around: float) -> np.ndarray:
        field = ndimage.gaussian_filter(random.standard_normal(_POLAR_GRID), (along, around), mode="wrap")
        return field / field.std()

    from_collarette = np.linspace(0, 1, _POLAR_GRID[0])[:, None] - COLLARETTE - 0.05 * noise(40, 5)
    crypts = ramp(noise(3, 3.5) - 1.3, 0.7) * np.exp(-(((from_collarette - 0.17) / 0.2) ** 2))
    ridge = np.exp(-((from_collarette / 0.07) ** 2))
    shade = 0.2 * noise(11, 1.2) + 0.2 * noise(9, 3.5) + 0.12 * noise(8, 12) + 0.35 * ridge - 0.65 * crypts
    return shade - shade.mean()


@cache
def _veins() -> np.ndarray:
    """They wander in from the back of the eye, most of them from the corners, and fade before the iris."""
    random = np.random.default_rng(1)
    bearings = np.pi * random.integers(0, 2, _VEINS) + random.normal(0, 0.55, _VEINS)
    bends = np.cumsum(random.normal(0, 0.3, (_VEINS, _VEIN_STEPS)), 1)
    steps = -0.55 * np.exp(1j * (bearings[:, None] + 0.7 * np.sin(2 * bends)))
    paths = (random.uniform(15, 21, _VEINS) * np.exp(1j * bearings))[:, None] + np.cumsum(steps, 1)
    picture = Image.new("L", (_VEIN_PIXELS,) * 2)
    for path, strength in zip(paths, np.sort(random.uniform(0.25, 1, _VEINS)), strict=True):
        pixels = (np.column_stack([path.real, path.imag]) / _VEIN_MAP_MM + 0.5) * _VEIN_PIXELS
        ImageDraw.Draw(picture).line(pixels.ravel().tolist(), int(255 * strength), 1 + int(strength > 0.7))
    sharp = np.asarray(picture, np.float32) / 255
    distances = np.hypot(*(np.indices(sharp.shape) / _VEIN_PIXELS - 0.5)) * _VEIN_MAP_MM
    blood = ndimage.gaussian_filter(sharp, 1.1) + 0.8 * ndimage.gaussian_filter(sharp, 7)
    return np.minimum(blood, 1) * ramp(distances - 9, 6)
