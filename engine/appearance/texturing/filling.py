"""What no photo saw: the colour model's skin and the hair's colour, bent to meet what the photos show."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...geometry.fades import ramp
from .blending import Blend, weighted_mean
from .grid import Grid

_HAIRY_SCALP = 0.15  # the share of hair in what the photos show of the scalp, below which it is bald
_SEAM_MM = 2.0  # over which a thin gap, as under a spectacle frame, takes the colour beside it
_MOTTLE_MM = 3.0
_MOTTLES = np.array([(0.012, 0.016, 0.02), (0.0, 0.014, 0.011)], np.float32)  # pigment, and blood
_EAR_TINT = np.array([-0.02, -0.14, -0.13], np.float32)
_LID_REACH_MM = 4.0


class Filled(NamedTuple):
    """Planes of the whole head."""

    albedo: np.ndarray  # (3, ...), linear
    hair: np.ndarray  # the share of the scalp's hair, from 0 to 1
    beard: np.ndarray


def fill(
    grid: Grid, seen: Blend, expected: np.ndarray, strands: np.ndarray | None, with_hair: bool
) -> Filled:
    """Complete a blend. `expected` is the skin's log albedo, and `strands` (3,) any grown hair's colour."""
    covered = seen.covered
    hair_colour = _hair_colour(grid, seen) if strands is None else np.log(strands, dtype=np.float32)
    hair = np.zeros_like(covered)
    if hair_colour is not None and with_hair:
        hair = grid.scalp + grid.extend((seen.hair - grid.scalp)[None], covered, 2, 25)[0]
        hair = np.clip(1.3 * hair - 0.15, 0, 1) * (1 - grid.ears) * (1 - grid.neck) * grid.skin
    beard = _beard(grid, seen)
    # A beard goes on to the ears and the throat, in the colour that it has where it is seen.
    skin = expected + weighted_mean(seen.albedo - expected, covered * beard * (1 - grid.features)) * beard

    bare = (covered * (1 - seen.hair)) ** 2
    plain = bare * (1 - grid.features) ** 2
    skin += grid.extend(np.clip(seen.albedo - skin, -1, 0.5), plain, 5, 30) * grid.skin + _mottling(grid)
    # Lips and lids go on in their own colours, make-up included.
    for region in (grid.lips, grid.lids):
        skin += grid.blur(seen.albedo - skin, _LID_REACH_MM, bare * region) * region
    filled = skin
    if hair_colour is not None and with_hair:
        locks = hair_colour[:, None, None]
        locks = locks + grid.blur(seen.albedo - locks, 8, (covered * seen.hair) ** 2) * grid.blur(covered, 8)
        filled = 3 * np.log(np.exp(skin / 3) * (1 - hair) + np.exp(locks / 3) * hair)
    gaps = seen.albedo - filled
    beside = grid.blur(gaps, _SEAM_MM, covered**2) * np.minimum(3 * grid.blur(covered, _SEAM_MM), 1)
    filled += (covered * gaps + (1 - covered) * beside) * grid.skin
    return Filled(np.exp(filled), hair + (seen.hair - hair) * covered, beard)


def _hair_colour(grid: Grid, seen: Blend) -> np.ndarray | None:
    """Return the log albedo (3,) of the scalp's hair, or None if the photos show none."""
    scalp = seen.covered * grid.scalp
    hair = scalp * seen.hair
    if not (hair > 0.3).any() or hair.sum() < _HAIRY_SCALP * scalp.sum():
        return None
    colours = seen.albedo[:, hair > 0.3]
    return np.median(colours[:, colours[1] <= np.median(colours[1])], 1)  # the rest has shine on it


def _beard(grid: Grid, seen: Blend) -> np.ndarray:
    """Return the beard's share of each texel. Where it is unseen, it is as thick as on the cheek nearby."""
    nearby = grid.blur(seen.beard, 14, seen.covered * grid.beard)
    unseen = ramp(nearby - 0.4, 0.6) * grid.beard
    return unseen + (seen.beard * (1 - grid.lips) - unseen) * seen.covered


@lru_cache(maxsize=1)
def _mottling(grid: Grid) -> np.ndarray:
    """Return (3, ...) of log albedo: no skin is even, and ears are redder than the rest."""
    noise = grid.blur(np.random.default_rng(0).standard_normal((2, *grid.skin.shape), np.float32), _MOTTLE_MM)
    return np.tensordot(_MOTTLES.T, noise / noise.std(), 1) * grid.skin + _EAR_TINT[:, None, None] * grid.ears
