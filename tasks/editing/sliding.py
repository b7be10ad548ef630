"""For the sidebar: an attribute dragged in its own unit, and the fitted face to compare with."""

import numpy as np
from bpy.types import Object

from ...engine.editing.expressions import PRESETS, preset_values
from ...engine.editing.sliders import CHILD_FROM, attribute_rows, attribute_sliders
from ...engine.errors import LikenessError
from ...engine.models.attributes import ADULT_YEARS
from ...engine.models.morphable import MorphableModel
from ...scene.base.driven import driver_of, is_controlled
from ...scene.base.keys import key_block, key_values, set_key_values
from ...scene.editing.readouts import Readout
from ...scene.fitting.edits import fitted_face
from ...scene.models.choices import DETAIL
from ...scene.models.head import head_model
from .settings import set_attributes


def slide_attribute(head: Object, readout: Readout, name: str, wanted: float) -> None:
    """Move the attribute's key alone, by one linear step, as far as its slider reaches."""
    now, slider = readout.attributes(head), attribute_sliders(readout.model)[name]
    if name == "age" and "child" in now and (wanted < ADULT_YEARS or now["child"] >= CHILD_FROM):
        set_attributes(head, {"age": wanted})  # growing up is another key
        return
    block = key_block(head, name)
    value = block.value + (wanted - now[name]) / (attribute_rows(readout.model)[name] @ slider.direction)
    limits = (-np.inf, np.inf) if name == "age" else (block.slider_min, block.slider_max)
    set_key_values(head, {name: float(np.clip(value, *limits))})


def nearest_preset(head: Object, model: MorphableModel) -> str:
    values = key_values(head)
    return min(
        PRESETS,
        key=lambda name: sum((values.get(key, 0) - v) ** 2 for key, v in preset_values(model, name).items()),
    )


def fitted_values(head: Object) -> dict[str, float]:
    """The values of the keys that show the head as its photos gave it, without the artist's edits."""
    model = head_model(head)
    if (face := fitted_face(head, model)) is None:
        raise LikenessError(f"{head.name} was not fitted to a photo; add one and press Make Head")
    blocks = head.data.shape_keys.key_blocks[1:]
    free = [block.name for block in blocks if is_controlled(block) or not driver_of(block)]
    values = dict.fromkeys(set(free) - {DETAIL, *model.controls}, 0.0)
    names, fitted = (*model.component_names, *model.expression_names), np.r_[face.identity, face.expression]
    return values | dict(zip(names, fitted.tolist(), strict=True))
