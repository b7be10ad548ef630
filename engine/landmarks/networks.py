"""Runs MediaPipe's networks on square windows of a picture."""

import cmath
import math
import os
import struct
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from ..errors import LikenessError
from ..models.files import ASSETS

NETWORKS = ASSETS / "networks"
_loading = threading.Lock()  # since standard error is swapped meanwhile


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
    def __init__(self, interpreter: Any) -> None:
        self._interpreter, self._running = interpreter, threading.Lock()
        interpreter.allocate_tensors()
        (details,) = interpreter.get_input_details()
        self._input, self.size = details["index"], int(details["shape"][1])
        outputs = sorted(interpreter.get_output_details(), key=lambda output: -np.prod(output["shape"]))
        self._outputs = [output["index"] for output in outputs]

    def run(self, image: Image.Image, window: Window, black: float = 0.0) -> list[np.ndarray]:
        """The outputs, flat and largest first. Pixels are scaled to run from `black` to one."""
        return self.run_on(window.cut(image, self.size), black)

    def run_on(self, picture: Image.Image, black: float = 0.0) -> list[np.ndarray]:
        pixels = np.asarray(picture, np.float32) * ((1 - black) / 255) + black
        with self._running:
            self._interpreter.set_tensor(self._input, pixels[None])
            self._interpreter.invoke()
            return [self._interpreter.get_tensor(index).ravel() for index in self._outputs]


@cache
def load_network(name: str, folder: Path | None = None, layers: tuple[int, ...] = ()) -> Network:
    """With `layers`, the network gives those inner tensors in place of its outputs."""
    try:
        from ai_edge_litert.interpreter import Interpreter
    except (ImportError, OSError) as error:
        if sys.platform == "win32" and not isinstance(error, ModuleNotFoundError):
            # LiteRT needs VCRUNTIME140_THREADS.dll, which Blender's own runtime lacks.
            raise LikenessError(
                "Face detection needs Microsoft's Visual C++ Redistributable; install it from "
                "https://aka.ms/vs/17/release/vc_redist.x64.exe and restart Blender, "
                "or place the landmarks by hand"
            ) from error
        raise LikenessError(
            "Face detection cannot run on this platform; place the landmarks by hand"
        ) from None
    path = (folder or NETWORKS) / f"{name}.tflite"
    try:
        # One thread: Blender does not tolerate lingering ones, and batches use a process for each core.
        with _loading, _without_stderr():
            return Network(Interpreter(model_content=_tapped(path.read_bytes(), layers), num_threads=1))
    except (OSError, ValueError, RuntimeError, struct.error) as error:
        raise LikenessError(
            f"The detector's {path.name} is missing from {path.parent} or damaged; "
            "install Likeness again, or place the landmarks by hand"
        ) from error


def _tapped(content: bytes, layers: tuple[int, ...]) -> bytes:
    """Points the FlatBuffer's list of outputs at a new list; LiteRT's own switch would keep every tensor."""
    if not layers:
        return content

    def follow(place: int) -> int:
        return place + struct.unpack_from("<I", content, place)[0]

    def third_field(table: int) -> int:
        fields = table - struct.unpack_from("<i", content, table)[0]
        return table + struct.unpack_from("<H", content, fields + 8)[0]

    # Model.subgraphs[0].outputs; both are the third field of their table.
    outputs = third_field(follow(follow(third_field(follow(0))) + 4))
    patched = bytearray(content + bytes(-len(content) % 4))
    struct.pack_into("<I", patched, outputs, len(patched) - outputs)
    return bytes(patched) + struct.pack(f"<{len(layers) + 1}i", len(layers), *layers)


@contextmanager
def _without_stderr() -> Iterator[None]:
    """LiteRT announces itself there from native code, and has no switch for that."""
    try:
        kept = os.dup(2)
    except OSError:  # a program with no console
        yield
        return
    try:
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
