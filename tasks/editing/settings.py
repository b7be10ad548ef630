"""`NAME=VALUE`: sliders and tools by name, as `--set` and `set_sliders` take them."""

import difflib
import math
import re
from collections.abc import Iterable, Mapping
from itertools import groupby

from bpy.types import Object

from ...engine.choices import ACCESSORIES, REGIONS
from ...engine.editing.attribute_names import DESCRIPTIONS
from ...engine.editing.regions import COMPONENTS
from ...engine.editing.sliders import (
    attribute_sliders,
    check_attributes,
    readings,
    slider_changes,
)
from ...engine.errors import LikenessError
from ...engine.files.text import parse_number
from ...engine.models.morphable import MorphableModel
from ...scene.base.keys import LIMIT, key_block, key_values, set_key_values
from ...scene.base.modes import object_mode
from ...scene.base.records import record
from ...scene.models.choices import CARICATURE, region_key
from ...scene.models.head import head_model
from ...scene.models.shapes import read_shape
from ...scene.models.sliders import add_region_sliders, pose_names
from .common import editing, posing
from .named_tools import TOOLS

Settings = Mapping[str, float | str] | Iterable[tuple[str, float | str]]
_UNITS = {
    "mm": {"mm": 1.0, "cm": 10.0, "in": 25.4},
    "y": {"y": 1.0, "years": 1.0},
    "°": {"°": 1.0, "deg": 1.0},
}
_REGION_OF_KEY = {region_key(region, n + 1): region for region in REGIONS for n in range(COMPONENTS)}
_YEARS = (3.0, 100.0)
_OVERSHOOT = 3.0  # an amount may take a slider this many times as far as its end


def apply_settings(head: Object, settings: Settings) -> None:
    """In the order given; all of them, or none."""
    pairs = settings.items() if isinstance(settings, Mapping) else settings
    texts = [(name.strip(), str(value).strip().replace("\u2212", "-")) for name, value in pairs]
    if not texts:
        return
    texts.sort(key=lambda pair: pair[0] in ACCESSORIES)  # last, since a deleted one cannot be put back
    poses = pose_names(head, head_model(head)) if getattr(head, "override_library", None) else ()
    with (posing if all(name.rstrip("+- ") in poses for name, _ in texts) else editing)(head) as model:
        for is_tool, group in groupby(texts, lambda pair: _is_tool(head, pair[0])):
            if not is_tool:
                _set_sliders(head, model, list(group))
                continue
            for name, text in group:
                TOOLS[name](head, text)


def _is_tool(head: Object, name: str) -> bool:
    """Whether the name means a tool. A key that the artist gave a tool's name is still a key."""
    return name == CARICATURE or (name in TOOLS and name not in head.data.shape_keys.key_blocks)


def _set_sliders(head: Object, model: MorphableModel, pairs: list[tuple[str, str]]) -> None:
    """Set plain values first, then solve for those with units together, so that each holds in the end."""
    wanted: dict[str, float] = {}
    for spelled, text in pairs:
        name, sign = _slider_name(head, model, spelled)
        number, unit = _quantity(model, name, text)
        if not unit:
            value = key_values(head)[name] + sign * number if sign else number
            if abs(value) > LIMIT:
                unit = attribute_sliders(model)[name].unit if name in attribute_sliders(model) else ""
                hint = f", or add the unit, as in {text}{unit}" if unit else ""
                raise LikenessError(f"{name} is out of range; give -{LIMIT:g} to {LIMIT:g}{hint}")
            set_key_values(head, {name: value})
            wanted.pop(name, None)
        elif sign:
            shape = read_shape(head, model)
            wanted[name] = (
                wanted.get(name, readings(model, shape.vertices, shape.identity)[name]) + sign * number
            )
        else:
            wanted[name] = number
    if wanted:
        set_attributes(head, wanted)


def set_attributes(head: Object, values: Mapping[str, float]) -> None:
    """Move the attributes' sliders until the face has these values, in the units of `get_attributes`."""
    with editing(head) as model:
        if values:
            _set_amounts(head, model, values)


def _set_amounts(head: Object, model: MorphableModel, wanted: Mapping[str, float]) -> None:
    if not all(map(math.isfinite, wanted.values())):
        raise LikenessError("An attribute's value is not a number; correct it")
    if not _YEARS[0] <= wanted.get("age", _YEARS[0]) <= _YEARS[1]:
        raise LikenessError(f"The age is out of range; give {_YEARS[0]:g}y to {_YEARS[1]:g}y")
    shape, present = read_shape(head, model), key_values(head)
    for name, change in slider_changes(model, shape, wanted).items():
        slider, value = attribute_sliders(model)[name], present[key_block(head, name).name] + change
        if abs(value) > min(LIMIT, _OVERSHOOT * slider.high):
            now = readings(model, shape.vertices, shape.identity)[name]
            raise LikenessError(
                f"{name} is out of range for a face; ask for nearer to {now:.0f}{slider.unit}"
            )
        set_key_values(head, {name: value})


def _slider_name(head: Object, model: MorphableModel, spelled: str) -> tuple[str, int]:
    """The key's name, and the sign of a change: `nose_width+=2mm` arrives as the name `nose_width+`."""
    present = key_values(head)
    sign = 0 if spelled in present else {"+": 1, "-": -1}.get(spelled[-1:], 0)
    name = spelled[:-1].strip() if sign else spelled
    if name in present:
        return name, sign
    if name in _REGION_OF_KEY:
        add_region_sliders(head, model, _REGION_OF_KEY[name])
        return name, sign
    if name in DESCRIPTIONS:
        check_attributes(model, [name])
        key_block(head, name)
    close = difflib.get_close_matches(name, [*present, *TOOLS], 1)
    cure = f"did you mean {close[0]}?" if close else "the manual lists the names"
    raise LikenessError(f"{head.name} has no slider {name!r}; {cure}")


def _quantity(model: MorphableModel, name: str, text: str) -> tuple[float, str]:
    """The number in the attribute's own unit, and the unit as it was written."""
    unit = re.sub(r".*[\d.]\s*", "", text) if re.search(r"\d", text) else ""
    number = parse_number(text.removesuffix(unit), name)
    own = attribute_sliders(model)[name].unit if name in attribute_sliders(model) else ""
    factors = {"": 1.0, own: 1.0} | _UNITS.get(own, {})
    if unit.lower() not in factors:
        raise LikenessError(f"{name} takes no unit {unit!r}; give {own or 'a plain number'}")
    return number * factors[unit.lower()], unit


def get_sliders(head: Object) -> dict[str, float]:
    """The value of every shape key."""
    record(head, "head")
    return key_values(head) if head.data.shape_keys else {}


def set_sliders(head: Object, settings: Settings) -> None:
    """Values by slider name. A string may carry an attribute's unit: `{"age": "60y"}`."""
    with object_mode():
        apply_settings(head, settings)
