"""A labelled portrait in the reader's view, and brushes for it.

Points are complex: x + iy in millimetres of the window. Pictures are (SIDE, SIDE, 3) from 0 to 1.
"""

from collections.abc import Iterable
from typing import NamedTuple

import cv2
import numpy as np

from ...engine.geometry.transforms import unit
from ...engine.landmarks import fovea
from ...engine.landmarks.detection import MESH_POINTS
from ...engine.landmarks.networks import Window
from ...engine.landmarks.reader import VIEW_PIXELS as SIDE
from ...engine.landmarks.reader import Part
from ...engine.landmarks.tables import detector_tables
from . import shapes
from .labels import Labels
from .portraits import SIZE, Portrait, turn_of
from .sources import Source

_PLACES = np.dstack(np.meshgrid(*[fovea.to_window(fovea.centres(SIDE))] * 2))
X, Y = (SIZE * _PLACES[..., axis].astype(np.float32) for axis in range(2))
UNKNOWN = 255  # in place of a part


class Sitter(NamedTuple):
    source: Source
    portrait: Portrait
    labels: Labels


class Scene:
    def __init__(self, sitter: Sitter, window: Window, random: np.random.Generator) -> None:
        """`window` is the part of the portrait that is seen."""
        self.source, self.window, self.random = sitter.source, window, random
        spots = window.to_picture(_PLACES) - (0.5 + 0.5j)
        self._maps = spots.real.astype(np.float32), spots.imag.astype(np.float32)
        self.pixels = self.seen(sitter.portrait.picture)
        self.person, self.matte = self.seen(sitter.labels.person), self.seen(sitter.labels.matte)
        self.within = self.seen(255 * sitter.portrait.within.view(np.uint8)) > 0.99
        self.parts: np.ndarray
        self.doubts: np.ndarray
        self.parts, self.doubts = (
            cv2.remap(one, *self._maps, cv2.INTER_NEAREST)
            for one in (sitter.labels.parts, sitter.labels.doubts)
        )
        self.frame = np.zeros((SIDE, SIDE), np.float32)  # how much of each pixel a spectacle frame covers
        self.tags = set(sitter.source.tags)
        mesh = sitter.portrait.mesh[:MESH_POINTS]
        mesh = mesh[detector_tables().twins[:MESH_POINTS]] if window.mirrored else mesh
        flat = window.from_picture(mesh[:, :2] @ (1, 1j))
        self.mesh = SIZE * np.column_stack([flat, mesh[:, 2] / window.side])
        self.points, self.turn = self.mesh[:, :2] @ (1, 1j), turn_of(self.mesh)

    def seen(self, planes: np.ndarray) -> np.ndarray:
        """Return a map of the portrait, in bytes, as it lies in the scene, from 0 to 1."""
        return cv2.remap(planes, *self._maps, cv2.INTER_LINEAR) * np.float32(1 / 255)

    def chance(self, probability: float) -> bool:
        return bool(self.random.random() < probability)

    def scatter(self, spread: float, count: int = 1) -> np.ndarray:
        return self.random.normal(0, spread, (count, 2)) @ np.array([1, 1j])

    def place(
        self, across: np.ndarray | float, down: np.ndarray | float, back: np.ndarray | float
    ) -> np.ndarray:
        """Return where points fall that are given in the head's axes, in mm from the root of the nose."""
        right = unit(self.mesh[263] - self.mesh[33] + self.mesh[454] - self.mesh[234])
        below = self.mesh[shapes.CHIN] - self.mesh[shapes.FOREHEAD_TOP]
        below = unit(below - (below @ right) * right)
        axes = np.array([right, below, np.cross(right, below)])[:, :2] @ (1, 1j)
        return self.points[shapes.NOSE_ROOT] + across * axes[0] + down * axes[1] + back * axes[2]

    def noise(self, across: int, down: int | None = None) -> np.ndarray:
        """Return a smooth field of about unit spread, with this many cells."""
        cells = self.random.standard_normal((down or across, across), np.float32)
        return cv2.resize(cells, (SIDE, SIDE), interpolation=cv2.INTER_CUBIC)

    def slope(self) -> np.ndarray:
        """Return a field that runs from about −1 to 1 across the head, in any direction."""
        angle = self.random.uniform(0, 2 * np.pi)
        return (X - SIZE / 2) * np.float32(np.cos(angle) / 90) + (Y - SIZE / 2) * np.float32(
            np.sin(angle) / 90
        )

    def share(self, *parts: Part) -> np.ndarray:
        """Return how much of each pixel shows these parts."""
        table = np.zeros(256, np.float32)
        table[list(parts)] = 1
        return shapes.blurred(cv2.LUT(self.parts, table), 0.7)

    def mean_colour(self, part: Part) -> np.ndarray:
        chosen = self.pixels[::3, ::3][self.parts[::3, ::3] == part]
        return chosen.mean(0) if len(chosen) else np.full(3, 0.3, np.float32)

    def paint(self, colour: np.ndarray | float, alpha: np.ndarray) -> None:
        """Paint a colour (3,) or a picture over the pixels."""
        rows = np.flatnonzero(alpha.any(1))
        if len(rows):
            band = slice(rows[0], rows[-1] + 1)
            paint = np.asarray(colour, np.float32)
            paint = paint[band] if paint.ndim == 3 else paint
            self.pixels[band] += tripled(alpha[band]) * (paint - self.pixels[band])

    def tint(self, factor: np.ndarray | float, alpha: np.ndarray) -> None:
        self.paint(self.pixels * np.asarray(factor, np.float32), alpha)

    def put(self, part: Part, colour: np.ndarray | float, alpha: np.ndarray, shadow: float = 0.0) -> None:
        """Paint something in front, with its shadow, and label it."""
        if shadow:
            cast = shapes.blurred(alpha, self.random.uniform(1.5, 6))
            self.paint(0.0, shadow * np.roll(cast, self.random.integers((0, -3), (7, 4)), (0, 1)))
        self.paint(colour, alpha)
        hidden = alpha > 0.5
        self.parts[hidden], self.doubts[hidden], self.frame[hidden] = part, 0, 0


def tripled(plane: np.ndarray) -> np.ndarray:
    """Return (rows, columns, 3). numpy is slow to broadcast over a short last axis."""
    return cv2.cvtColor(np.asarray(plane, np.float32), cv2.COLOR_GRAY2RGB)


def shape(
    polygons: Iterable[np.ndarray] = (), lines: Iterable[np.ndarray] = (), width: float = 1.0
) -> np.ndarray:
    """Return the coverage (SIDE, SIDE) of polygons, and of lines of this width in pixels."""
    return shapes.drawn(SIDE, map(_in_view, polygons), map(_in_view, lines), width)


def _in_view(points: np.ndarray) -> np.ndarray:
    return SIDE * (fovea.to_view(points.real / SIZE) + 1j * fovea.to_view(points.imag / SIZE))
