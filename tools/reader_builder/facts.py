"""What the reader says of the whole photo: linear read-outs of the pooled tokens.

A few hundred people cannot teach more than that without being learned by heart.
"""

from collections.abc import Sequence

import cv2
import numpy as np
import torch
from torch.nn import functional

from ...engine.landmarks.reader import HAIR_KINDS, Part
from .examples import EITHER, FACTS
from .network import PATCHES, pooled_tokens

# Weight decay, on standardised inputs. Each was chosen by cross-validation over the people who teach.
DECAYS = {"age": 0.3, "female": 0.02, "glasses": 0.01, "headwear": 0.02, "tied": 0.03, "hair kind": 0.05}


def pooled_examples(examples: Sequence[np.void]) -> tuple[torch.Tensor, torch.Tensor]:
    """Return the pooled tokens (n, POOLED) and the facts (n, FACTS). The labels stand in for the decoder."""
    one_hot = np.eye(256, len(Part), dtype=np.float32)
    one_hot[len(Part) + np.arange(len(EITHER)), [parts[0] for parts in EITHER.values()]] = 1
    rows = []
    for example in examples:
        shares = cv2.resize(
            one_hot[example["parts"][2::5, 2::5]], (PATCHES, PATCHES), interpolation=cv2.INTER_AREA
        )
        tokens = torch.from_numpy(example["tokens"][-1].astype(np.float32))
        rows.append(pooled_tokens(tokens, torch.from_numpy(shares).flatten(0, 1).T))
    return torch.cat(rows), torch.from_numpy(np.array([example["facts"] for example in examples]))


def fit_facts(pooled: torch.Tensor, facts: torch.Tensor) -> torch.Tensor:
    """Return the weights (POOLED + 1, outputs): years, four log odds, and the logits of `HAIR_KINDS`."""
    return torch.hstack([fit_fact(name, pooled, facts[:, n], DECAYS[name]) for n, name in enumerate(FACTS)])


def fit_fact(name: str, pooled: torch.Tensor, values: torch.Tensor, decay: float) -> torch.Tensor:
    """Return the weights (POOLED + 1, outputs), the bias last, from the examples whose value is known."""
    pooled, values = pooled[values.isfinite()], values[values.isfinite()]
    mean, spread = pooled.mean(0), pooled.std(0) + 1e-3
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
