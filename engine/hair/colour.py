"""The colour of hair from root to tip, without its shine and shadows."""

from typing import NamedTuple

import numpy as np

from ..appearance.light import LUMINANCE
from ..geometry.fades import ramp

_USUAL = np.array([0.045, 0.028, 0.018])  # dark brown, where no photo shows any hair
_BLACK, _WHITE = 0.008, 0.72  # the albedo of the darkest hair, and of a strand with no pigment
_SHINY_BLACK = 0.07  # black hair under a broad lamp looks this bright
_PALEST_STUBBLE = 0.3  # a share of the skin's albedo
_RED_SHARES = (0.35, 0.65)  # of log(red / blue), the part that is log(red / green): from ash blond to auburn
_DYE = (0.6, 0.9)  # a log colour that is this far from natural hair may be dyed, and surely is
# Rendered grey strands shade one another. By its brightness, such hair looks this share of their albedo.
_OWN_SHADOW = ((0.04, 0.12), (1.0, 0.72))
_FEWEST_PIXELS = 300
_MOST_TIP_CHANGE = 0.7  # in log albedo; more is a shadow or the backdrop


class HairColour(NamedTuple):
    root: np.ndarray  # (3,) linear albedo of the strands that are not grey
    tip: np.ndarray
    grey: float  # the share of strands that are

    @property
    def mean(self) -> np.ndarray:
        """(3,): at the roots, the grey strands included."""
        return self.root + self.grey * (_WHITE - self.root)


def hair_colour(albedo: np.ndarray, along: np.ndarray) -> HairColour:
    """From pixels (n, 3) of hair, divided by the light, each `along` from 0 at the roots to 1 at the tips."""
    if len(albedo) < _FEWEST_PIXELS:
        return HairColour(_USUAL, _USUAL, 0.0)
    whole = body_colour(albedo)
    shadow = np.interp(whole @ LUMINANCE, *_OWN_SHADOW) ** (1 - _colourfulness(whole))
    whole = np.minimum(whole / shadow, np.maximum(whole, _WHITE))
    brightness = float(whole @ LUMINANCE)
    grey = float(
        (1 - _colourfulness(whole)) * np.clip((brightness - _SHINY_BLACK) / (_WHITE - _SHINY_BLACK), 0, 1)
    )
    pigment = np.clip((whole - grey * _WHITE) / (1.001 - grey), max(_BLACK, grey * brightness / 2), whole)
    ends = [albedo[along < 0.35], albedo[along > 0.65]]
    if min(map(len, ends)) < max(_FEWEST_PIXELS, 0.08 * len(albedo)):
        return HairColour(pigment, pigment, grey)
    change = np.log(body_colour(ends[1]) / body_colour(ends[0]))
    # Tips hang in the head's shadow, so darker ones are believed less than paler ones.
    paler = np.clip(change.mean() * (1 if change.mean() > 0 else 0.3), -_MOST_TIP_CHANGE, _MOST_TIP_CHANGE)
    change += paler - change.mean()
    return HairColour(pigment * np.exp(-0.4 * change), np.minimum(pigment * np.exp(0.6 * change), 0.9), grey)


def stubble_colours(albedo: np.ndarray, skin: np.ndarray) -> tuple[HairColour, np.ndarray]:
    """Return the colours of the strands and the scalp, from pixels (n, 3) that show mostly skin and sheen."""
    darkest = albedo[np.argsort(albedo @ LUMINANCE)[: len(albedo) // 3]]
    colour = body_colour(darkest) if len(darkest) > 10 else _USUAL
    colour = np.maximum(colour * min(_PALEST_STUBBLE * (skin @ LUMINANCE) / (colour @ LUMINANCE), 1), _BLACK)
    return HairColour(colour, colour, 0.0), colour**0.65 * np.maximum(skin, _BLACK) ** 0.35


def body_colour(albedo: np.ndarray) -> np.ndarray:
    """(3,): the mean of the pixels that are neither in a gap between locks nor in a highlight."""
    brightness = albedo @ LUMINANCE
    # A highlight has the lamp's colour, so on hair with no colour of its own it is sought lower down.
    middle = np.median(albedo, 0)
    pale = max(_colourfulness(middle), float(ramp(middle @ LUMINANCE - 0.1, 0.08)))
    low, high = np.quantile(brightness, (0.18 + 0.17 * pale, 0.6 + 0.25 * pale))
    return without_spill(np.clip(albedo[(brightness >= low) & (brightness <= high)].mean(0), _BLACK, 0.9))


def without_spill(colour: np.ndarray) -> np.ndarray:
    """Return the nearest colour (3,) that melanin can give, unless this one is too far off: that is a dye.

    Natural hair runs from grey to warm. Blue, green or violet in it comes from the wall or the sky.
    """
    red, blue = np.log(colour[[0, 2]] / colour[1]) * (1, -1)
    warmth = max(red + blue, 0)
    natural_red = np.clip(red, *np.multiply(_RED_SHARES, warmth))
    natural = np.exp([natural_red, 0, natural_red - warmth])
    natural *= (colour @ LUMINANCE) / (natural @ LUMINANCE)
    dyed = np.interp(np.ptp(np.log((colour + _BLACK) / (natural + _BLACK))), _DYE, (0, 1))
    return natural + dyed * (colour - natural)


def _colourfulness(colour: np.ndarray) -> float:
    return float(ramp(np.ptp(np.log(colour + 0.002)) - 0.36, 0.3))
