"""The prior over identities, given the person's age and sex as the artist states them or the photos show."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..errors import LikenessError
from ..landmarks.parts import Parts
from ..models.attributes import ADULT_YEARS, age_attributes, attribute_readers
from ..models.morphable import MorphableModel
from .response import population_of
from .solver import Prior
from .views import FitOptions, View

_STATED_YEARS, _GUESSED_YEARS = 1.0, 2.0  # how closely the read-out keeps to an age
# What a usual man's attribute reads, and its spread. Real people differ less than the slider's ends.
_MASCULINE, _MASCULINE_SPREAD = 0.25, 0.08


def prior_for(model: MorphableModel, options: FitOptions, views: Sequence[View]) -> Prior | None:
    """Return `options.prior` narrowed to the person's age and sex; None for the model's own.

    For a detected face, real people stand in for the model's own prior where they are known, and the photos
    then tell what `options` do not.
    """
    components, prior = len(model.identity), options.prior
    seen: list[Parts] = []
    if prior is None and any(view.detection for view in views) and (population := population_of(model)):
        prior = Prior(*population)
        with suppress(LikenessError):  # a stored detection still fits where the networks cannot run
            seen = [view.reading.parts() for view in views if view.photo and view.reading and view.detection]
    wanted = _wanted_readings(model, options, seen)
    if not wanted:
        return prior
    mean, precision = prior or (np.zeros(components), np.eye(components))
    readers = attribute_readers(model)
    for name, (value, spread) in wanted.items():
        if name not in model.attributes:
            raise LikenessError(f"The model {model.name} has no {name} attribute; leave out the age and sex")
        attribute, row = model.attributes[name], readers[name]
        mean = mean + attribute.direction * (value - attribute.average - row @ mean) / attribute.step
        precision = precision + np.outer(row, row) / spread**2
    return Prior(mean, precision)


def _wanted_readings(
    model: MorphableModel, options: FitOptions, seen: Sequence[Parts]
) -> dict[str, tuple[float, float]]:
    """Return, by attribute, the value that it should read and the spread about that."""
    wanted = {}
    if options.age is not None:
        ages = age_attributes(options.age) if "child" in model.attributes else {"age": options.age}
        wanted = {name: (float(years), _STATED_YEARS) for name, years in ages.items()}
    elif seen:
        wanted["age"] = max(float(np.median([parts.age for parts in seen])), ADULT_YEARS), _GUESSED_YEARS
    if options.sex or (seen and (options.age or ADULT_YEARS) >= ADULT_YEARS):
        female = float(
            options.sex == "female" if options.sex else np.median([parts.female for parts in seen])
        )
        doubt = 2 * _MASCULINE * np.sqrt(female * (1 - female))
        wanted["masculine"] = _MASCULINE * (1 - 2 * female), float(np.hypot(_MASCULINE_SPREAD, doubt))
    return wanted
