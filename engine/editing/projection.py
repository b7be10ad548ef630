"""Projecting changes of the surface onto the identity components, under the model's Gaussian prior."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..models.carrying import carrier_between
from ..models.morphable import MorphableModel, combine

# Caches what a function derives from a model, for the few models that a scene uses.
per_model = lru_cache(maxsize=4)
_PRECISION_MM = 1e-4  # the least noise: that of single-precision shape keys
# What the model cannot express counts as noise, which is smooth: about this many independent samples of it.
_INDEPENDENT_SAMPLES = 10


class Shape(NamedTuple):
    """A head without its expression."""

    vertices: np.ndarray  # (vertices, 3), mm, sculpting and detail included
    identity: np.ndarray  # (components,), σ: the identity that best explains them
    sculpt: np.ndarray  # (vertices, 3): the part of them that was made by hand


@per_model
def overlaps(model: MorphableModel) -> np.ndarray:
    """The Gram matrix G of the components: a change of identity c moves a vertex by √(cᵀGc) mm, in RMS."""
    basis = model.identity.reshape(len(model.identity), -1)
    return (basis @ basis.T).astype(float) / len(model.mean)


def nearest_identity(model: MorphableModel, offsets: np.ndarray) -> np.ndarray:
    """The most probable change of identity (components,), in σ, given `offsets` (vertices, 3) in mm.

    Ridge regression on the components (Blanz and Vetter 2002, section 5). The noise variance is estimated
    from the least-squares residual, so the result is exact for offsets that the model can express, and
    shrinks towards 0 for others.
    """
    basis = model.identity.reshape(len(model.identity), -1)
    projections = basis @ offsets.ravel().astype(basis.dtype) / len(model.mean)

    def solve(variance: float) -> np.ndarray:
        return np.linalg.solve(
            overlaps(model) + (variance + _PRECISION_MM**2) * np.eye(len(basis)), projections
        )

    residual = offsets - combine(solve(0), model.identity)
    return solve(float((residual**2).sum(1).mean()) / _INDEPENDENT_SAMPLES)


def carried_offsets(old: MorphableModel, new: MorphableModel, offsets: np.ndarray) -> np.ndarray:
    """`offsets` (vertices, 3) of the model `old`, on a model with the same skin and other eyes or teeth."""
    identity = nearest_identity(old, offsets)[: len(new.identity)]
    residual = offsets - combine(identity, old.identity[: len(identity)])
    return combine(identity, new.identity[: len(identity)]) + carrier_between(old, new).sources.on(residual)


def least_changes(
    model: MorphableModel, rows: np.ndarray, stiffness: float, slack: float = 0.0
) -> np.ndarray:
    """For each linear measurement, the most probable change of identity that raises it alone by one.

    `rows` (measurements, components) is the matrix R that measures. Row i of the result, of the same shape,
    is the c that minimises ‖c‖² + stiffness · cᵀGc subject to Rc = eᵢ. So moving the whole surface by 1 mm
    costs as much as √`stiffness` σ, and with no stiffness this is the regression of identity on R.
    `slack` lets the other measurements give way, by about that share of their variance.
    """
    responses = np.linalg.solve(np.eye(rows.shape[1]) + stiffness * overlaps(model), rows.T)
    covariance = rows @ responses
    covariance += slack * np.diag(np.diag(covariance))
    changes = (responses @ np.linalg.pinv(covariance, 1e-9, hermitian=True)).T
    return changes / (changes * rows).sum(1, keepdims=True) if slack else changes
