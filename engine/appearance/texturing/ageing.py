"""What the Age slider needs to know of a person's texture: `skin.changes.Samples.ageing`."""

from functools import lru_cache

import numpy as np

from ...geometry.fades import ramp
from ...geometry.filters import gaussian, resampled
from ..planes import to_bytes
from ..skin.changes import LOG_RANGE, ZERO
from .filling import Filled
from .grid import Grid

_LARGEST = 1024  # pores are finer than its texels, so a younger face keeps them
_LINES_MM = 3.5  # marks up to about this size are erased
_ERASED = 0.72  # of them. All would look airbrushed
_GRAIN_MM = 0.3  # finer detail stays
_MOST_GAIN = 0.55  # anything darker is a hair or a nostril
_HAIR_DARKNESS = 0.6  # skin that has lost this share of its brightness is all hair
_GREY_SHADE, _FAIR_GREEN = 0.62, 0.3


def ageing_map(grid: Grid, filled: Filled, detail: np.ndarray) -> np.ndarray:
    """Return (size, size, 3) bytes for a skin with this fine `detail` of log brightness."""
    size = min(len(detail), _LARGEST)
    red, green, blue = np.log(filled.albedo + np.float32(0.003))
    brows = np.minimum(2 * grid.blur(grid.brows, 1.5), 1)
    plain = (1 - np.max([grid.openings, brows, filled.hair], 0)) * (1 - 0.8 * filled.beard) * grid.skin
    tone = float(np.median(green[grid.cheeks > 0.6]))
    # Hair that is light and has no hue has gone grey, and darkens again.
    greyed = ramp(grid.blur(green, 3) + 2.2, 1.0) * ramp(0.3 - grid.blur(red - blue, 3), 0.3)
    coarse = (
        *(green, grid.blur(green, _LINES_MM, plain), grid.blur(green, 7), plain, greyed),
        *(
            np.maximum(0.78 * brows, filled.beard),
            np.minimum(3 * filled.hair, 1),
            ramp(filled.hair - 0.5, 0.7),
        ),
    )
    green, around, broad, plain, greyed, facial, near_scalp, on_scalp = (
        resampled(plane, size, size) for plane in coarse
    )
    green, noise = green + resampled(detail, size, size), _strand_noise(size)
    lines = around - gaussian(green, _GRAIN_MM * grid.texels_per_mm * size / grid.size, truncate=2.5)
    # A hair's share of a texel, from how far it darkens bare skin. Brows and beards go grey hair by hair.
    darkness = np.clip((1 - np.exp(green - tone)) / _HAIR_DARKNESS - 0.2, 0, 1)
    hair = np.maximum(darkness * np.maximum(facial * ramp(noise + 1.2, 4.5), near_scalp), on_scalp)
    gain = _ERASED * np.clip(lines, -_MOST_GAIN / 2, _MOST_GAIN) * plain - hair * greyed
    grey = _GREY_SHADE * min(np.exp(tone) / _FAIR_GREEN, 1) ** 0.3  # dark skin shows between the hairs
    strands = np.exp(0.7 * np.clip(green - broad, -0.9, 0.6) + 0.12 * noise)
    return to_bytes(ZERO + gain / LOG_RANGE, hair, np.float32(grey) * strands)


@lru_cache(maxsize=1)
def _strand_noise(size: int) -> np.ndarray:
    noise = gaussian(np.random.default_rng(0).standard_normal((size, size), np.float32), (0.35, 1.2))
    return noise / noise.std()
