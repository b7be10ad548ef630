"""Principal components of the sitters' colours."""

import numpy as np

from ...engine.appearance.colour import REGIONS, ColourStatistics
from ...engine.appearance.light import OPPONENTS

COMPONENTS = 20
_TONE_WINDOW = 0.3


def learn_statistics(colours: np.ndarray, traits: np.ndarray) -> ColourStatistics:
    """From log colours (people, REGIONS, 3) and traits (people, TRAITS)."""
    # Most sitters are light-skinned. Rarer tones count for more, so that no tone is an outlier.
    tones = colours[:, 0].mean(1)
    weights = np.exp(-(((tones[:, None] - tones) / _TONE_WINDOW) ** 2)).sum(1) ** -0.6
    weights /= weights.sum()
    mean, trait_means = np.tensordot(weights, colours, 1), weights @ traits

    # What is seen decides the order: the whole skin counts most, and hue more than brightness.
    importance = np.array(
        [{"skin": 5.0, "upper_lip": 1.3, "lower_lip": 1.3}.get(name, 1.0) for name in REGIONS]
    )
    seen = (colours - mean) @ (np.linalg.inv(OPPONENTS).T * (1, 2.5, 2.5)) * importance[:, None]
    roots = np.sqrt(weights)[:, None]
    people = np.linalg.svd(seen.reshape(len(colours), -1) * roots, full_matrices=False)[0][:, :COMPONENTS]
    components = np.tensordot((people * roots).T, colours - mean, 1)
    signs = np.where(components[:, 0].sum(1) < 0, -1, 1)  # a slider's right is lighter skin
    coefficients = people * signs  # each person's, times the root of their weight

    causes = (traits - trait_means) * roots
    slopes = np.linalg.solve(causes.T @ causes * (1 + 0.2 * np.eye(traits.shape[1])), causes.T @ coefficients)
    rest = coefficients - causes @ slopes
    curve = (coefficients[:, 0] ** 2 / weights - 1) * roots[:, 0]
    bend = np.r_[0, curve @ rest[:, 1:] / (curve @ curve)]
    rest -= np.outer(curve, bend)
    scatter = np.linalg.cholesky(rest.T @ rest + 1e-9 * np.eye(rest.shape[1]))
    return ColourStatistics(mean, components * signs[:, None, None], trait_means, slopes, bend, scatter)
