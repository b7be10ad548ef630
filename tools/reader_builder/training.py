"""Trains the reader's decoder."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from ...engine.landmarks.reader import Part
from .examples import EITHER
from .network import Decoder, decoder_inputs, part_chances, stacked
from .scene import UNKNOWN

_BATCH, _LEARNING_RATE, _WEIGHT_DECAY, _STEPS_BETWEEN_SAVES = 6, 5e-3, 0.05, 25
_EMPHASIS = {
    Part.BACKGROUND: 0.8,
    Part.CLOTHES: 0.7,
    Part.HAIR: 1.3,
    Part.EAR: 2,
    Part.EYES: 2,
    Part.TEETH: 2,
}
_FRAME_WEIGHT, _STRAND_WEIGHT = 6.0, 0.25
_SECOND_CHOICE = 0.4  # what it is worth to name the less likely of two parts that a label accepts


def train(examples: Sequence[np.void], steps: int, checkpoint: Path) -> Decoder:
    """Return the decoder after so many steps. Goes on from the checkpoint."""
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    decoder, done = Decoder().to(memory_format=torch.channels_last), 0
    decoder.fine.bias.data[len(Part) :] = -4
    optimiser = torch.optim.AdamW(
        decoder.parameters(), betas=(0.9, 0.98), weight_decay=_WEIGHT_DECAY, fused=True
    )
    if checkpoint.exists():
        done, *states = torch.load(checkpoint)
        decoder.load_state_dict(states[0])
        optimiser.load_state_dict(states[1])
    history = []
    for step in range(done, steps):
        rate = np.interp(step, [0, 40, 0.5 * steps, steps], [0.05, 1, 1, 0.01])
        optimiser.param_groups[0]["lr"] = _LEARNING_RATE * float(rate)
        chosen = np.random.default_rng([1, step]).integers(len(examples), size=_BATCH)
        losses = _losses(decoder, [examples[number] for number in chosen])
        optimiser.zero_grad()
        (losses @ torch.tensor([1, _FRAME_WEIGHT, _STRAND_WEIGHT])).backward()
        optimiser.step()
        history.append(losses.tolist())
        if (step + 1) % _STEPS_BETWEEN_SAVES == 0 or step + 1 == steps:
            torch.save(
                (step + 1, decoder.state_dict(), optimiser.state_dict()), checkpoint.with_suffix(".part")
            )
            checkpoint.with_suffix(".part").replace(checkpoint)
            print(
                f"step {step + 1}: losses {np.mean(history[-_STEPS_BETWEEN_SAVES:], 0).round(4)}", flush=True
            )
    return decoder.eval()


def _accepted() -> tuple[torch.Tensor, torch.Tensor]:
    """Return, for each label, what each part is worth (256, parts), and the label's weight (256,)."""
    worth, weights = torch.ones(256, len(Part)), torch.ones(256)
    worth[: len(Part)] = torch.eye(len(Part))
    for label, parts in enumerate(EITHER.values(), len(Part)):
        worth[label] = 0
        worth[label, list(parts)] = torch.tensor([1, _SECOND_CHOICE]) if len(parts) == 2 else 1
    for part, emphasis in _EMPHASIS.items():
        weights[part] = emphasis
    weights[UNKNOWN] = 0
    return worth, weights


_WORTH, _WEIGHTS = _accepted()


def _losses(decoder: Decoder, batch: list[np.void]) -> torch.Tensor:
    """Return the cross entropies of the parts and of the frame, and the strands' squared error."""
    parts, frames, strands = (stacked(batch, name) for name in ("parts", "frame", "strands"))
    pixels, grid = decoder_inputs(batch)
    with torch.autocast("cpu", torch.bfloat16):
        logits, frame_logits, directions = decoder(pixels, functional.dropout(grid, 0.1))
    # Each cell of the logits answers for one of its four pixels, chosen at random.
    row, column = torch.randint(2, (2,)).tolist()
    labels = parts[:, row::2, column::2].long()
    chances = part_chances(logits.float()).permute(0, 2, 3, 1)
    part_loss = -(((chances * _WORTH[labels]).sum(3) + 1e-4).log() * _WEIGHTS[labels]).mean()
    middle = np.s_[:, 64:208, 32:288]  # no frame is elsewhere, which a coarser look confirms
    frame_loss = sum(
        share
        * functional.binary_cross_entropy_with_logits(
            frame_logits[:, 0][area].float(), frames[area].clamp(max=254) / 254, frames[area] != UNKNOWN
        )
        for area, share in ((middle, 0.5), (np.s_[:, 1::3, 1::3], 0.2))
    )
    hair = parts[:, None, 2::4, 2::4] == Part.HAIR
    strand_loss = ((directions.float() - strands) ** 2 * hair).sum() / (hair.sum() + 1)
    return torch.stack([part_loss, frame_loss, strand_loss])
