"""Facial attributes as directions among identities (Blanz and Vetter 1999)."""

import numpy as np

from .morphable import MorphableModel


def learn_directions(identities: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """(attributes, components): how identity changes with each label while the other labels stay."""
    return np.linalg.lstsq(labels - labels.mean(0), identities - identities.mean(0), rcond=None)[0]


def attribute_values(model: MorphableModel, identity: np.ndarray) -> dict[str, float]:
    """Each attribute of a face, in its unit. Moving one attribute's slider changes no other's value."""
    if not model.attributes:
        return {}
    directions = np.array([attribute.direction for attribute in model.attributes.values()])
    amounts = np.linalg.solve(directions @ directions.T, directions @ identity)
    return {
        name: attribute.average + attribute.step * float(amount)
        for (name, attribute), amount in zip(model.attributes.items(), amounts, strict=True)
    }
