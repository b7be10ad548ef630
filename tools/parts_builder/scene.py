"""A cut-out sitter in the network's window, and brushes for it. Points are complex: x + iy in pixels."""

from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from ...engine.geometry.camera import Camera
from ...engine.landmarks.networks import Window
from ...engine.landmarks.parts import BACKGROUND, CLOTHES, EAR, FACE, HAIR, NECK, WINDOW_MM
from ...engine.landmarks.parts_network import CLASSES
from ...engine.landmarks.parts_network import PICTURE_PIXELS as SIZE

MM = SIZE / WINDOW_MM  # pixels
COLUMNS, ROWS = np.meshgrid(*[np.arange(SIZE, dtype=np.float32)] * 2)


class CutOut(NamedTuple):
    name: str
    view: str
    layers: np.ndarray  # see `labels.cut_out`
    camera: Camera
    ear_points: np.ndarray  # see `labels.EarLabels`

    def seen_through(self, window: Window, groups: int = 3) -> np.ndarray:
        """(4 · groups, SIZE, SIZE) from 0 to 1."""
        planes: list[Image.Image] = []
        for group in range(groups):  # Pillow warps the four planes of CMYK alike, and those of RGBA not
            stored = np.ascontiguousarray(self.layers[..., 4 * group : 4 * group + 4])
            height, width = stored.shape[:2]
            planes += window.cut(Image.frombytes("CMYK", (width, height), stored.tobytes()), SIZE).split()
        return np.array(planes) * np.float32(1 / 255)


class Scene:
    """Planes come first: numpy is slow over a short last axis."""

    def __init__(self, cut_out: CutOut, window: Window, random: np.random.Generator) -> None:
        self.cut_out, self.window, self.random = cut_out, window, random
        planes = cut_out.seen_through(window)
        self.colour = planes[:3]  # premultiplied, until a backdrop is put behind it
        self.shares = np.zeros((CLASSES, SIZE, SIZE), np.float32)  # the label
        self.shares[[HAIR, FACE, EAR, NECK]] = planes[4:8]
        self.shares[BACKGROUND], self.shares[CLOTHES] = (
            1 - planes[3],
            (planes[3] - planes[4:8].sum(0)).clip(0),
        )
        self.head, self.light, self.beard, self.lips = planes[8:]
        position = cut_out.camera.position
        self.turn = float(-position[0] / np.linalg.norm(position)) * (
            -1 if window.mirrored else 1
        )  # +1 faces right

    def chance(self, probability: float) -> bool:
        return bool(self.random.random() < probability)

    def place(self, x: float, y: float, z: float) -> complex:
        """Where a point of head space falls."""
        pixel = self.cut_out.camera.project(np.array([[x, y, z]])) @ (1, 1j)
        return complex(*(self.window.from_picture(pixel)[0] * SIZE))

    def noise(self, across: int, down: int | None = None) -> np.ndarray:
        """A smooth field of about unit spread, with this many cells."""
        cells = self.random.standard_normal((down or across, across), np.float32)
        return np.asarray(Image.fromarray(cells).resize((SIZE, SIZE), Image.Resampling.BICUBIC))

    def mean_colour(self, weights: np.ndarray) -> np.ndarray:
        """(3, 1, 1)."""
        sure = weights[::2, ::2] ** 3
        return (np.tensordot(self.colour[:, ::2, ::2], sure, 2) / (sure.sum() + 1e-3))[:, None, None]

    def recolour(self, share: np.ndarray, colour: np.ndarray) -> None:
        """Give this share of each pixel a colour (3, SIZE, SIZE) that is not premultiplied."""
        self.colour += share * (colour - self.colour / np.maximum(1 - self.shares[BACKGROUND], 0.02))

    def put(self, part: int, colour: np.ndarray | float, alpha: np.ndarray, shadow: float = 0.0) -> None:
        """Paint something in front, and label it."""
        if shadow:
            self.colour *= 1 - shadow * np.roll(blurred(alpha, 2.5), 3, 0)
        self.colour += alpha * (colour - self.colour)
        self.shares *= 1 - alpha
        self.shares[part] += alpha

    def erase_hair(self, where: np.ndarray | float) -> None:
        gone = self.shares[HAIR] * where
        self.recolour(gone, np.zeros((3, 1, 1), np.float32))
        self.shares[HAIR] -= gone
        self.shares[BACKGROUND] += gone


def filled(*polygons: np.ndarray) -> np.ndarray:
    """(SIZE, SIZE) antialiased coverage."""
    image = Image.new("L", (2 * SIZE, 2 * SIZE))
    for corners in polygons:
        ImageDraw.Draw(image).polygon(
            (2 * np.column_stack([corners.real, corners.imag])).ravel().tolist(), 255
        )
    return np.asarray(image.reduce(2)) / np.float32(255)


def blurred(alpha: np.ndarray, radius: float) -> np.ndarray:
    image = Image.fromarray((alpha.clip(0, 1) * 255).astype(np.uint8)).filter(
        ImageFilter.GaussianBlur(float(radius))
    )
    return np.asarray(image) / np.float32(255)
