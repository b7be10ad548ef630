"""The attribute sliders of a model, and a face's value for each (Blanz and Vetter 1999, section 3.1)."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..errors import LikenessError
from ..models.attributes import ADULT_YEARS, age_attributes, attribute_readers, attribute_values
from ..models.morphable import MorphableModel, combine
from .measures import CARRIES, MEASURES, ruler
from .projection import Shape, least_changes, per_model

PERSON = "Person"
CHILD_FROM = 3.0  # years along the child direction; adults scatter by a year or two
# Keeps a slider near its feature: without it a wider jaw brings the larger skull that usually goes with one.
_STIFFNESS = 20.0
REACH = 4.5  # how far a slider's end lies from its middle, in σ of identity
_END_LIMITS = (1.2, 3.0)
# Label, range and description of the attributes that a model file may carry.
_TRAITS = {
    "age": ("Age", -1.2, 3.5, "A younger or older adult; 1 is 15 years"),
    "child": ("Child", 0.0, 2.5, "Turn an adult into a child; 1 is 4 years under 18"),
    "masculine": ("Masculine", -2.0, 2.0, "Feminine to masculine"),
    "weight": ("Weight", -2.0, 2.0, "Gaunt to heavy"),
    "muscle": ("Muscle", -3.0, 3.0, "Slight to muscular"),
}
DESCRIPTIONS = {name: trait[3] for name, trait in _TRAITS.items()} | {
    name: measure.description for name, measure in MEASURES.items()
}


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
    sliders = {}
    for name, attribute in model.attributes.items():
        label, low, high, _ = _TRAITS.get(name, (name.replace("_", " ").title(), -2.0, 2.0, ""))
        sliders[name] = Slider(attribute.direction, low, high, label, PERSON, attribute.unit, attribute.step)
    rows, average = attribute_rows(model), raw_readings(model, model.mean, np.zeros(len(model.identity)))
    # A model learned from few people cannot change one measure alone without tearing the face.
    slack = 0.0 if len(model.identity) >= 2 * len(rows) else 0.3
    stacked = np.reshape(list(rows.values()), (-1, len(model.identity)))
    changes = least_changes(model, stacked, _STIFFNESS, slack)
    per_unit = dict(zip(rows, changes, strict=True))
    for name in [name for name in rows if name not in sliders]:
        spread = float(np.linalg.norm(rows[name]))
        direction = per_unit[name] * spread
        if (part := CARRIES.get(name, "")) in rows:
            direction += per_unit[part] * spread * average[part] / average[name]
        end = float(np.clip(round(REACH / float(np.linalg.norm(direction)), 1), *_END_LIMITS))
        group, label, unit, *_ = MEASURES[name]
        sliders[name] = Slider(direction, -end, end, label, group, unit, spread)
    return sliders


@per_model
def attribute_rows(model: MorphableModel) -> dict[str, np.ndarray]:
    """How each attribute, in its unit, changes with identity."""
    tape = ruler(model)
    # The labelled faces are the average one, a standard deviation either way along each component.
    middle, steps = tape.points.on(model.mean), tape.points.on(model.identity)
    slopes = (tape.read_points(middle + steps) - tape.read_points(middle - steps)).T / 2
    measured = {name: row for name, row in zip(tape.names, slopes, strict=True) if np.abs(row).max() > 1e-3}
    own = attribute_readers(model)
    return own | {name: row for name, row in measured.items() if name not in own}


def raw_readings(model: MorphableModel, vertices: np.ndarray, identity: np.ndarray) -> dict[str, float]:
    """As `readings`, but with age and child apart, so that each is about linear in its slider."""
    tape = ruler(model)
    values = dict(zip(tape.names, tape.read(vertices).tolist(), strict=True))
    values |= attribute_values(model, identity)
    return {name: values[name] for name in attribute_rows(model)}


def readings(model: MorphableModel, vertices: np.ndarray, identity: np.ndarray) -> dict[str, float]:
    """Each attribute of a face without expression, in its unit."""
    return with_apparent_age(raw_readings(model, vertices, identity))


def with_apparent_age(raw: Mapping[str, float]) -> dict[str, float]:
    values = dict(raw)
    if "age" in values and "child" in values:
        # In a child, adult ageing means nothing.
        childlike = np.clip(values["child"] / CHILD_FROM - 1, 0, 1)
        adult = values["age"] + childlike * (ADULT_YEARS - values["age"])
        values["age"] = float(adult - max(values["child"], 0))
    return values


def check_attributes(model: MorphableModel, names: Iterable[str]) -> None:
    for name in names:
        if name in attribute_rows(model):
            continue
        if name in DESCRIPTIONS:
            lack = "landmarks" if name in MEASURES else "labelled faces"
            raise LikenessError(f"The model {model.name} has no {lack} for {name}; use the built-in model")
        raise LikenessError(f"{name!r} is no attribute; choose from {', '.join(attribute_rows(model))}")


def slider_changes(model: MorphableModel, shape: Shape, wanted: Mapping[str, float]) -> dict[str, float]:
    """How far to move each slider so that the face's attributes take the `wanted` values, in their units."""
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
    for _ in range(30):
        moved = changes @ directions
        now = raw_readings(model, shape.vertices + combine(moved, model.identity), shape.identity + moved)
        step = np.linalg.lstsq(slopes, [value - now[name] for name, value in wanted.items()], rcond=None)[0]
        changes = np.clip(changes + step, -1e3, 1e3)
        if np.abs(step).max() < 1e-4:
            break
    return dict(zip(wanted, changes.tolist(), strict=True))
