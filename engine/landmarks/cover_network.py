"""A small U-Net that segments whatever covers a face. `tools/cover_builder` trains it.

It reads the picture together with the mesh network's inner layers, which were trained on many more faces.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image

from ..files.storage import read_archive, write_archive
from .face_mesh import MESH_NETWORK
from .networks import BUNDLED, NETWORKS, Detector

PICTURE_PIXELS, CELLS = 192, 48  # the side of the input, and of the output
_FORMAT, _VERSION, _PATH = "Likeness cover network", 1, NETWORKS.parent / "covers.npz"
# The mesh network's last tensor at each of three resolutions, with its shape.
_MESH_LAYERS = {"p_re_lu_9": (24, 24, 64), "p_re_lu_12": (12, 12, 128), "p_re_lu_15": (6, 6, 128)}

# Applies the convolution of this name, kernel size and output depth to (batch, rows, columns, channels).
Convolve = Callable[[str, int, int, Any], Any]


def network_inputs(picture: Image.Image, detector: Detector = BUNDLED) -> list[np.ndarray]:
    """From the mesh network's window: the picture at half size, then that network's inner layers."""
    layers = detector.network(MESH_NETWORK, tuple(_MESH_LAYERS)).run_on(picture)
    pixels = np.asarray(picture.reduce(2), np.float32) / 128 - 1
    return [pixels, *map(np.reshape, layers, _MESH_LAYERS.values())]


def cover_logits(convolve: Convolve, inputs: Sequence[Any]) -> Any:
    """(batch, CELLS, CELLS) log odds of a cover. Runs on numpy's arrays here and on PyTorch's in training."""
    pixels, *mesh_layers = inputs
    levels = [_relu(convolve("pixels", 3, 16, _space_to_depth(pixels)))]
    for level, (depth, mesh) in enumerate(zip((32, 48, 64), mesh_layers, strict=True)):
        own = convolve(f"down_{level}", 1, depth, _space_to_depth(levels[-1]))
        joined = _relu(own + convolve(f"mesh_{level}", 1, depth, mesh))
        levels.append(_relu(convolve(f"encode_{level}", 3, depth, joined)))
    features = levels.pop()
    whole_face = convolve("context", 1, 64, features.mean((1, 2))[:, None, None])
    features = _relu(features + convolve("middle", 3, 64, features) + whole_face)
    for level, (kernel, depth) in enumerate(((3, 48), (3, 24), (1, 8))):
        skipped = levels.pop()
        raised = _depth_to_space(convolve(f"up_{level}", 1, 4 * skipped.shape[3], features))
        features = _relu(convolve(f"decode_{level}", kernel, depth, _relu(skipped + raised)))
    return convolve("logits", 1, 1, features)[..., 0]


def cover_probabilities(picture: Image.Image, detector: Detector = BUNDLED) -> np.ndarray:
    """(CELLS, CELLS) for a face in the mesh network's window. Meaningless outside the face."""
    logits = cover_logits(_convolve, [array[None] for array in network_inputs(picture, detector)])[0]
    return 0.5 + 0.5 * np.tanh(logits / 2)


def save_weights(weights: Mapping[str, np.ndarray]) -> None:
    """For each convolution, (rows · columns · channels + 1, depth): the kernel, and then the bias."""
    write_archive(_PATH, _FORMAT, _VERSION, {}, {name: w.astype(np.float16) for name, w in weights.items()})
    _weights.cache_clear()


@cache
def _weights() -> dict[str, np.ndarray]:
    return {name: w.astype(np.float32) for name, w in read_archive(_PATH, _FORMAT, _VERSION)[1].items()}


def _convolve(name: str, kernel: int, depth: int, values: np.ndarray) -> np.ndarray:
    weights, shape = _weights()[name], values.shape[:3]
    if kernel > 1:
        padded = np.pad(values, ((0, 0), (kernel // 2,) * 2, (kernel // 2,) * 2, (0, 0)))
        values = sliding_window_view(padded, (1, kernel, kernel, values.shape[3]))
    return (values.reshape(-1, len(weights) - 1) @ weights[:-1] + weights[-1]).reshape(*shape, depth)


def _relu(values: Any) -> Any:
    return values.clip(0)


def _space_to_depth(values: Any) -> Any:
    batch, side, _, depth = values.shape
    blocks = values.reshape(batch, side // 2, 2, side // 2, 2 * depth).swapaxes(2, 3)
    return blocks.reshape(batch, side // 2, side // 2, 4 * depth)


def _depth_to_space(values: Any) -> Any:
    batch, side, _, depth = values.shape
    blocks = values.reshape(batch, side, side, 2, depth // 2).swapaxes(2, 3)
    return blocks.reshape(batch, 2 * side, 2 * side, depth // 4)
