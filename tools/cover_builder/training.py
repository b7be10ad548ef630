"""Trains the cover network with PyTorch, which only this builder needs."""

from pathlib import Path

import numpy as np
import torch

from ...engine.landmarks.cover_network import cover_logits

_BATCH, _LEARNING_RATE, _WEIGHT_DECAY = 32, 6e-3, 0.05
_STEPS_BETWEEN_SAVES = 50
_UNNORMALISED = ("logits", "context")


class Layers(torch.nn.ModuleDict):
    """Each convolution that `cover_logits` asks for, made on first use and followed by a batch norm."""

    def convolve(self, name: str, kernel: int, depth: int, values: torch.Tensor) -> torch.Tensor:
        if name not in self:
            self[name] = torch.nn.Sequential(
                torch.nn.Conv2d(values.shape[3], depth, kernel, padding=kernel // 2)
            )
            if name not in _UNNORMALISED:
                self[name].append(torch.nn.BatchNorm2d(depth))
        return self[name](values.permute(0, 3, 1, 2)).permute(0, 2, 3, 1)

    def folded(self) -> dict[str, np.ndarray]:
        """The weights as `save_weights` takes them."""
        weights = {}
        for name, (layer, *norm) in self.eval().items():
            fused = torch.nn.utils.fuse_conv_bn_eval(layer, norm[0]) if norm else layer
            kernel = fused.weight.permute(2, 3, 1, 0).flatten(0, 2)
            weights[name] = torch.vstack([kernel, fused.bias]).detach().numpy()
        return weights


def train(shards: list[Path], steps: int, checkpoint: Path) -> dict[str, np.ndarray]:
    """Each shard holds records of the network's inputs, then the cover, then the cells that are scored."""
    torch.manual_seed(0)
    torch.set_num_threads(1)
    records = [np.load(shard, mmap_mode="r") for shard in shards]

    def batch(step: int) -> list[torch.Tensor]:
        random = np.random.default_rng(step)
        shard = records[random.integers(len(records))]
        chosen = shard[random.choice(len(shard), _BATCH, replace=False)]
        return [torch.from_numpy(chosen[field]).float() for field in chosen.dtype.names]

    layers, done = Layers(), 0
    cover_logits(layers.convolve, batch(0)[:-2])
    optimiser = torch.optim.AdamW(layers.parameters(), weight_decay=_WEIGHT_DECAY)
    if checkpoint.exists():
        done, *states = torch.load(checkpoint)
        layers.load_state_dict(states[0])
        optimiser.load_state_dict(states[1])
    losses = []
    for step in range(done + 1, steps + 1):
        optimiser.param_groups[0]["lr"] = (
            _LEARNING_RATE * np.interp(step / steps, [0, 0.04, 0.4, 1], [0, 1, 1, 0]).item()
        )
        *inputs, cover, scored = batch(step)
        logits = cover_logits(layers.convolve, inputs)
        loss = torch.nn.functional.binary_cross_entropy_with_logits(logits, cover, scored) / scored.mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        losses.append(loss.item())
        if step % _STEPS_BETWEEN_SAVES == 0:
            torch.save((step, layers.state_dict(), optimiser.state_dict()), checkpoint.with_suffix(".part"))
            checkpoint.with_suffix(".part").replace(checkpoint)
            print(f"step {step}: loss {np.mean(losses[-_STEPS_BETWEEN_SAVES:]):.4f}", flush=True)
    return layers.folded()
