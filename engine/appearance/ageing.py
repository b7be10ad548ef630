"""What the Age slider needs to know of a person's texture: `skin.Samples.ageing`."""

import numpy as np

from ..geometry.fades import ramp
from .canvas import Canvas
from .planes import blurred, resized, to_bytes
from .regions import Layout
from .skin import LOG_RANGE, ZERO

_LARGEST = 1024  # pores are finer than its texels, so a younger face keeps them
_LINES_MM = 4.5  # marks up to about this size are erased
_ERASED = 0.9
_MOST_GAIN = 0.55  # anything darker is a hair or a nostril
_HAIR_DARKNESS = 0.6  # skin that has lost this share of its brightness is all hair
_GREY_SHADE = 0.68


def ageing_map(canvas: Canvas, layout: Layout, scalp: np.ndarray, beard: np.ndarray) -> np.ndarray:
    """(size, size, 3) bytes. `scalp` and `beard` say, for each texel of the atlas, where hair is painted."""
    atlas, size = canvas.atlas, min(canvas.size, _LARGEST)
    density = canvas.texels_per_mm * size / canvas.size

    def spread(values: np.ndarray) -> np.ndarray:
        return resized(atlas.picture(values * atlas.skin), size)

    red, green, blue = (np.log(resized(plane, size) + 0.003) for plane in canvas.channels)
    brows = np.minimum(2 * atlas.blur(layout.brows(), 1.5 * density * atlas.size / size), 1)
    plain = spread((1 - np.maximum(layout.openings(), np.maximum(brows, scalp))) * (1 - 0.8 * beard))
    around = blurred(green * plain, _LINES_MM * density) / (blurred(plain, _LINES_MM * density) + 1e-4)
    gain = _ERASED * np.clip(around - green, -_MOST_GAIN / 2, _MOST_GAIN) * plain

    # A hair's share of a texel, from how far it darkens the bare skin nearby.
    bare = plain * spread(1 - beard) + 1e-4
    darkness = 1 - np.exp(green - blurred(green * bare, 14 * density) / blurred(bare, 14 * density))
    hairline = np.minimum(3 * atlas.blur(scalp, 5 * density * atlas.size / size), 1)
    hair = np.clip(darkness / _HAIR_DARKNESS - 0.1, 0, 1) * spread(
        np.max([0.8 * brows, 0.9 * beard, hairline], 0)
    )
    hair = np.maximum(hair, spread(ramp(scalp - 0.7, 0.5)))
    strands = np.clip(green - blurred(green, 2.5 * density), -0.9, 0.6)

    # Hair that is light and has no hue has gone grey, and darkens again.
    light, hue = (blurred(plane, 3 * density) for plane in (green, red - blue))
    gain -= hair * ramp(light + 2.2, 1.0) * ramp(0.3 - hue, 0.3)
    return to_bytes(ZERO + gain / LOG_RANGE, hair, _GREY_SHADE * np.exp(0.6 * strands))
