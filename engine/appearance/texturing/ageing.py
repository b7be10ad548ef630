"""What the Age slider needs to know of a person's texture: `skin.Samples.ageing`."""

from functools import lru_cache

import numpy as np

from ...geometry.fades import ramp
from ...geometry.filters import blurred, gaussian
from ...threads import in_parallel
from ..planes import in_bands, resized, to_bytes
from ..regions import Layout
from ..skin.changes import LOG_RANGE, ZERO
from .canvas import Canvas

_LARGEST = 1024  # pores are finer than its texels, so a younger face keeps them
_LINES_MM = 3.5  # marks up to about this size are erased
_ERASED = 0.72  # of them. All would look airbrushed
_GRAIN_MM = 0.3  # finer detail stays
_MOST_GAIN = 0.55  # anything darker is a hair or a nostril
_HAIR_DARKNESS = 0.6  # skin that has lost this share of its brightness is all hair
_HAIRLINE_MM = 8.0  # how far real hair may stray from the painted scalp
_GREY_SHADE, _FAIR_GREEN = 0.62, 0.3


def ageing_map(canvas: Canvas, layout: Layout, scalp: np.ndarray, beard: np.ndarray) -> np.ndarray:
    """(size, size, 3) bytes. `scalp` and `beard` say, for each texel of the atlas, where hair is painted."""
    atlas, size = canvas.atlas, min(canvas.size, _LARGEST)
    density = canvas.texels_per_mm * size / canvas.size

    red, green, blue = in_parallel(lambda plane: np.log(resized(plane, size) + 0.003), canvas.channels)
    brows = np.minimum(2 * atlas.blur(layout.brows(), 1.5 * density * atlas.size / size), 1)
    hairline = np.minimum(6 * atlas.blur(scalp, _HAIRLINE_MM * atlas.texels_per_mm), 1) * (1 - layout.ears())
    plain, facial, near_scalp, on_scalp = in_parallel(
        lambda values: resized(atlas.picture(values * atlas.skin), size),
        [
            (1 - np.maximum(layout.openings(), np.maximum(brows, scalp))) * (1 - 0.8 * beard),
            np.maximum(0.78 * brows, beard),
            hairline,
            ramp(scalp - 0.5, 0.7),
        ],
    )
    plain_green, plain_share, fine, broad, light, hue = in_parallel(
        lambda blur: blurred(blur[0], blur[1] * density),
        [
            (green * plain, _LINES_MM),
            (plain, _LINES_MM),
            (green, _GRAIN_MM),
            (green, 7),
            (green, 3),
            (red - blue, 3),
        ],
    )
    cheeks = resized(green, atlas.size)[
        atlas.picture(layout.upper_face() * (1 - layout.features()) * atlas.skin) > 0.6
    ]
    tone = float(np.median(cheeks if len(cheeks) else green))
    grey = _GREY_SHADE * min(np.exp(tone) / _FAIR_GREEN, 1) ** 0.3  # dark skin shows between the hairs
    noise, pixels = _strand_noise(size), np.empty((size, size, 3), np.uint8)

    def fill(rows: slice) -> None:
        around = plain_green[rows] / (plain_share[rows] + 1e-4)
        gain = _ERASED * np.clip(around - fine[rows], -_MOST_GAIN / 2, _MOST_GAIN) * plain[rows]
        # A hair's share of a texel, from how far it darkens the bare skin of the face.
        darkness = 1 - np.exp(green[rows] - tone)
        # Brows and beards go grey hair by hair.
        hairy = np.maximum(facial[rows] * ramp(noise[rows] + 1.2, 4.5), near_scalp[rows])
        hair = np.maximum(np.clip(darkness / _HAIR_DARKNESS - 0.2, 0, 1) * hairy, on_scalp[rows])
        strands = np.clip(green[rows] - broad[rows], -0.9, 0.6)
        # Hair that is light and has no hue has gone grey, and darkens again.
        gain -= hair * ramp(light[rows] + 2.2, 1.0) * ramp(0.3 - hue[rows], 0.3)
        pixels[rows] = to_bytes(
            ZERO + gain / LOG_RANGE, hair, grey * np.exp(0.7 * strands + 0.12 * noise[rows])
        )

    in_bands(fill, size, size)
    return pixels


@lru_cache(maxsize=1)
def _strand_noise(size: int) -> np.ndarray:
    noise = gaussian(np.random.default_rng(0).standard_normal((size, size), np.float32), (0.35, 1.2))
    return noise / noise.std()
