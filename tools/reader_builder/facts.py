"""What the reader says of the whole photo: linear read-outs of the pooled tokens.

A few hundred people cannot teach more than that without being learned by heart.
"""

from collections.abc import Sequence

import numpy as np
import torch
from torch.nn import functional

from ...engine.landmarks.reader import HAIR_KINDS
from .dino import DEPTH
from .examples import FACTS
from .network import PATCHES, Decoder, decoder_inputs, part_chances, pooled_tokens

# Weight decay, on standardised inputs. Each was chosen by cross-validation over the people who teach.
DECAYS = {"age": 0.3, "female": 0.005, "glasses": 0.01, "headwear": 0.005, "tied": 0.02, "hair kind": 0.03}
_AT_ONCE = 8
_OF_HAIR = ("tied", "hair kind")  # read from the hair's tokens alone, or they would be guessed from the face


@torch.no_grad()
def pooled_examples(decoder: Decoder, examples: Sequence[np.void]) -> tuple[torch.Tensor, torch.Tensor]:
    """Return the pooled tokens (n, POOLED) and the true facts (n, FACTS)."""
    rows = []
    for start in range(0, len(examples), _AT_ONCE):
        batch = examples[start : start + _AT_ONCE]
        with torch.autocast("cpu", torch.bfloat16):
            logits = decoder(*decoder_inputs(batch))[0]
        shares = functional.adaptive_avg_pool2d(part_chances(logits[..., 2::5, 2::5].float()), PATCHES)
        for example, share in zip(batch, shares, strict=True):
            rows.append(pooled_tokens(torch.tensor(example["tokens"][-1]).float(), share.flatten(1)))
    return torch.cat(rows), torch.from_numpy(np.array([example["facts"] for example in examples]))


def fit_facts(pooled: torch.Tensor, facts: torch.Tensor) -> torch.Tensor:
    """Return the weights (POOLED + 1, outputs): years, four log odds, and the logits of `HAIR_KINDS`."""
    return torch.hstack([fit_fact(name, pooled, facts[:, n], DECAYS[name]) for n, name in enumerate(FACTS)])


def fit_fact(name: str, pooled: torch.Tensor, values: torch.Tensor, decay: float) -> torch.Tensor:
    """Return the weights (POOLED + 1, outputs), the bias last, from the examples whose value is known."""
    pooled, values = pooled[values.isfinite()], values[values.isfinite()]
    mean, spread = pooled.mean(0), pooled.std(0) + 1e-3
    if name in _OF_HAIR:
        spread[:-DEPTH] = torch.inf
    inputs = (pooled - mean) / spread
    layer = torch.nn.Linear(len(mean), len(HAIR_KINDS) if name == "hair kind" else 1)
    torch.nn.init.zeros_(layer.weight)
    layer.bias.data[:] = values.mean() * (name == "age")
    optimiser = torch.optim.LBFGS(layer.parameters(), max_iter=60, line_search_fn="strong_wolfe")

    def cost() -> torch.Tensor:
        optimiser.zero_grad()
        outputs = layer(inputs)
        if name == "age":
            loss = functional.mse_loss(outputs[:, 0], values)
        elif name == "hair kind":  # the rare kinds would otherwise never win
            rarity = (torch.bincount(values.long(), minlength=len(HAIR_KINDS)) + 1.0) ** -0.5
            loss = functional.cross_entropy(outputs, values.long(), rarity)
        else:
            loss = functional.binary_cross_entropy_with_logits(outputs[:, 0], values)
        loss = loss + decay * layer.weight.square().sum()
        loss.backward()
        return loss

    optimiser.step(cost)
    weights = (layer.weight / spread).T
    return torch.vstack([weights, layer.bias - mean @ weights]).detach()
