"""The attribute sliders of a model, and a face's value for each (Blanz and Vetter 1999, section 3.1)."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..errors import LikenessError
from ..models.attributes import ADULT_YEARS, age_attributes, attribute_readers, attribute_values
from ..models.bundles import FIRST
from ..models.files import built_in_model, built_in_name
from ..models.morphable import MorphableModel, combine
from .attribute_names import DESCRIPTIONS, MEASURE_NAMES, TRAITS, Trait
from .measures import CARRIES, ruler
from .projection import Shape, least_changes, per_model

PERSON = "Person"
CHILD_FROM = 3.0  # years along the child direction; adults scatter by a year or two
# Keeps a slider near its feature: without it a wider jaw brings the larger skull that usually goes with one.
_STIFFNESS = 20.0
END_SIGMAS = 4.5  # how far a slider's end lies from its middle, in σ of identity
_END_LIMITS = (1.2, 3.0)  # the same, in σ of the slider's own measure
_SLACK = 0.3  # for `least_changes`, on a model with few components
_LEAST_SLOPE = 1e-3  # in a measure's unit per σ; a measure that no component changes gets no slider
_MOST_ITERATIONS, _CONVERGED = 30, 1e-4


class Slider(NamedTuple):
    direction: np.ndarray  # (components,): the change in identity for a value of 1
    low: float
    high: float
    label: str
    group: str
    unit: str
    step: float  # the change, in `unit`, for a value of 1


@per_model
def attribute_sliders(model: MorphableModel) -> dict[str, Slider]:
    """The model's own attributes, then each measure it has landmarks for, in standard deviations."""
    if built_in_name(model) not in (None, FIRST):
        # Built-in models share their skin's components. Solved afresh, over other eyes and teeth, a stored
        # slider value would give a slightly different person.
        first = built_in_model(FIRST)
        added = (0, len(model.identity) - len(first.identity))
        return {
            name: s._replace(direction=np.pad(s.direction, added))
            for name, s in attribute_sliders(first).items()
        }
    sliders = {}
    for name, attribute in model.attributes.items():
        label, low, high, _ = TRAITS.get(name, Trait(name.replace("_", " ").title()))
        sliders[name] = Slider(attribute.direction, low, high, label, PERSON, attribute.unit, attribute.step)
    rows, average = attribute_rows(model), raw_readings(model, model.mean, np.zeros(len(model.identity)))
    # A model learned from few people cannot change one measure alone without tearing the face.
    slack = 0.0 if len(model.identity) >= 2 * len(rows) else _SLACK
    stacked = np.reshape(list(rows.values()), (-1, len(model.identity)))
    changes = least_changes(model, stacked, _STIFFNESS, slack)
    per_unit = dict(zip(rows, changes, strict=True))
    for name in [name for name in rows if name not in sliders]:
        spread = float(np.linalg.norm(rows[name]))
        direction = per_unit[name] * spread
        if (part := CARRIES.get(name, "")) in rows:
            direction += per_unit[part] * spread * average[part] / average[name]
        end = float(np.clip(round(END_SIGMAS / float(np.linalg.norm(direction)), 1), *_END_LIMITS))
        group, label, unit, _ = MEASURE_NAMES[name]
        sliders[name] = Slider(direction, -end, end, label, group, unit, spread)
    return sliders


@per_model
def attribute_rows(model: MorphableModel) -> dict[str, np.ndarray]:
    """The gradient (components,) of each attribute at the average face, in its unit per σ of identity."""
    measures = ruler(model)
    # Central differences, one standard deviation either way along each component.
    middle, steps = measures.points.on(model.mean), measures.points.on(model.identity)
    slopes = (measures.read_points(middle + steps) - measures.read_points(middle - steps)).T / 2
    measured = {
        name: row
        for name, row in zip(measures.names, slopes, strict=True)
        if np.abs(row).max() > _LEAST_SLOPE
    }
    own = attribute_readers(model)
    return own | {name: row for name, row in measured.items() if name not in own}


@per_model
def component_effects(model: MorphableModel) -> list[str | None]:
    """For each component, the measure that it changes most against that measure's spread among people."""
    rows = {name: row for name, row in attribute_rows(model).items() if name in MEASURE_NAMES}
    if not rows:
        return [None] * len(model.identity)
    shares = np.array([np.abs(row) / np.linalg.norm(row) for row in rows.values()])
    return [list(rows)[best] for best in shares.argmax(0)]


def raw_readings(model: MorphableModel, vertices: np.ndarray, identity: np.ndarray) -> dict[str, float]:
    """As `readings`, but with age and child apart, so that each is about linear in its slider."""
    measures = ruler(model)
    values = dict(zip(measures.names, measures.read(vertices).tolist(), strict=True))
    values |= attribute_values(model, identity)
    return {name: values[name] for name in attribute_rows(model)}


def readings(model: MorphableModel, vertices: np.ndarray, identity: np.ndarray) -> dict[str, float]:
    """Each attribute, in its unit, of a face without expression: `vertices` (vertices, 3) and `identity`."""
    return with_apparent_age(raw_readings(model, vertices, identity))


def with_apparent_age(raw: Mapping[str, float]) -> dict[str, float]:
    """Combine the readings of `age` and `child` into one age in years."""
    values = dict(raw)
    if "age" in values and "child" in values:
        # In a child, adult ageing means nothing.
        childlike = np.clip(values["child"] / CHILD_FROM - 1, 0, 1)
        adult = values["age"] + childlike * (ADULT_YEARS - values["age"])
        values["age"] = float(adult - max(values["child"], 0))
    return values


def check_attributes(model: MorphableModel, names: Iterable[str]) -> None:
    """Raise a LikenessError for the first name that is not among the model's attributes."""
    for name in names:
        if name in attribute_rows(model):
            continue
        if name in DESCRIPTIONS:
            lack = "landmarks" if name in MEASURE_NAMES else "labelled faces"
            raise LikenessError(f"The model {model.name} has no {lack} for {name}; use the built-in model")
        raise LikenessError(f"{name!r} is no attribute; choose from {', '.join(attribute_rows(model))}")


def slider_changes(model: MorphableModel, shape: Shape, wanted: Mapping[str, float]) -> dict[str, float]:
    """How far to move each slider so that the face's attributes take the `wanted` values, in their units.

    Measures are not quite linear, so this is Newton's method, with the average face's Jacobian.
    """
    check_attributes(model, wanted)
    wanted = dict(wanted)
    if "age" in wanted and "child" in model.attributes:
        years, child = wanted["age"], attribute_values(model, shape.identity)["child"]
        if years >= ADULT_YEARS and child < CHILD_FROM:
            wanted["age"] += max(child, 0)
        else:
            wanted |= age_attributes(years)
    directions = np.array([attribute_sliders(model)[name].direction for name in wanted])
    slopes = np.array([attribute_rows(model)[name] for name in wanted]) @ directions.T
    changes = np.zeros(len(wanted))
    for _ in range(_MOST_ITERATIONS):
        moved = changes @ directions
        now = raw_readings(model, shape.vertices + combine(moved, model.identity), shape.identity + moved)
        step = np.linalg.lstsq(slopes, [value - now[name] for name, value in wanted.items()], rcond=None)[0]
        changes = np.clip(changes + step, -1e3, 1e3)
        if np.abs(step).max() < _CONVERGED:
            break
    return dict(zip(wanted, changes.tolist(), strict=True))
