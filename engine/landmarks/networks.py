"""Runs networks on square windows of a picture, with OpenCV."""

import cmath
import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from ..errors import LikenessError
from ..models.files import ASSETS
from ..opencv import cv2

NETWORKS = ASSETS / "networks"
FAR_FACES = "face_detection_full_range_dense"
# The side in pixels of each of MediaPipe's inputs.
INPUT_SIZES = {
    FAR_FACES: 192,
    "face_detection_short_range": 128,
    "face_landmark": 192,
    "iris_landmark": 64,
    "selfie_segmentation": 256,
}


class Window(NamedTuple):
    """A turned square. Points are complex: x + iy in pixels."""

    centre: complex
    side: float
    angle: float = 0.0  # radians from the picture's x axis to the window's, clockwise as seen
    mirrored: bool = False

    def to_picture(self, points: np.ndarray) -> np.ndarray:
        """Complex pixels of the picture, from (n, 2) fractions of the window."""
        offsets = (points[..., 0] - 0.5) * (-1 if self.mirrored else 1) + 1j * (points[..., 1] - 0.5)
        return self.centre + offsets * cmath.rect(self.side, self.angle)

    def from_picture(self, points: np.ndarray) -> np.ndarray:
        offsets = (points - self.centre) / cmath.rect(self.side, self.angle)
        return np.stack([offsets.real * (-1 if self.mirrored else 1), offsets.imag], -1) + 0.5

    def cut(self, image: Image.Image, size: int) -> Image.Image:
        """The window's content at `size` pixels square; black where it reaches past the picture."""
        corner, right, down = self.to_picture(np.array([[0, 0], [1, 0], [0, 1]]))
        across, along = (right - corner) / size, (down - corner) / size
        shrink = int(self.side / size)
        if shrink > 1:  # sampling alone would skip pixels
            reach = self.side / 2 * (abs(math.cos(self.angle)) + abs(math.sin(self.angle))) + shrink
            middle = np.array([self.centre.real, self.centre.imag])
            left, top = np.clip(middle - reach, 0, np.subtract(image.size, 1)).astype(int).tolist()
            end = np.clip(middle + reach, (left + 1, top + 1), image.size).astype(int).tolist()
            image = image.reduce(shrink, (left, top, *end))
            corner, across, along = (corner - complex(left, top)) / shrink, across / shrink, along / shrink
        matrix = (across.real, along.real, corner.real, across.imag, along.imag, corner.imag)
        return image.transform((size, size), Image.Transform.AFFINE, matrix, Image.Resampling.BILINEAR)


class Network:
    """One of MediaPipe's networks. With `layers`, it gives those inner tensors in place of its outputs."""

    def __init__(self, weights: np.ndarray, size: int, layers: tuple[str, ...] = ()) -> None:
        self._net, self._running = cv2.dnn.readNetFromTFLite(weights), threading.Lock()
        self._layers, self.size = layers, size
        self._outputs = layers or self._net.getUnconnectedOutLayersNames()

    def run(self, image: Image.Image, window: Window, black: float = 0.0) -> list[np.ndarray]:
        """Return the outputs for a window, flat and largest first. Pixels are scaled from `black` to one."""
        return self.run_on(window.cut(image, self.size), black)

    def run_on(self, picture: Image.Image, black: float = 0.0) -> list[np.ndarray]:
        """Like `run`, on a picture of the network's size. Inner tensors come in the order asked for."""
        return [output[0] for output in self.run_on_all([picture], black)]

    def run_on_all(self, pictures: Sequence[Image.Image], black: float = 0.0) -> list[np.ndarray]:
        """Like `run_on`, with a row for each picture. The network is quickest when their count stays."""
        pixels = np.array([cv2.split(np.asarray(picture)) for picture in pictures]).astype(np.float32)
        pixels *= (1 - black) / 255
        pixels += black
        with self._running:
            self._net.setInput(pixels)
            outputs = (
                one.transpose(0, 2, 3, 1) if one.ndim == 4 else one
                for one in self._net.forward(self._outputs)
            )
            rows = [one.flatten().reshape(len(pictures), -1) for one in outputs]
        return rows if self._layers else sorted(rows, key=np.size, reverse=True)


@dataclass(frozen=True)
class Detector:
    """The networks that find faces and people, each loaded on first use."""

    folder: Path | None = None  # with other copies of MediaPipe's weights than the bundled ones

    def network(self, name: str, layers: tuple[str, ...] = ()) -> Network:
        return _load(self.folder or NETWORKS, name, layers)


BUNDLED = Detector()


@cache
def _load(folder: Path, name: str, layers: tuple[str, ...]) -> Network:
    path = folder / f"{name}.tflite"
    if name == FAR_FACES and not path.exists():  # MediaPipe's own copy is sparse, which OpenCV cannot read
        path = NETWORKS / path.name
    try:
        # From memory, since OpenCV cannot open every path on Windows.
        return Network(np.fromfile(path, np.uint8), INPUT_SIZES[name], layers)
    except (OSError, cv2.error) as error:
        raise LikenessError(
            f"The detector's {path.name} is missing from {path.parent} or damaged; "
            "install Likeness again, or place the landmarks by hand"
        ) from error


def forget_networks() -> None:
    """Free their memory. They are loaded again when next used."""
    _load.cache_clear()
