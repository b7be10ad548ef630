"""The prior over identities, given the person's age and sex as the artist states them or the photos show."""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np

from ..errors import LikenessError
from ..landmarks.parts import Parts
from ..models.attributes import ADULT_YEARS, age_attributes, attribute_readers
from ..models.morphable import MorphableModel
from .head_regions import head_regions
from .response import population_of
from .solver import Prior
from .views import FitOptions, View

_STATED_YEARS, _GUESSED_YEARS = 1.0, 2.0  # how closely the read-out keeps to an age
# What a usual man's attribute reads, and its spread. Real people differ less than the slider's ends.
_MASCULINE, _MASCULINE_SPREAD = 0.25, 0.08
_FACE_MM = 0.05  # a move of the face that costs as much as one deviation
_HELD = 1e4  # the precision that keeps the other attributes as they are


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
        guessed_sex = name == "masculine" and options.sex is None
        direction = _off_the_face(model, name) if guessed_sex else attribute.direction
        mean = mean + direction * (value - attribute.average - row @ mean) / (row @ direction)
        precision = precision + np.outer(row, row) / spread**2
    return Prior(mean, precision)


@lru_cache(maxsize=2)
def _off_the_face(model: MorphableModel, name: str) -> np.ndarray:
    """Return the change of identity (components,) that moves an attribute, and the face as little as it can.

    A photo shows the face itself better than its sex predicts it, so a guessed sex should not reshape it.
    """
    on_face = np.flatnonzero(model.part_mask("skin") & (head_regions(model).free < 0.5))[::8]
    rows = model.identity[:, on_face].reshape(len(model.identity), -1).astype(float)
    cost = rows @ rows.T / len(on_face) / _FACE_MM**2 + np.eye(len(rows))
    readers = attribute_readers(model)
    others = np.array([row / np.linalg.norm(row) for other, row in readers.items() if other != name])
    return np.linalg.solve(cost + _HELD * others.T @ others, readers[name])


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
