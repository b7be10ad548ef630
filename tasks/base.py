"""The seeds of random faces and colours."""

from numbers import Integral

import numpy as np

from ..engine.errors import LikenessError


def checked_seed(seed: object) -> int:
    """A whole number, or the text of one."""
    if isinstance(seed, str) and seed.isdecimal() and len(seed) < 100:
        return int(seed)
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise LikenessError(f"The seed cannot be {seed!r}; give a whole number from 0 up")
    return int(seed)


def colour_stream(seed: int) -> np.random.Generator:
    """Random numbers for a face's colour. With the shape's own, tone would repeat the first component."""
    return np.random.default_rng([1, checked_seed(seed)])
