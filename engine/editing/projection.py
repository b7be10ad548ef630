"""Between changes of the surface and changes of identity."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..models.morphable import MorphableModel, combine

# Modules here keep what they derive from a model for this many models.
per_model = lru_cache(maxsize=4)
_PRECISION_MM = 1e-4
# What the model cannot express counts as noise, which is smooth: about this many independent samples of it.
_INDEPENDENT_SAMPLES = 10


class Shape(NamedTuple):
    """A head without its expression."""

    vertices: np.ndarray  # (vertices, 3), mm, with everything in
    identity: np.ndarray  # the identity that best explains them
    sculpt: np.ndarray  # (vertices, 3): the part of them that was made by hand


@per_model
def overlaps(model: MorphableModel) -> np.ndarray:
    """G, such that c·G·c is the mean squared distance in mm² that a change of identity c moves a vertex."""
    basis = model.identity.reshape(len(model.identity), -1)
    return (basis @ basis.T).astype(float) / len(model.mean)


def nearest_identity(model: MorphableModel, offsets: np.ndarray) -> np.ndarray:
    """The most probable change of identity given `offsets` (vertices, 3); Blanz and Vetter 2002, section 5.

    Exact for offsets that the model can express, and the more cautious the more of them it cannot.
    """
    basis = model.identity.reshape(len(model.identity), -1)
    shared = basis @ offsets.ravel().astype(basis.dtype) / len(model.mean)

    def solve(variance: float) -> np.ndarray:
        return np.linalg.solve(overlaps(model) + (variance + _PRECISION_MM**2) * np.eye(len(basis)), shared)

    unexplained = offsets - combine(solve(0), model.identity)
    return solve(float((unexplained**2).sum(1).mean()) / _INDEPENDENT_SAMPLES)


def least_changes(
    model: MorphableModel, rows: np.ndarray, stiffness: float, slack: float = 0.0
) -> np.ndarray:
    """(rows, components): for each linear measurement, the identity change that raises it alone by one.

    It is the most probable such change, where moving the whole surface by 1 mm costs as much as
    √`stiffness` σ. With no stiffness it is the regression of identity on the measurements.
    `slack` lets the other measurements give way, by about that share of their variance.
    """
    responses = np.linalg.solve(np.eye(rows.shape[1]) + stiffness * overlaps(model), rows.T)
    coupling = rows @ responses
    coupling += slack * np.diag(np.diag(coupling))
    changes = (responses @ np.linalg.pinv(coupling, 1e-9, hermitian=True)).T
    return changes / (changes * rows).sum(1, keepdims=True) if slack else changes
