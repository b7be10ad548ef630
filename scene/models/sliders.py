"""The keys that a head has, and what each is for (see docs/editing.md)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from bpy.types import Object

from ...engine.editing.regions import region_components
from ...engine.editing.sliders import attribute_sliders
from ...engine.models.morphable import MorphableModel, combine
from ..base.keys import key_values, write_key
from .choices import CARICATURE, DETAIL, added_keys, derived_keys, note_added_key, region_key

COMPONENT_LIMITS = (-3.0, 3.0)
REGION_LIMITS = (-2.0, 2.0)


class Slider(NamedTuple):
    name: str
    offsets: np.ndarray  # (vertices, 3) mm at a value of 1
    limits: tuple[float, float]


def model_sliders(model: MorphableModel) -> Iterator[Slider]:
    """Every key of a new head, in the order Blender lists them."""
    attributes = attribute_sliders(model)
    directions = np.reshape([slider.direction for slider in attributes.values()], (-1, len(model.identity)))
    for (name, slider), offsets in zip(attributes.items(), combine(directions, model.identity), strict=True):
        yield Slider(name, offsets, (slider.low, slider.high))
    yield Slider(CARICATURE, np.zeros_like(model.mean), (-2.0, 1.0))
    for name, offsets in zip(model.expression_names, model.expressions, strict=True):
        yield Slider(name, offsets, (0.0, 1.0))
    for name, control in model.controls.items():
        yield Slider(name, control.offsets, (control.low, control.high))
    for name, offsets in zip(model.component_names, model.identity, strict=True):
        yield Slider(name, offsets, COMPONENT_LIMITS)
    yield Slider(DETAIL, np.zeros_like(model.mean), (0.0, 1.0))


def add_region_sliders(head: Object, model: MorphableModel, region: str) -> None:
    """Add a region's components as keys. That is done on demand, because every key slows every slider."""
    present = key_values(head)
    for number, offsets in enumerate(region_components(model)[region], 1):
        if (name := region_key(region, number)) not in present:
            write_key(head, name, offsets, REGION_LIMITS)
            note_added_key(head, name, region)


def slider_identity(model: MorphableModel, values: dict[str, float]) -> np.ndarray:
    """The identity that the components and attributes make together."""
    moves = (values[name] * s.direction for name, s in attribute_sliders(model).items() if values.get(name))
    return sum(moves, np.array([values[name] for name in model.component_names]))


def pose_names(head: Object, model: MorphableModel) -> list[str]:
    """The keys that leave the person as they are: expressions, visemes, and such as the pupils' size."""
    present = head.data.shape_keys.key_blocks
    return [
        name for name in (*model.expression_names, *model.controls, *derived_keys(head)) if name in present
    ]


def layer_names(head: Object) -> list[str]:
    """The keys, beside components and attributes, that make the person and that a refit therefore resets."""
    present = head.data.shape_keys.key_blocks
    return [name for name in (DETAIL, CARICATURE, *added_keys(head)) if name in present]


def sculpt_names(head: Object, model: MorphableModel) -> list[str]:
    """The keys made by hand."""
    ours = {*model.component_names, *pose_names(head, model), *attribute_sliders(model), *layer_names(head)}
    return [name for name in head.data.shape_keys.key_blocks.keys()[1:] if name not in ours]
