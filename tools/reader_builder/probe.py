"""A small classifier on the teacher's tokens, which spreads the seeds over every photo."""

import cv2
import numpy as np
import torch

from ...engine.landmarks import fovea
from ...engine.landmarks.reader import Part
from .dino import DEPTH

PATCHES = 28
_CELLS = 2  # the probe gives so many values across each patch
_STEPS, _BATCH = 1500, 1024


def seeded_shares(seeds: np.ndarray) -> np.ndarray:
    """Return the share (PATCHES², _CELLS², parts) of each cell that is seeded with each part."""
    side = PATCHES * _CELLS
    planes = [fovea.magnified((seeds == part).astype(np.uint8) * 255, 8 * side) for part in Part]
    shares = np.dstack([cv2.resize(plane, (side, side), interpolation=cv2.INTER_AREA) for plane in planes])
    return (
        shares.reshape(PATCHES, _CELLS, PATCHES, _CELLS, -1).swapaxes(1, 2).reshape(PATCHES**2, _CELLS**2, -1)
    )


def fit_probe(tokens: np.ndarray, shares: np.ndarray) -> torch.nn.Module:
    """Fit tokens (n, DEPTH) to their `seeded_shares`. Rare parts are drawn more often than they occur."""
    torch.manual_seed(0)
    random, amounts = np.random.default_rng(0), shares.sum(1, dtype=np.float32)
    chances = amounts @ (amounts.sum(0) + 1) ** -0.6
    batches = random.choice(len(tokens), (_STEPS, _BATCH), p=chances / chances.sum(dtype=float))
    probe = torch.nn.Sequential(
        torch.nn.Dropout(0.15),
        torch.nn.Linear(DEPTH, 96),
        torch.nn.GELU(),
        torch.nn.Linear(96, _CELLS**2 * len(Part)),
        torch.nn.Unflatten(1, (_CELLS**2, len(Part))),
    )
    optimiser = torch.optim.AdamW(probe.parameters(), weight_decay=0.3)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 4e-3, _STEPS)
    for batch in batches:
        chance = probe(torch.from_numpy(tokens[batch]).float()).log_softmax(2)
        # Generalised cross entropy (Zhang and Sabuncu 2018), which a wrong seed cannot drag far.
        loss = ((1 - (0.3 * chance).exp()) * torch.from_numpy(shares[batch]) / 255).mean()
        optimiser.zero_grad()
        (50 * loss).backward()
        optimiser.step()
        schedule.step()
    return probe.eval()


def probe_logits(probe: torch.nn.Module, tokens: np.ndarray) -> np.ndarray:
    """Return logits (cells, cells, parts) over the view of one photo."""
    with torch.inference_mode():
        logits = probe(torch.from_numpy(tokens).float()).numpy()
    side = PATCHES * _CELLS
    return logits.reshape(PATCHES, PATCHES, _CELLS, _CELLS, -1).swapaxes(1, 2).reshape(side, side, -1)
