"""The tools as `--set` names them, each with the reading of its value."""

import re
from collections.abc import Callable
from functools import partial

from bpy.types import Object

from ...engine.choices import ACCESSORIES, REGIONS
from ...engine.editing.expressions import PRESETS
from ...engine.editing.whole_face import SIDES
from ...engine.errors import LikenessError
from ...engine.files.text import parse_number
from ...scene.accessories.plain import wear
from ...scene.models.choices import CARICATURE
from ..base import checked_seed
from .attributes import attribute_from_difference, open_attributes
from .keys import set_expression
from .regions import lock_regions, take_region
from .surface import drag, make_plausible, pin
from .whole_face import caricature, hold_attributes, mix_heads, randomise, symmetrise, vary


def _with_amount(text: str, default: float) -> tuple[str, float]:
    """`smile:0.5`, or just `smile`."""
    found = re.fullmatch(r"(.*):\s*([-+]?(?:\d+[.,]?\d*|[.,]\d+))", text)
    return (found[1].strip(), parse_number(found[2], text)) if found else (text, default)


def _names(text: str) -> str:
    return "" if text == "none" else text


def _vary(head: Object, text: str) -> None:
    seed, amount = _with_amount(text, 0.4)
    vary(head, checked_seed(seed), amount)


def _symmetrise(head: Object, text: str) -> None:
    side, amount = _with_amount(text, 1.0)
    if side in SIDES:
        symmetrise(head, amount, side)
    else:
        symmetrise(head, parse_number(text, "symmetrise"))


def _drag(head: Object, text: str, mirror: bool) -> None:
    place, _, offset = text.removesuffix("mm").partition(":")
    if offset.count(",") != 2:
        raise LikenessError(f"Cannot drag {text!r}; give a landmark and millimetres, as in nose_tip:0,0,5")
    drag(head, place, [parse_number(part, "drag") for part in offset.split(",")], mirror=mirror)


def _difference(head: Object, text: str) -> None:
    name, _, heads = text.partition(":")
    if heads.count(",") != 1:
        raise LikenessError(f"Cannot take the difference {text!r}; give NAME:FROM,TO")
    attribute_from_difference(head, name, *(source.strip() for source in heads.split(",")))


def _take(head: Object, text: str, region: str) -> None:
    take_region(head, region, *_with_amount(text, 1.0))


def _preset(head: Object, text: str, preset: str) -> None:
    set_expression(head, preset, parse_number(text, preset))


def _wear(head: Object, text: str, kind: str) -> None:
    if (amount := parse_number(text, kind)) not in (0, 1):
        raise LikenessError(f"{kind} cannot be {text}; give 0 or 1")
    wear(head, kind, bool(amount))


TOOLS: dict[str, Callable[[Object, str], object]] = {
    CARICATURE: lambda head, text: caricature(head, parse_number(text, CARICATURE)),
    "morph": lambda head, text: mix_heads(head, dict([_with_amount(text, 0.5)])),
    "symmetrise": _symmetrise,
    "plausible": lambda head, text: make_plausible(head, parse_number(text, "plausible")),
    "randomise": lambda head, text: randomise(head, checked_seed(text)),
    "vary": _vary,
    "hold": lambda head, text: hold_attributes(head, _names(text)),
    "lock": lambda head, text: lock_regions(head, _names(text)),
    "pin": lambda head, text: pin(head, _names(text)),
    "drag": partial(_drag, mirror=False),
    "drag_mirrored": partial(_drag, mirror=True),
    "attribute": open_attributes,
    "difference": _difference,
    **{kind: partial(_wear, kind=kind) for kind in ACCESSORIES},
    **{region: partial(_take, region=region) for region in REGIONS},
    **{preset: partial(_preset, preset=preset) for preset in PRESETS},
}
