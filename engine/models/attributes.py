"""Facial attributes as directions among identities (Blanz and Vetter 1999)."""

from functools import lru_cache
from typing import Any

import numpy as np

from .morphable import MorphableModel

ADULT_YEARS = 18.0


def age_attributes(years: Any) -> dict[str, Any]:
    """Split an age, or an array of them, into the values of `age` and `child`.

    Growing up and growing old are two directions: `child` counts the years short of being an adult.
    """
    return {"age": np.maximum(years, ADULT_YEARS), "child": np.maximum(ADULT_YEARS - years, 0)}


def learn_directions(identities: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """(attributes, components): how identity changes with each label while the other labels stay."""
    return np.linalg.lstsq(labels - labels.mean(0), identities - identities.mean(0), rcond=None)[0]


@lru_cache(maxsize=4)
def attribute_readers(model: MorphableModel) -> dict[str, np.ndarray]:
    """For each attribute, the row whose product with an identity is its value less the average."""
    if not model.attributes:
        return {}
    rows = np.linalg.pinv(np.array([attribute.direction for attribute in model.attributes.values()])).T
    return {name: row * a.step for (name, a), row in zip(model.attributes.items(), rows, strict=True)}


def attribute_values(model: MorphableModel, identity: np.ndarray) -> dict[str, float]:
    """Each attribute of a face, in its unit. Moving one attribute's slider changes no other's value."""
    return {
        name: model.attributes[name].average + float(row @ identity)
        for name, row in attribute_readers(model).items()
    }
