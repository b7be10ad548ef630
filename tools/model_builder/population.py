"""MakeHuman people with known age, sex and build, as weights on its macro targets."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ...engine.models.attributes import ADULT_YEARS, age_attributes
from .axes import Axes


class Population(NamedTuple):
    weights: np.ndarray  # (people, axes)
    labels: dict[str, np.ndarray]


def draw_population(axes: Axes, count: int = 4000) -> Population:
    random = np.random.default_rng(0)
    years = np.where(
        random.random(count) < 0.1,
        random.uniform(6, ADULT_YEARS, count),
        random.uniform(ADULT_YEARS, 85, count),
    )
    male = random.beta(0.3, 0.3, count)
    weight, muscle = np.clip(random.normal(0, 0.45, (2, count)), -1, 1)
    ancestries = dict(
        zip(("african", "asian", "caucasian"), random.dirichlet([0.4] * 3, count).T, strict=True)
    )
    sexes = {"female": 1 - male, "male": male}
    # MakeHuman's child is 11 and its old person 90. A face is grown by 18; under 11 is extrapolated.
    child = np.maximum(ADULT_YEARS - years, 0) / (ADULT_YEARS - 10)
    old = np.maximum(years - ADULT_YEARS, 0) / (90 - ADULT_YEARS)
    ages = {"child": child, "young": 1 - child - old, "old": old}

    weights = np.zeros((count, len(axes.names)))
    for sex, age in product(sexes, ages):
        share = sexes[sex] * ages[age]
        for ancestry, amount in ancestries.items():
            weights[:, axes.names.index(f"macro/{ancestry}-{sex}-{age}")] = share * amount
        for (muscles, first), (build, second) in product(
            _levels(muscle, "muscle"), _levels(weight, "weight")
        ):
            weights[:, axes.names.index(f"macro/universal-{sex}-{age}-{muscles}-{build}")] = (
                share * first * second
            )
    # The macro targets shape the body and say little about the face, so the face's own targets join in.
    for name, amount in {
        "head-age-incr": 1.1 * old,
        "head-fat-incr": np.maximum(weight, 0),
        "head-fat-decr": np.maximum(-weight, 0) * 0.7,
        "neck-double-incr": 0.6 * np.maximum(weight, 0) + 0.25 * old,
    }.items():
        weights[:, axes.names.index(f"local/{name}")] = amount
    labels = {
        **age_attributes(years),
        "masculine": 2 * male - 1,
        "weight": weight,
        "muscle": muscle,
    }
    return Population(weights, labels)


def _levels(value: np.ndarray, name: str) -> list[tuple[str, np.ndarray]]:
    return [
        (f"min{name}", np.maximum(-value, 0)),
        (f"average{name}", 1 - np.abs(value)),
        (f"max{name}", np.maximum(value, 0)),
    ]
