"""A face in the mesh network's window, and brushes to draw on it. Points are complex: x + iy in pixels."""

from collections.abc import Iterable

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from ...engine.landmarks.cover_network import PICTURE_PIXELS as SIZE
from ...engine.landmarks.face_mesh import LEFT_LIDS, RIGHT_LIDS
from ...engine.landmarks.networks import Window
from ...engine.landmarks.visibility import PARTS

# Points of the face mesh.
OUTER_LIPS = [61, 185, 40, 39, 37, 0, 267, 269, 270, 409, 291, 375, 321, 405, 314, 17, 84, 181, 91, 146]
INNER_LIPS = [78, 191, 80, 81, 82, 13, 312, 311, 310, 415, 308, 324, 318, 402, 317, 14, 87, 178, 88, 95]
JAW = [234, 93, 132, 58, 172, 136, 150, 149, 176, 148, 152, 377, 400, 378, 379, 365, 397, 288, 361, 323, 454]
EYES = tuple(lids[:9] + lids[:8:-1] for lids in (RIGHT_LIDS, LEFT_LIDS))
NOSE_BASE, NOSE_ROOT, NOSE_RIDGE, LIPS_MIDDLE, CHIN, FOREHEAD_TOP = 2, 168, 195, 13, 152, 10
GRID = (np.arange(SIZE) + 1j * np.arange(SIZE)[:, None]).astype(np.complex64)


class Canvas:
    def __init__(self, picture: Image.Image, points: np.ndarray, random: np.random.Generator) -> None:
        self.picture, self.pixels = picture, planar(picture)
        self.points, self.random = points, random
        self.cover = np.zeros((SIZE, SIZE), np.float32)  # the label

    def chance(self, probability: float) -> bool:
        return bool(self.random.random() < probability)

    def scatter(self, spread: float, count: int = 1) -> np.ndarray:
        return self.random.normal(0, spread, (count, 2)) @ np.array([1, 1j])

    def skin_colour(self) -> np.ndarray:
        spots = self.points[PARTS["nose"][:5] + PARTS["left cheek"][:2] + PARTS["right cheek"][:2]]
        rows, columns = np.clip([spots.imag, spots.real], 0, SIZE - 1).astype(int)
        return np.median(self.pixels[rows, columns], 0)

    def skin(self) -> np.ndarray:
        """(SIZE, SIZE, 3): the face's own colour, plain or with the look of a magnified piece of it."""
        colour = self.skin_colour() * np.exp(self.random.normal(0, 0.13) + self.random.normal(0, 0.03, 3))
        if self.chance(0.5):
            return filled(colour)
        centre = complex(self.points[self.random.choice([151, 50, 280, 205, 425, 199])])
        piece = Window(centre, self.random.uniform(14, 34), self.random.uniform(0, 7))
        pixels = planar(piece.cut(self.picture, SIZE)) + 0.02
        return pixels * (colour / pixels[::8, ::8].mean((0, 1))).astype(np.float32)

    def noise(self, across: int, down: int | None = None) -> np.ndarray:
        """A smooth field of about unit spread, with this many cells."""
        cells = self.random.standard_normal((down or across, across), np.float32)
        return np.asarray(Image.fromarray(cells).resize((SIZE, SIZE), Image.Resampling.BICUBIC))

    def ramp(self) -> np.ndarray:
        """From about −1 to 1 across the face, in any direction."""
        turn = np.complex64(np.exp(2j * np.pi * self.random.random()))
        return ((GRID - SIZE / 2 * (1 + 1j)) * turn).real / (SIZE / 3)

    def paint(self, colour: np.ndarray | float, alpha: np.ndarray) -> None:
        change = self.pixels - np.asarray(colour, np.float32)
        change *= alpha[..., None]
        self.pixels -= change

    def tint(self, factor: np.ndarray | float, alpha: np.ndarray) -> None:
        self.paint(self.pixels * np.asarray(factor, np.float32), alpha)

    def put(self, colour: np.ndarray | float, alpha: np.ndarray, opacity: float = 1.0) -> None:
        """Paint a cover, sometimes with a shadow, and label it."""
        if self.chance(0.6):
            shadow = np.roll(
                blurred(alpha, self.random.uniform(1, 5)), self.random.integers(-2, 6, 2), (0, 1)
            )
            self.tint(self.random.uniform(0.45, 1), shadow)
        self.paint(colour, alpha * opacity)
        self.cover = np.maximum(self.cover, alpha)


def planar(image: Image.Image) -> np.ndarray:
    """(SIZE, SIZE, 3) from 0 to 1, stored a channel at a time: numpy is slow over a short last axis."""
    return np.moveaxis(np.array([np.asarray(band) for band in image.split()]) / np.float32(255), 0, 2)


def filled(colour: np.ndarray) -> np.ndarray:
    return np.moveaxis(np.repeat(colour.astype(np.float32), SIZE * SIZE).reshape(3, SIZE, SIZE), 0, 2)


def shape(
    polygons: Iterable[np.ndarray] = (), lines: Iterable[np.ndarray] = (), width: float = 1.0
) -> np.ndarray:
    """(SIZE, SIZE) antialiased coverage of polygons, and of lines with round ends."""
    image = Image.new("L", (2 * SIZE, 2 * SIZE))
    draw = ImageDraw.Draw(image)
    for polygon in polygons:
        draw.polygon(_doubled(polygon), 255)
    for line in lines:
        draw.line(_doubled(line), 255, max(round(2 * width), 1))
        for joint in line if width > 4 else ():
            draw.circle(_doubled(np.array([joint])), width, 255)
    return np.asarray(image.reduce(2)) / np.float32(255)


def oval(
    centre: complex, across: float, down: float, squareness: float = 1.0, turn: float = 0.0
) -> np.ndarray:
    """A closed superellipse: an ellipse at `squareness` 1, a rectangle near 0."""
    around = np.linspace(0, 2 * np.pi, 33)
    x, y = (np.sign(wave) * np.abs(wave) ** squareness for wave in (np.cos(around), np.sin(around)))
    return centre + (across * x + 1j * down * y) * np.exp(1j * turn)


def blurred(alpha: np.ndarray, radius: float) -> np.ndarray:
    box = ImageFilter.BoxBlur(1.2 * float(radius))
    image = Image.fromarray((alpha * 255).astype(np.uint8)).filter(box).filter(box)
    return np.asarray(image) / np.float32(255)


def _doubled(points: np.ndarray) -> list[float]:
    return (2 * np.column_stack([points.real, points.imag])).ravel().tolist()
