"""DINOv2-small (Oquab et al. 2023). Whole, it teaches the labels; its first blocks are the reader's trunk."""

from collections.abc import Sequence
from functools import cache

import cv2
import numpy as np
import torch
from huggingface_hub import hf_hub_download
from safetensors.torch import load_file
from torch.nn import functional

_NAME, _REVISION = "facebook/dinov2-small", "ed25f3a31f01632728cabb09d1542f84ab7b0056"
PATCH, DEPTH, HEADS, BLOCKS = 14, 384, 6, 12
MEAN, SPREAD = (
    np.array([123.7, 116.3, 103.5], np.float32),
    np.array([58.4, 57.1, 57.4], np.float32),
)  # of ImageNet's pixels
Layer = tuple[torch.Tensor, torch.Tensor]  # weights (outputs, inputs), and biases


@cache
def _published() -> dict[str, torch.Tensor]:
    return load_file(hf_hub_download(_NAME, "model.safetensors", revision=_REVISION))


def _layer(name: str) -> Layer:
    return _published()[f"{name}.weight"], _published()[f"{name}.bias"]


@cache
def embedding(patches: int) -> tuple[torch.Tensor, torch.Tensor]:
    """Return the patches' kernel, and what is added to each token (1 + patches², DEPTH)."""
    kernel, bias = _layer("embeddings.patch_embeddings.projection")
    places = _published()["embeddings.position_embeddings"][0]
    grid = functional.interpolate(places[1:].T.reshape(1, DEPTH, 37, 37), patches, mode="bicubic")
    first = places[:1] + _published()["embeddings.cls_token"][0]
    return kernel, torch.cat([first, grid.reshape(DEPTH, -1).T + bias])


@cache
def block_layers(number: int, precision: torch.dtype = torch.float32) -> list[Layer]:
    """Return a block's four linear layers, with the gains of its norms and layer scales folded in."""
    name = f"encoder.layer.{number}"

    def after_norm(norm: str, layer: Layer) -> Layer:
        gain, shift = _layer(f"{name}.{norm}")
        return layer[0] * gain, layer[1] + layer[0] @ shift

    def before_scale(scale: str, layer: Layer) -> Layer:
        gain = _published()[f"{name}.{scale}.lambda1"]
        return layer[0] * gain[:, None], layer[1] * gain

    asked = [_layer(f"{name}.attention.attention.{role}") for role in ("query", "key", "value")]
    layers = [
        after_norm("norm1", (torch.cat([one[0] for one in asked]), torch.cat([one[1] for one in asked]))),
        before_scale("layer_scale1", _layer(f"{name}.attention.output.dense")),
        after_norm("norm2", _layer(f"{name}.mlp.fc1")),
        before_scale("layer_scale2", _layer(f"{name}.mlp.fc2")),
    ]
    return [(weights.to(precision), biases.to(precision)) for weights, biases in layers]


@torch.inference_mode()
def tokens_after(pictures: Sequence[np.ndarray], patches: int, blocks: Sequence[int]) -> np.ndarray:
    """Return the normalised tokens (pictures, blocks, 1 + patches², DEPTH) after so many blocks."""
    side = (PATCH * patches,) * 2
    pixels = (
        np.array([cv2.resize(one, side, interpolation=cv2.INTER_AREA) for one in pictures]) - MEAN
    ) / SPREAD
    kernel, added = embedding(patches)
    cut = functional.conv2d(torch.from_numpy(pixels).permute(0, 3, 1, 2), kernel, stride=PATCH)
    tokens, taken = functional.pad(cut.flatten(2).mT, (0, 0, 1, 0)) + added, []
    for number in range(max(blocks)):
        ask, answer, widen, narrow = block_layers(number, torch.bfloat16)
        asked = functional.linear(_normalised(tokens).bfloat16(), *ask).unflatten(2, (3, HEADS, -1))
        heard = functional.scaled_dot_product_attention(*asked.permute(2, 0, 3, 1, 4))
        tokens += functional.linear(heard.transpose(1, 2).flatten(2), *answer)
        wide = functional.gelu(functional.linear(_normalised(tokens).bfloat16(), *widen))
        tokens += functional.linear(wide, *narrow)
        if number + 1 in blocks:
            taken.append(_normalised(tokens))
    return torch.stack(taken, 1).half().numpy()


def _normalised(tokens: torch.Tensor) -> torch.Tensor:
    return functional.layer_norm(tokens, (DEPTH,), eps=1e-6)
