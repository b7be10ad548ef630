"""Age and sex, as the photos suggest them or the artist states them, as measurements of the identity."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..landmarks.parts import Parts
from ..models.attributes import ADULT_YEARS, attribute_readers
from ..models.morphable import MorphableModel
from .views import FitOptions

_STATED_YEARS, _GUESSED_YEARS = 1.0, 3.0  # the noise of an age
_MASCULINE, _MASCULINE_NOISE = 0.5, 0.08  # the attribute of a usual man, and minus that of a usual woman


class Trait(NamedTuple):
    """What an attribute of the model is expected to read."""

    value: float
    noise: float


def expected_traits(parts: Collection[Parts], options: FitOptions) -> dict[str, Trait]:
    """By attribute. What `options` state overrules the photos' `parts`, and a child has no adult's sex."""
    traits = {}
    if options.age is not None:
        traits["age"] = Trait(max(options.age, ADULT_YEARS), _STATED_YEARS)
    elif parts:
        years = max(np.median([one.age for one in parts]), ADULT_YEARS)
        traits["age"] = Trait(float(years), _GUESSED_YEARS)
    if (options.sex or parts) and (options.age is None or options.age >= ADULT_YEARS):
        female = float(options.sex == "female" if options.sex else np.median([one.female for one in parts]))
        doubt = 2 * _MASCULINE * np.sqrt(female * (1 - female))
        traits["masculine"] = Trait(_MASCULINE * (1 - 2 * female), float(np.hypot(_MASCULINE_NOISE, doubt)))
    return traits


def trait_rows(
    model: MorphableModel, identity: np.ndarray, traits: dict[str, Trait]
) -> tuple[np.ndarray, np.ndarray]:
    """The residuals (traits,) at this identity and their Jacobian (traits, components), in noise units."""
    readers = attribute_readers(model)
    rows = np.reshape([readers[name] / trait.noise for name, trait in traits.items()], (-1, len(identity)))
    wanted = [(trait.value - model.attributes[name].average) / trait.noise for name, trait in traits.items()]
    return wanted - rows @ identity, rows
