"""The prior over identities, given what the artist knows of the person."""

import numpy as np

from ..errors import LikenessError
from ..models.attributes import age_attributes
from ..models.morphable import MorphableModel
from .response import population_of
from .solver import Prior
from .views import FitOptions

_SEXES = {"female": -1.0, "male": 1.0}
# How much of a slider's change real people with that label show. The London men and women differ along the
# masculine slider by a fifth of what it says; taking all of it made their fits worse.
_SHOWN = {"age": 0.5, "child": 1.0, "masculine": 0.2}


def prior_for(model: MorphableModel, options: FitOptions, detected: bool = False) -> Prior | None:
    """`options.prior` with its mean moved to the given age and sex; None for the model's own.

    For a `detected` face, real people stand in for the model's own prior where they are known.
    """
    components, prior = len(model.identity), options.prior
    if prior is None and detected and (population := population_of(model)):
        prior = Prior(*population)
    wanted: dict[str, float] = {}
    if options.age is not None:
        wanted |= age_attributes(options.age) if "child" in model.attributes else {"age": options.age}
    if options.sex is not None:
        wanted["masculine"] = _SEXES[options.sex]
    for name in wanted:
        if name not in model.attributes:
            raise LikenessError(f"The model {model.name} has no {name} attribute; leave out the age and sex")
    if not wanted:
        return prior
    mean, precision = prior or (np.zeros(components), np.eye(components))
    for name, value in wanted.items():
        attribute = model.attributes[name]
        mean = mean + _SHOWN[name] * attribute.direction * (value - attribute.average) / attribute.step
    return Prior(mean, precision)
