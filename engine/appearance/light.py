"""The light and the camera's colour response in one photo, and the colours they give a surface.

This is the model of Blanz and Vetter 1999: ambient and directed light, a highlight, cast shadows, and colour
gain, offset and contrast. Real rooms are not evenly bright, so the ambient part varies with the normal too,
and skin mirrors the room where it is seen at a grazing angle, which gives a pale rim.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

LUMINANCE = np.array([0.2126, 0.7152, 0.0722])
# Columns: brighter, warmer, greener.
OPPONENTS = np.array([[1.0, 1.0, -0.5], [1.0, 0.0, 0.5], [1.0, -1.0, -0.5]])

# Where each quantity is among the parameters.
GAIN, TINT, DIRECTION, HARMONICS = slice(0, 3), slice(3, 5), slice(5, 7), slice(15, 23)
SHARE, HIGHLIGHT, SHININESS, SHADOW, OCCLUSION, CONTRAST, OFFSET, RIM = range(7, 15)
USUAL = np.array([0, 0, 0, 0, 0, 0, 0.35, 0.3, -3.2, 3.2, 0.7, 0.8, 1, 0, -3, *[0] * 8], float)
SPREAD = np.array(
    [0.2, 0.07, 0.025, 0.08, 0.03, 0.8, 0.6, 1.2, 0.5, 0.4, 0.3, 0.3, 0.03, 0.003, 1, *[0.1] * 8]
)
LIMITS = np.array([USUAL - 12 * SPREAD, USUAL + 12 * SPREAD])
LIMITS[:, [SHARE, SHADOW, OCCLUSION, CONTRAST, OFFSET]] = (-4, 0, 0, 0, -0.004), (4, 1, 2, 1.3, 0.05)
LIMITS[:, [HIGHLIGHT, SHININESS, RIM]] = (-8, 2.3, -8), (-1.5, 5, -0.5)

FULL_DELIGHT = 0.8  # from this share of shading removed, casts, highlights and exposure are corrected in full
_CLEAR_EXPOSURE = 0.4  # in log brightness; half of an exposure this far off is removed
_WRAP = 0.12  # lamps have a size and skin scatters, so light reaches a little past the edge


class Surface(NamedTuple):
    """Points to shade."""

    normals: np.ndarray  # (n, 3), in camera space
    openness: np.ndarray  # (n,): the share of ambient light that arrives
    lit: np.ndarray  # (n,): 0 in a cast shadow


class Slopes(NamedTuple):
    """Derivatives of colours (n, 3)."""

    log_albedo: np.ndarray  # (n, 3, 3)
    normal: np.ndarray  # (n, 3, 3)
    light: np.ndarray  # (n, 3, parameters)


@dataclass(frozen=True, eq=False)
class Light:
    parameters: np.ndarray = field(default_factory=USUAL.copy)

    @property
    def direction(self) -> np.ndarray:
        """Towards the lamp, in camera space."""
        yaw, pitch = self.parameters[DIRECTION]
        return np.array([np.sin(yaw) * np.cos(pitch), np.sin(pitch), np.cos(yaw) * np.cos(pitch)])

    @property
    def gain(self) -> np.ndarray:
        return np.exp(OPPONENTS @ self.parameters[GAIN])

    @property
    def is_grey(self) -> bool:
        """Whether the photo has no colour."""
        return bool(self.parameters[CONTRAST] < 0.01)

    @property
    def ambient(self) -> float:
        return float(1 / (1 + np.exp(self.parameters[SHARE])))

    @property
    def directed(self) -> np.ndarray:
        """Linear RGB: the brightness of a white surface that faces the lamp, before the gain."""
        return (1 - self.ambient) * np.exp(OPPONENTS[:, 1:] @ self.parameters[TINT])

    @property
    def response(self) -> np.ndarray:
        """(3, 3): colour contrast, and then gain."""
        contrast = self.parameters[CONTRAST]
        return self.gain[:, None] * (contrast * np.eye(3) + (1 - contrast) * LUMINANCE)


@dataclass(frozen=True, eq=False)
class Appearance:
    colour: np.ndarray  # the colour model's coefficients
    lights: tuple[Light, ...]  # one for each photo


def kept_gain(lights: Sequence[Light], delight: float) -> np.ndarray:
    """Return the factors (3,) of the photos' gain that stay in the skin.

    All of its hue stays, since the photos are balanced. So does a slight exposure, which is as likely the
    person's own tone.
    """
    gain = np.mean([light.parameters[GAIN] for light in lights], 0)
    gain[0] *= 1 - delight * gain[0] ** 2 / (gain[0] ** 2 + _CLEAR_EXPOSURE**2)
    return np.exp(OPPONENTS @ gain)


class Shading:
    """A light on a surface. Albedo × `diffuse` + `gloss` leaves the surface."""

    def __init__(self, light: Light, surface: Surface) -> None:
        self._light, self._surface = light, surface
        values, normals = light.parameters, surface.normals
        self._sky = light.ambient * np.exp(
            _harmonics(normals) @ values[HARMONICS] + values[OCCLUSION] * np.log(surface.openness)
        )
        self._cosine = normals @ light.direction
        self._root = np.hypot(self._cosine, _WRAP)
        self._facing = (self._cosine + self._root) / 2
        self._unshadowed = 1 - values[SHADOW] * (1 - surface.lit)
        self._halfway = light.direction + np.array([0, 0, 1])
        self._halfway_length = max(float(np.linalg.norm(self._halfway)), 1e-6)
        self._halfway /= self._halfway_length
        self._off_peak = normals @ self._halfway - 1
        self._lobe = np.exp(values[HIGHLIGHT] + np.exp(values[SHININESS]) * self._off_peak)
        self.diffuse = self._sky[:, None] + np.outer(self._unshadowed * self._facing, light.directed)
        self._highlight = np.outer(self._unshadowed * self._lobe, light.directed)
        self._grazing = 1 - np.maximum(normals[:, 2], 0)
        self._rim = np.exp(values[RIM]) * self._grazing**2 * surface.openness
        self.gloss = self._highlight + self._rim[:, None]

    def colours(self, albedo: np.ndarray) -> np.ndarray:
        """Linear RGB (n, 3), as the photo would record it."""
        return (albedo * self.diffuse + self.gloss) @ self._light.response.T + self._light.parameters[OFFSET]

    def slopes(self, albedo: np.ndarray) -> Slopes:
        light, values, normals = self._light, self._light.parameters, self._surface.normals
        ambient = albedo * self._sky[:, None]
        unshadowed = (albedo * self._facing[:, None] + self._lobe[:, None]) * light.directed
        directed = unshadowed * self._unshadowed[:, None]
        by_cosine = albedo * np.outer(self._unshadowed * self._facing / self._root, light.directed)
        by_peak = self._highlight * np.exp(values[SHININESS])

        yaw, pitch = values[DIRECTION]
        turns = np.array(
            [
                [np.cos(yaw) * np.cos(pitch), -np.sin(yaw) * np.sin(pitch)],
                [0, np.cos(pitch)],
                [-np.sin(yaw) * np.cos(pitch), -np.cos(yaw) * np.sin(pitch)],
            ]
        )
        halfway_turns = (turns - np.outer(self._halfway, self._halfway @ turns)) / self._halfway_length
        by_light = np.zeros((len(albedo), 3, len(values)))
        by_light[:, :, TINT] = directed[:, :, None] * OPPONENTS[:, 1:]
        by_light[:, :, DIRECTION] = _outer(by_cosine, normals @ turns) + _outer(
            by_peak, normals @ halfway_turns
        )
        by_light[:, :, SHARE] = directed * light.ambient - ambient * (1 - light.ambient)
        by_light[:, :, HIGHLIGHT] = self._highlight
        by_light[:, :, RIM] = self._rim[:, None]
        by_light[:, :, SHININESS] = by_peak * self._off_peak[:, None]
        by_light[:, :, SHADOW] = unshadowed * (self._surface.lit - 1)[:, None]
        by_light[:, :, OCCLUSION] = ambient * np.log(self._surface.openness)[:, None]
        by_light[:, :, HARMONICS] = _outer(ambient, _harmonics(normals))
        by_light = light.response @ by_light
        leaving = ambient + directed + self._rim[:, None]
        by_light[:, :, GAIN] = (leaving @ light.response.T)[:, :, None] * OPPONENTS
        by_light[:, :, CONTRAST] = (leaving - (leaving @ LUMINANCE)[:, None]) * light.gain
        by_light[:, :, OFFSET] = 1

        by_normal = by_cosine[:, :, None] * light.direction + by_peak[:, :, None] * self._halfway
        by_normal += _outer(ambient, _harmonics_gradient(normals, values[HARMONICS]))
        by_normal[:, :, 2] -= (2 * np.exp(values[RIM]) * self._grazing * self._surface.openness)[:, None]
        return Slopes(light.response * (albedo * self.diffuse)[:, None], light.response @ by_normal, by_light)


def _outer(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[:, :, None] * second[:, None]


def _harmonics(normals: np.ndarray) -> np.ndarray:
    """The first two orders, each about zero over the part of a face that a camera sees."""
    x, y, z = normals.T
    return np.column_stack([x, y, z - 0.8, x * y, x * z, y * z, x * x - y * y, z * z - 0.67])


def _harmonics_gradient(normals: np.ndarray, weights: np.ndarray) -> np.ndarray:
    xy, xz, yz, difference, zz = weights[3:]
    return weights[:3] + normals @ np.array(
        [[2 * difference, xy, xz], [xy, -2 * difference, yz], [xz, yz, 2 * zz]]
    )
