"""The reader in PyTorch: the decoder that learns, and the whole network as it is exported."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from ...engine.landmarks.reader import VIEW_PIXELS, Part
from . import dino

PATCHES, TAPS = 16, (4, 7)  # the trunk's tokens are taken after so many blocks
_FACE = [Part.SKIN, Part.LIPS, Part.TEETH, Part.EYES, Part.BROWS, Part.BEARD, Part.COVER]
_EYE_PATCHES = (slice(5, 8), slice(5, 11))
POOLED = 4 * dino.DEPTH


def _layer(before: int, after: int, kernel: int = 3, stride: int = 1) -> nn.Sequential:
    """With an even kernel, a stride keeps the cells' middles where upsampling expects them."""
    convolution = nn.Conv2d(before, after, kernel, stride, (kernel - stride + 1) // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(after), nn.ReLU(inplace=True))


def _resized(values: torch.Tensor, side: int) -> torch.Tensor:
    return functional.interpolate(values, (side, side), mode="bilinear")


class Decoder(nn.Module):
    """A U-Net whose coarsest level is the trunk's tokens."""

    def __init__(self) -> None:
        super().__init__()
        self.edges = nn.ModuleList([_layer(3, 16, 4, 2), _layer(16, 32, 4, 2), _layer(32, 64, 4, 2)])
        self.meaning = nn.Sequential(
            _layer(len(TAPS) * dino.DEPTH, 160, 1), _layer(160, 160), _layer(160, 256, 1)
        )
        self.rough = nn.Conv2d(64, len(Part), 1)
        self.joining = nn.ModuleList(
            [nn.Sequential(_layer(64, 64), _layer(64, 64)), _layer(32, 32), _layer(16, 16)]
        )
        self.narrowing = nn.ModuleList([_layer(64, 32, 1), _layer(32, 16, 1)])
        self.middling = nn.Conv2d(32, len(Part) + 2, 1)
        self.fine = nn.Conv2d(16, len(Part) + 4, 1)

    def forward(self, pixels: torch.Tensor, tokens: torch.Tensor) -> tuple[torch.Tensor, ...]:
        """Return the parts' logits at half the view's size, the frame's at its size, and the strands.

        `pixels` are normalised, and `tokens` are (batch, channels, PATCHES, PATCHES).
        """
        edges = [pixels]
        for layer in self.edges:
            edges.append(layer(edges[-1]))
        meaning = _resized(functional.pixel_shuffle(self.meaning(tokens), 2), VIEW_PIXELS // 8)
        rough = self.joining[0](meaning + edges[3])
        middling = self.joining[1](_resized(self.narrowing[0](rough), VIEW_PIXELS // 4) + edges[2])
        fine = self.joining[2](_resized(self.narrowing[1](middling), VIEW_PIXELS // 2) + edges[1])
        coarse, strands = self.middling(middling).split([len(Part), 2], 1)
        coarse = coarse + _resized(self.rough(meaning + rough), VIEW_PIXELS // 4)
        logits, frame = self.fine(fine).split([len(Part), 4], 1)
        logits = logits + _resized(coarse, VIEW_PIXELS // 2)
        # No label is GLASSES, so that channel is free to tell the frame where it roughly is.
        frame = frame + logits[:, Part.GLASSES : Part.GLASSES + 1]
        return logits, functional.pixel_shuffle(frame, 2), strands


def stacked(examples: Sequence[np.void], field: str) -> torch.Tensor:
    return torch.from_numpy(np.array([example[field] for example in examples]))


def decoder_inputs(examples: Sequence[np.void]) -> tuple[torch.Tensor, torch.Tensor]:
    """Return the normalised pixels and the grid of tokens, from records of a shard."""
    pixels = (stacked(examples, "picture") - torch.from_numpy(dino.MEAN)) / torch.from_numpy(dino.SPREAD)
    grid = stacked(examples, "tokens")[:, :, 1:].transpose(1, 2).reshape(len(examples), PATCHES, PATCHES, -1)
    return pixels.permute(0, 3, 1, 2), grid.bfloat16().permute(0, 3, 1, 2)


def part_chances(logits: torch.Tensor) -> torch.Tensor:
    """Return the probabilities of what lies behind any spectacle frame."""
    barred = torch.zeros(1, len(Part), 1, 1)
    barred[0, Part.GLASSES] = -50
    return (logits + barred).softmax(1)


def pooled_tokens(tokens: torch.Tensor, chances: torch.Tensor) -> torch.Tensor:
    """Return (1, POOLED): the class's token, and the means over the eyes, the face, and hair or headwear.

    `tokens` are the last block's (1 + PATCHES², DEPTH), and `chances` (parts, PATCHES²).
    """
    groups, eyes = torch.zeros(3, len(Part)), torch.zeros(3, PATCHES, PATCHES)
    groups[1, _FACE] = groups[2, [Part.HAIR, Part.HEADWEAR]] = eyes[0][_EYE_PATCHES] = 1
    weights = groups @ chances + eyes.flatten(1)
    means = weights @ tokens[1:] / (weights.sum(1, keepdim=True) + 1)
    return torch.cat([tokens[:1], means]).reshape(1, POOLED)
