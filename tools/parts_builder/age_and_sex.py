"""A ridge regression from the trained network's features to age and sex."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ...engine.landmarks.parts import pooled_features
from ...engine.landmarks.parts_network import run_network
from .examples import Wardrobe
from .sitters import Sitter

_RIDGE, _FOLDS = 0.5, 8


def observe(wardrobe: Wardrobe, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The sitters' names and the pooled features, of so many examples."""
    names, rows = [], []
    for number in range(count):
        example = wardrobe.example(np.random.default_rng([2, number]), disguised=False)
        outputs = run_network(example.picture, example.person)
        shown = example.shares[:, ::2, ::2].sum(0)[..., None]
        names.append(example.name)
        rows.append(pooled_features(outputs.features, special.softmax(outputs.logits, 2) * shown))
    return np.array(names), np.array(rows)


def fit_age_and_sex(sitters: Sequence[Sitter], names: np.ndarray, features: np.ndarray) -> np.ndarray:
    """(features, 2): to years, and to the log odds of a woman. Scaled to suit people who were left out."""
    known = {sitter.name: (sitter.age, 2.0 * sitter.female - 1) for sitter in sitters}
    truth = np.array([known[name] for name in names])
    truth = np.where(np.isnan(truth), np.nanmean(truth, 0), truth)
    folds, guesses = np.unique(names, return_inverse=True)[1] % _FOLDS, np.zeros_like(truth)
    for fold in range(_FOLDS):
        guesses[folds == fold] = features[folds == fold] @ _ridge(
            features[folds != fold], truth[folds != fold]
        )
    guesses -= truth.mean(0)
    misses = np.abs(guesses[:, 0] + truth[:, 0].mean() - truth[:, 0]).mean()
    right = (np.sign(guesses[:, 1] + truth[:, 1].mean()) == truth[:, 1]).mean()
    print(f"On people left out: {misses:.1f} years off, and {right:.0%} right about the sex")

    women = truth[:, 1] > 0
    spread = (guesses[women, 1].var() + guesses[~women, 1].var()) / 2
    weights = _ridge(features, truth)
    weights[:, 1] *= (guesses[women, 1].mean() - guesses[~women, 1].mean()) / spread  # Fisher's discriminant
    return weights


def _ridge(features: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """The last feature is the constant, and is not held back."""
    centred = features - features.mean(0)
    scatter = centred.T @ centred
    weights = np.linalg.solve(
        scatter + _RIDGE * scatter.trace() / len(scatter) * np.eye(len(scatter)), centred.T @ truth
    )
    weights[-1] = truth.mean(0) - features.mean(0) @ weights
    return weights
