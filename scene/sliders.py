"""The keys that a head has, and the face that their values make."""

import difflib
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from bpy.types import Object

from ..engine.errors import LikenessError
from ..engine.model.attributes import attribute_values
from ..engine.model.morphable import Face, MorphableModel, combine
from ..engine.text import parse_number
from .keys import LIMIT, key_offsets, key_values, set_key_values, write_key

DETAIL = "Detail"
_ADULT_YEARS = 18.0


class Slider(NamedTuple):
    name: str
    offsets: np.ndarray  # (vertices, 3) mm at a value of 1
    limits: tuple[float, float]


def model_sliders(model: MorphableModel) -> Iterator[Slider]:
    """Every key of a new head, in the order Blender lists them."""
    for name, attribute in model.attributes.items():
        yield Slider(name, combine(attribute.direction, model.identity), (-2.0, 2.0))
    for name, offsets in zip(model.expression_names, model.expressions, strict=True):
        yield Slider(name, offsets, (0.0, 1.0))
    for name, offsets in zip(model.component_names, model.identity, strict=True):
        yield Slider(name, offsets, (-3.0, 3.0))
    yield Slider(DETAIL, np.zeros_like(model.mean), (0.0, 1.0))


def face_from_keys(head: Object, model: MorphableModel) -> Face:
    values = key_values(head)
    identity = np.array([values[name] for name in model.component_names])
    for name, attribute in model.attributes.items():
        identity += values.get(name, 0.0) * attribute.direction
    detail = values[DETAIL] * key_offsets(head, DETAIL) if values.get(DETAIL) else None
    return Face(identity, np.array([values[name] for name in model.expression_names]), detail)


def face_to_keys(head: Object, model: MorphableModel, face: Face) -> None:
    """The identity goes into the components, so the attribute sliders return to 0."""
    present = key_values(head)
    values = {name: 0.0 for name in model.attributes if name in present}
    values |= zip(model.component_names, face.identity.tolist(), strict=True)
    values |= zip(model.expression_names, face.expression.tolist(), strict=True)
    if face.detail is not None:
        write_key(head, DETAIL, face.detail)
        values[DETAIL] = present.get(DETAIL) or 1.0  # as far as the artist faded it
    elif present.get(DETAIL):
        write_key(head, DETAIL, np.zeros_like(model.mean))
        values[DETAIL] = 0.0
    set_key_values(head, values)


def apply_settings(head: Object, model: MorphableModel, settings: Mapping[str, float | str]) -> None:
    """Set sliders to values, or attributes to amounts such as `60y`. All of them, or none."""
    present = key_values(head)
    values, amounts = {}, {}
    for name, setting in settings.items():
        if name not in present:
            close = difflib.get_close_matches(name, present, 1)
            cure = f"did you mean {close[0]}?" if close else "the manual lists the names"
            raise LikenessError(f"{head.name} has no slider {name!r}; {cure}")
        text = str(setting).strip()
        unit = re.sub(r".*[\d.]\s*", "", text) if re.search(r"\d", text) else ""
        number = parse_number(text.removesuffix(unit), name)
        wanted = model.attributes[name].unit if name in model.attributes else ""
        if unit and unit != wanted:
            raise LikenessError(f"{name} takes no unit {unit!r}; give {wanted or 'a plain number'}")
        (amounts if unit else values)[name] = number
    if "age" in amounts and "child" in model.attributes:  # growing up and growing old are two directions
        amounts.setdefault("child", max(_ADULT_YEARS - amounts["age"], 0.0))
        amounts["age"] = max(amounts["age"], _ADULT_YEARS)
    now = attribute_values(model, face_from_keys(head, model).identity)
    for name, amount in amounts.items():
        values[name] = present[name] + (amount - now[name]) / model.attributes[name].step
    for name, value in values.items():
        if abs(value) > LIMIT:
            raise LikenessError(f"{name} is out of range; sliders go from -{LIMIT:g} to {LIMIT:g}")
    set_key_values(head, values)
