"""The upper lids, which a blink unfolds to several times the height that a photo shows of them."""

from functools import lru_cache

import numpy as np

from ..geometry.fades import ramp
from ..models.morphable import MorphableModel, combine

_UNFOLDS_FROM = 0.2  # of the rim's travel. Skin that moves less is the brow's, and hardly stretches


@lru_cache(maxsize=4)
def unfolding(model: MorphableModel) -> np.ndarray:
    """(vertices, 1), from 0 to 1: the skin that a blink draws over the eye. None of it without blink keys."""
    blinks = np.array([name.startswith("eyeBlink") for name in model.expression_names], float)
    fall = -combine(blinks, model.expressions)[:, 1:2] * model.part_mask("skin")[:, None]
    return ramp(fall / max(fall.max(), 1.0) - _UNFOLDS_FROM, 0.3).astype(np.float32)
