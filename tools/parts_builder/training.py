"""Trains the parts network with PyTorch, which only the builders need."""

from functools import lru_cache
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from ...engine.landmarks.parts import EAR, FACE, HAIR, NECK
from ...engine.landmarks.parts_network import CLASSES, PICTURE_PIXELS, network_inputs, run_layers
from .examples import Example, Wardrobe

_BACKBONE = "timm/resnet18.a1_in1k"
_FROZEN = ("conv1", "layer1")  # edges and textures are the same everywhere, and these layers are the slowest
_UNNORMALISED = ("logits", "ears", "hint")
_CROPS = ((6, 160), (6, 160), (4, 224))  # how many in a batch, and their side; in turn
_NEW_EXAMPLES, _RECENT = 2, 80
_LEARNING_RATE, _BACKBONE_SHARE, _WEIGHT_DECAY = 4e-3, 0.25, 0.02
_STEPS_BETWEEN_SAVES = 20
_EAR_POINT_WEIGHT, _EAR_REACH_CELLS = 0.2, 3.0


class Layers(torch.nn.ModuleDict):
    """Each convolution that `run_layers` asks for, made on first use and followed by a batch norm."""

    def __init__(self) -> None:
        from huggingface_hub import hf_hub_download
        from safetensors.torch import load_file

        super().__init__()
        self._pretrained = load_file(hf_hub_download(_BACKBONE, "model.safetensors"))
        run_layers(self, torch.zeros(2, 64, 64, 3), torch.zeros(2, 16, 16, 4))
        self.to(memory_format=torch.channels_last)

    def convolve(
        self, name: str, kernel: int, depth: int, values: torch.Tensor, stride: int = 1
    ) -> torch.Tensor:
        key = name.replace(".", "-")  # PyTorch keeps the dot for itself
        if key not in self:
            self[key] = self._layer(
                name, torch.nn.Conv2d(values.shape[3], depth, kernel, stride, kernel // 2)
            )
        return self[key](values.permute(0, 3, 1, 2)).permute(0, 2, 3, 1)

    def relu(self, values: torch.Tensor) -> torch.Tensor:
        return values.relu()

    def pool(self, values: torch.Tensor) -> torch.Tensor:
        return functional.max_pool2d(values.permute(0, 3, 1, 2), 3, 2, 1).permute(0, 2, 3, 1)

    def double(self, values: torch.Tensor) -> torch.Tensor:
        return functional.interpolate(values.permute(0, 3, 1, 2), None, 2, "bilinear").permute(0, 2, 3, 1)

    def folded(self) -> dict[str, np.ndarray]:
        """The weights as `save_weights` takes them."""
        weights = {}
        for key, (layer, *norm) in self.eval().items():
            fused = torch.nn.utils.fuse_conv_bn_eval(layer, norm[0]) if norm else layer
            kernel = fused.weight.permute(2, 3, 1, 0).flatten(0, 2)
            weights[key.replace("-", ".")] = torch.vstack([kernel, fused.bias]).detach().numpy()
        return weights

    def _layer(self, name: str, convolution: torch.nn.Conv2d) -> torch.nn.Sequential:
        if name.startswith(_UNNORMALISED):
            return torch.nn.Sequential(convolution)
        norm = torch.nn.BatchNorm2d(convolution.out_channels, momentum=0.03)
        if f"{name}.weight" in self._pretrained:
            norm_name = name.replace("conv", "bn").replace("downsample.0", "downsample.1")
            weight = self._pretrained[f"{name}.weight"]
            convolution.load_state_dict({"weight": weight, "bias": torch.zeros(len(weight))})
            norm.load_state_dict(
                {field: self._pretrained[f"{norm_name}.{field}"] for field in norm.state_dict()}
            )
        if name.startswith(_FROZEN):
            fused = torch.nn.utils.fuse_conv_bn_eval(convolution.eval(), norm.eval())
            return torch.nn.Sequential(fused).requires_grad_(False)
        return torch.nn.Sequential(convolution, norm)


def train(wardrobe: Wardrobe, steps: range, checkpoint: Path) -> dict[str, np.ndarray]:
    """The weights after these steps, one cycle of the learning rate. Goes on from the checkpoint."""
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    layers, done = Layers(), 0
    groups = [
        {
            "params": [
                p
                for name, p in layers.named_parameters()
                if p.requires_grad and name.startswith("layer") == old
            ]
        }
        for old in (False, True)
    ]
    optimiser = torch.optim.AdamW(groups, betas=(0.9, 0.98), weight_decay=_WEIGHT_DECAY, fused=True)
    if checkpoint.exists():
        done, *states = torch.load(checkpoint)
        layers.load_state_dict(states[0])
        optimiser.load_state_dict(states[1])
    history = []
    for step in range(max(done, steps.start), steps.stop):
        rate = (
            _LEARNING_RATE
            * np.interp((step - steps.start) / len(steps), [0, 0.04, 0.35, 1], [0.05, 1, 1, 0]).item()
        )
        for group, share in zip(optimiser.param_groups, (1, _BACKBONE_SHARE), strict=True):
            group["lr"] = rate * share
        losses = _losses(layers, *_batch(wardrobe, step))
        optimiser.zero_grad()
        (losses[0] + _EAR_POINT_WEIGHT * losses[1]).backward()
        optimiser.step()
        history.append([loss.item() for loss in losses])
        if (step + 1) % _STEPS_BETWEEN_SAVES == 0 or step + 1 == steps.stop:
            torch.save(
                (step + 1, layers.state_dict(), optimiser.state_dict()), checkpoint.with_suffix(".part")
            )
            checkpoint.with_suffix(".part").replace(checkpoint)
            print(
                f"step {step + 1}: losses {np.mean(history[-_STEPS_BETWEEN_SAVES:], 0).round(3)}", flush=True
            )
    return layers.folded()


def _batch(wardrobe: Wardrobe, step: int) -> list[torch.Tensor]:
    """Crops, mostly of the head itself: the rest of the window costs as much and teaches less."""
    random, (count, side) = np.random.default_rng([1, step]), _CROPS[step % len(_CROPS)]
    newest, spare, rows = _NEW_EXAMPLES * step + _RECENT, PICTURE_PIXELS - side, []
    for age in (*range(_NEW_EXAMPLES), *random.integers(_NEW_EXAMPLES, _RECENT, count - _NEW_EXAMPLES)):
        left, top = random.normal((spare / 2, spare / 2 - 12), spare / 3.5).clip(0, spare) // 4 * 4
        rows.append([_cropped(plane, left, top, side) for plane in _maps(wardrobe, newest - int(age))])
    return [torch.from_numpy(np.array(column, np.float32)) for column in zip(*rows, strict=True)]


def _cropped(plane: np.ndarray, left: float, top: float, side: int) -> np.ndarray:
    left, top, side = (int(length) * len(plane) // PICTURE_PIXELS for length in (left, top, side))
    return plane[top : top + side, left : left + side]


@lru_cache(maxsize=2 * _RECENT)
def _maps(wardrobe: Wardrobe, number: int) -> tuple[np.ndarray, ...]:
    """An example's inputs and targets. It is slow to make, so it is cropped a few times."""
    example = wardrobe.example(np.random.default_rng(number))
    shares = functional.avg_pool2d(torch.from_numpy(example.shares), 2)
    ears = _ear_targets(example, functional.avg_pool2d(shares[None, EAR], 2)[0].numpy())
    return (*network_inputs(example.picture, example.person), shares.permute(1, 2, 0).numpy(), *ears)


def _ear_targets(example: Example, share: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each cell, the offsets (…, 6) to the points of the nearest ear, and how much each counts."""
    if not len(example.ear_points):
        return np.zeros((*share.shape, 6)), np.zeros((*share.shape, 6))
    cells = np.dstack(np.meshgrid(*[np.arange(len(share)) + 0.5] * 2))
    points = example.ear_points / 4
    nearest = np.linalg.norm(points.mean(1) - cells[:, :, None], axis=3).argmin(2)
    offsets = points[nearest] - cells[:, :, None]
    weights = (share > 0.1)[..., None] * np.exp(-np.linalg.norm(offsets, axis=3) / _EAR_REACH_CELLS)
    return offsets.reshape(*share.shape, 6), weights.repeat(2, 2)


def _losses(layers: Layers, *batch: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
    """The divergence of the classes from the labels, and the ear points' mean miss in cells."""
    pixels, hints, shares, offsets, counts = batch
    outputs = run_layers(layers, pixels, hints)
    emphasis = torch.ones(CLASSES)
    emphasis[[HAIR, FACE, NECK, EAR]] = torch.tensor([1.3, 1.2, 1.2, 2.5])
    shares = shares.clamp(0, 1)
    divergence = (torch.xlogy(shares, shares) - shares * outputs.logits.log_softmax(3)).sum(3)
    miss = ((outputs.ear_offsets - offsets).abs() * counts).sum() / (counts.sum() + 10)
    return (divergence * (shares @ emphasis)).mean(), miss
