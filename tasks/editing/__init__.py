"""Editing a head (see docs/editing.md)."""

from .attributes import (
    attribute_from_difference,
    get_attributes,
    learn_attribute,
    learn_attributes,
    load_attribute,
    save_attribute,
)
from .keys import bake_copy, restore_keys, set_expression
from .regions import lock_regions, take_region
from .settings import set_attributes
from .surface import drag, make_plausible, pin
from .whole_face import get_plausibility, hold_attributes, mix_heads, randomise, symmetrise, vary

__all__ = [
    "attribute_from_difference",
    "bake_copy",
    "drag",
    "get_attributes",
    "get_plausibility",
    "hold_attributes",
    "learn_attribute",
    "learn_attributes",
    "load_attribute",
    "lock_regions",
    "make_plausible",
    "mix_heads",
    "pin",
    "randomise",
    "restore_keys",
    "save_attribute",
    "set_attributes",
    "set_expression",
    "symmetrise",
    "take_region",
    "vary",
]
