"""How age, sex and expression change the skin: its colour, its relief and its roughness.

`shade` is written with sums and products alone. Given arrays it flattens the skin for an export, and given
shader sockets (`scene/models/nodes.py`) it builds the material, so the two cannot disagree.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...models.morphable import MorphableModel

Triple = Any  # an array (n, 3) or (3,), or a shader socket
Dot = Callable[[Triple, Triple], Triple]

# A map's byte b stands for (b − 128) / 255 times its range.
ZERO = 128 / 255
LINES_RANGE_MM, FORMS_RANGE_MM, LOG_RANGE = 1.6, 6.0, 2.0
# Light that enters a crease has passed through more skin when it leaves, so a crease is red as well as dark.
CREASE_TINT = np.array([0.8, 1.08, 1.16], np.float32)
_DARKENING_PER_MM = 0.7
_STUBBLE_TINT = np.array([-1.0, -0.84, -0.68], np.float32)  # dark roots under the skin look blue
_GREY_HAIR = np.array([0.58, 0.54, 0.49], np.float32)
_AGED_ROUGHNESS = 0.06  # older skin is drier
_LEAST_SPECULAR, _LIGHTNESS = 0.1, np.array([0.25, 0.6, 0.15], np.float32)
_FIRST, _SECOND, _THIRD = np.eye(3, dtype=np.float32)


class Span(NamedTuple):
    """The years over which a sign of age comes."""

    start: float
    full: float


_LINES, _DEEP_LINES, _SAGGING, _GREYING = Span(33, 68), Span(48, 82), Span(36, 80), Span(42, 80)
_SMOOTH_AT_YEARS = 20.0
_LEAST_SPAN_YEARS = 12.0  # or a face that is old already would change at a touch of the slider
_CHILD_YEARS = 20.0  # by which Child at 1 turns the skin's clock back
_FULL_STUBBLE = 1.5  # of the Masculine key
# Each zone's keys, and how much of the zone's lines each brings at 1. {} is Left or Right.
_UPPER_KEYS = (
    {"browInnerUp": 0.7, "browOuterUp{}": 0.6},
    {"browDown{}": 1.2, "noseSneer{}": 0.3},
    {"eyeSquint{}": 0.7, "cheekSquint{}": 0.8, "mouthSmile{}": 0.4},
)
_LOWER_KEYS = (
    {"mouthSmile{}": 0.42, "mouthUpperUp{}": 0.1, "noseSneer{}": 0.4, "cheekSquint{}": 0.08},
    {"noseSneer{}": 1.2},
    {"mouthPucker": 1.0, "mouthFunnel": 0.5},
)
MOST = 1.15  # of any weight


class Weight(NamedTuple):
    """`constant` + Σ slope · key, kept between 0 and `most`. A driver computes the same."""

    constant: float
    slopes: dict[str, float]
    most: float = MOST

    def at(self, values: Mapping[str, float]) -> float:
        total = self.constant + sum(slope * values.get(key, 0.0) for key, slope in self.slopes.items())
        return min(max(total, 0.0), self.most)


class Weights(NamedTuple):
    """What the keys ask of the skin, three numbers each."""

    age: Triple  # lines, deep lines, and sagging with spots
    traits: Triple  # youth, grey hair, and stubble
    upper_left: Triple  # for the zones of `chart.Chart`
    upper_right: Triple
    lower_left: Triple
    lower_right: Triple


class Samples(NamedTuple):
    """What the maps hold at a point of the skin. Images give 0 to 1."""

    colour: Triple  # linear albedo
    ageing: (
        Triple  # of the person's texture: the log gain that erases lines; share of hair; its shade if grey
    )
    place: Triple  # this and the zones: see `chart.Chart`
    upper_zones: Triple
    lower_zones: Triple
    left: Triple  # 1 on the left half of the face, 0 on the right
    lines: Triple  # fine relief: of middle age, of old age, and of expressions
    forms: Triple  # broad relief: of age, and of expressions; and the log shade of expressions
    tint: Triple  # the log colour of old skin over young
    hairs: Triple  # brow hairs; stubble; the depth of pores


class Shaded(NamedTuple):
    colour: Triple
    height: Triple  # mm
    roughness: Triple  # to add
    own_relief: Triple  # the strength of the person's normal map
    specular: Triple  # see `specular_level`


def weights_of(model: MorphableModel, years: float, photographed: bool) -> Weights:
    """Three `Weight`s for each field, for a face that is `years` old with its sliders at rest.

    A `photographed` skin shows its age already, so only what the sliders add is drawn on it.
    """
    keys = {*model.attributes, *model.expression_names}

    def weight(constant: float, slopes: Mapping[str, float], most: float = MOST) -> Weight:
        return Weight(constant, {key: slope for key, slope in slopes.items() if key in keys}, most)

    def between(start: float, length: float, most: float = MOST) -> Weight:
        step = model.attributes["age"].step if "age" in keys else 0.0
        return weight((years - start) / length, {"age": step / length, "child": -_CHILD_YEARS / length}, most)

    def sign(span: Span, most: float = MOST) -> Weight:
        start = max(span.start, years) if photographed else span.start
        return between(start, max(span.full - start, _LEAST_SPAN_YEARS), most)

    def zones(table: tuple[dict[str, float], ...], side: str) -> list[Weight]:
        return [weight(0.0, {key.format(side): slope for key, slope in row.items()}) for row in table]

    youth = between(years, -max(years - _SMOOTH_AT_YEARS, _LEAST_SPAN_YEARS), 1.0)
    stubble = weight(0.0, {"masculine": 1 / _FULL_STUBBLE, "child": -2.0})
    return Weights(
        [sign(_LINES), sign(_DEEP_LINES), sign(_SAGGING)],
        [youth, sign(_GREYING, 1.0), stubble],
        *(zones(table, side) for table in (_UPPER_KEYS, _LOWER_KEYS) for side in ("Left", "Right")),
    )


def shade(at: Samples, weights: Weights, dot: Dot) -> Shaded:
    """The skin under these weights. `dot` is the scalar product, with a result that broadcasts."""
    inside, sagging = dot(at.place, _THIRD), dot(weights.age, _THIRD)
    youth, grey, stubble = (dot(weights.traits, axis) for axis in (_FIRST, _SECOND, _THIRD))
    tension = dot(at.upper_zones, _mix(weights.upper_right, weights.upper_left, at.left))
    tension = tension + dot(at.lower_zones, _mix(weights.lower_right, weights.lower_left, at.left))
    hair = dot(at.ageing, _SECOND)
    bare = inside * (1 - hair)

    lines = dot(at.lines - ZERO, weights.age * (_FIRST + _SECOND) + tension * _THIRD) * bare * LINES_RANGE_MM
    forms = at.forms - ZERO
    height = lines + dot(forms, sagging * _FIRST + tension * _SECOND) * inside * FORMS_RANGE_MM

    shadow = (dot(forms, _THIRD) * tension * inside + (dot(at.ageing, _FIRST) - ZERO) * youth) * LOG_RANGE
    log_gain = (lines * _DARKENING_PER_MM + shadow) * CREASE_TINT
    log_gain = log_gain + (at.tint - ZERO) * (sagging * bare * LOG_RANGE)
    log_gain = log_gain + dot(at.hairs, _SECOND) * stubble * bare * (1 - 0.6 * grey) * _STUBBLE_TINT
    colour = _mix(
        at.colour * _exp(log_gain), dot(at.ageing, _THIRD) * _GREY_HAIR, hair * grey * (0.4 + 0.6 * grey)
    )
    specular = specular_level(at.colour, dot) * (1 - 0.7 * hair)
    return Shaded(colour, height, sagging * _AGED_ROUGHNESS, 1 - 0.6 * youth, specular)


def specular_level(colour: Triple, dot: Dot) -> Triple:
    """Blender's Specular IOR Level for skin of this linear colour; 0.5 for fair skin.

    A colour from a photo holds the sheen of that room already. A full second one turns dark skin to ash.
    """
    lightness = dot(colour, _LIGHTNESS)
    return lightness * (1 - 0.62 * lightness) + _LEAST_SPECULAR


def generic_ageing(hairs: Triple, place: Triple, dot: Dot) -> Triple:
    """`Samples.ageing` for a head without a texture, whose only hair is its brows."""
    return dot(hairs, _FIRST) * dot(place, _THIRD) * _SECOND + np.array([ZERO, 0, 0.75], np.float32)


def _mix(first: Triple, second: Triple, share: Triple) -> Triple:
    return first + (second - first) * share


def _exp(power: Triple) -> Triple:
    """(1 + x/4)⁴, since Blender 4.2's shaders cannot raise a vector to a power."""
    root = 1 + power * 0.25
    square = root * root
    return square * square
