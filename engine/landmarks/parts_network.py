"""The network that tells hair, skin, ears and clothes apart. `tools/parts_builder` trains it.

It is a U-Net on the first three stages of a ResNet-18 (He et al. 2016). Beside the picture it reads the
person segmenter's mask, which was trained on many more rooms, and each pixel's place in the window.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image

from ..files.storage import read_archive, write_archive
from ..models.files import ASSETS

PICTURE_PIXELS, CLASSES = 288, 8
_FORMAT, _VERSION, _PATH = "Likeness parts network", 1, ASSETS / "parts.npz"
_MEAN, _SPREAD = (
    np.array([124, 116, 104], np.float32),
    np.array([58, 57, 57], np.float32),
)  # of ImageNet's pixels


class Layers(Protocol):
    """Steps on arrays (batch, rows, columns, channels): numpy's here, and PyTorch's in training."""

    def convolve(self, name: str, kernel: int, depth: int, values: Any, stride: int = 1) -> Any: ...
    def relu(self, values: Any) -> Any: ...
    def pool(self, values: Any) -> Any: ...
    def double(self, values: Any) -> Any: ...


class Outputs(NamedTuple):
    logits: Any  # (batch, side / 2, side / 2, CLASSES)
    ear_offsets: Any  # (batch, side / 4, side / 4, 6): from a cell to its ear's three points, in cells
    features: Any  # (batch, side / 16, side / 16, 256)


def network_inputs(picture: Image.Image, person: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The pixels, and at a quarter of their size the hints: any `person` mask, and the place."""
    cells = PICTURE_PIXELS // 4
    across, down = np.meshgrid(*[np.linspace(-2, 2, cells, dtype=np.float32)] * 2)
    inside = np.zeros_like(down)
    if person is not None:
        inside = 2 * np.asarray(Image.fromarray(person).resize((cells, cells), Image.Resampling.BOX)) - 1
    hints = np.dstack([inside, np.abs(across) - 1, down, np.hypot(across, down) - 1])
    return (np.asarray(picture, np.float32) - _MEAN) / _SPREAD, hints


def run_layers(layers: Layers, pixels: Any, hints: Any) -> Outputs:
    convolve, relu = layers.convolve, layers.relu
    stem = relu(convolve("conv1", 7, 64, pixels, 2))
    values, stages = layers.pool(stem), []
    for stage, depth in enumerate((64, 128, 256), 1):
        for block in range(2):
            name, stride = f"layer{stage}.{block}", 2 if stage > 1 and block == 0 else 1
            change = convolve(
                f"{name}.conv2", 3, depth, relu(convolve(f"{name}.conv1", 3, depth, values, stride))
            )
            values = relu(
                change + (values if stride == 1 else convolve(f"{name}.downsample.0", 1, depth, values, 2))
            )
        stages.append(values)

    def skip(level: int, depth: int) -> Any:
        step = 2**level
        hint = convolve(f"hint_{level}", 1, depth, hints[:, step // 2 :: step, step // 2 :: step])
        return convolve(f"skip_{level}", 1, depth, stages[level]) + hint

    values = relu(skip(2, 96))
    context = relu(convolve("wide", 3, 96, relu(convolve("down", 3, 96, values, 2))))
    values = relu(convolve("decode_2", 3, 96, values + layers.double(context)))
    for level, depth in ((1, 64), (0, 32)):
        raised = layers.double(convolve(f"up_{level}", 1, depth, values))
        values = relu(convolve(f"decode_{level}", 3, depth, relu(raised + skip(level, depth))))
    fine = relu(layers.double(convolve("up_stem", 1, 16, values)) + convolve("skip_stem", 1, 16, stem))
    return Outputs(convolve("logits", 1, CLASSES, fine), 4 * convolve("ears", 1, 6, values), stages[2])


def run_network(picture: Image.Image, person: np.ndarray | None) -> Outputs:
    """On one picture of `PICTURE_PIXELS`; the outputs have no batch axis."""
    outputs = run_layers(_NumpyLayers(), *(array[None] for array in network_inputs(picture, person)))
    return Outputs(*(output[0] for output in outputs))


def save_weights(weights: Mapping[str, np.ndarray]) -> None:
    """For each convolution, (rows · columns · channels + 1, depth): the kernel, and then the bias."""
    write_archive(_PATH, _FORMAT, _VERSION, {}, {name: w.astype(np.float16) for name, w in weights.items()})
    stored_weights.cache_clear()


@cache
def stored_weights() -> dict[str, np.ndarray]:
    return {name: w.astype(np.float32) for name, w in read_archive(_PATH, _FORMAT, _VERSION)[1].items()}


class _NumpyLayers:
    def convolve(self, name: str, kernel: int, depth: int, values: np.ndarray, stride: int = 1) -> np.ndarray:
        weights = stored_weights()[name]
        if kernel > 1:
            values = sliding_window_view(_padded(values, kernel // 2), (1, kernel, kernel, values.shape[3]))
        values = values[:, ::stride, ::stride]
        sums = values.reshape(-1, len(weights) - 1) @ weights[:-1]
        sums += weights[-1]
        return sums.reshape(*values.shape[:3], depth)

    def relu(self, values: np.ndarray) -> np.ndarray:
        return np.maximum(values, 0, out=values)

    def pool(self, values: np.ndarray) -> np.ndarray:
        """The largest of each 3 × 3, at every second pixel, of values that are not negative."""
        padded = _padded(values, 1)
        rows = np.maximum(np.maximum(padded[:, :-2:2], padded[:, 1:-1:2]), padded[:, 2::2])
        return np.maximum(np.maximum(rows[:, :, :-2:2], rows[:, :, 1:-1:2]), rows[:, :, 2::2])

    def double(self, values: np.ndarray) -> np.ndarray:
        """Bilinear, to twice the size."""
        for _ in range(2):
            padded = np.concatenate([values[:, :1], values, values[:, -1:]], 1) / 4
            pairs = np.stack([padded[:, :-2], padded[:, 2:]], 2) + 0.75 * values[:, :, None]
            values = pairs.reshape(len(values), -1, *values.shape[2:]).swapaxes(1, 2)
        return values


def _padded(values: np.ndarray, margin: int) -> np.ndarray:
    return np.pad(values, ((0, 0), (margin, margin), (margin, margin), (0, 0)))
