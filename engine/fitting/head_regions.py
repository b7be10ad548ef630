"""Where face, ears, neck and scalp lie on the built-in heads, in their frame and in mm."""

from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.fades import smoothstep
from ..models.morphable import MorphableModel


class Region(IntEnum):
    FACE = 0
    EAR = 1
    NECK = 2
    SCALP = 3


# The left ear from the side, as an ellipse that leans back.
EAR_CENTRE = np.array([75.0, 7.0, -9.0])
EAR_UP, EAR_FORWARD = np.array([0, 0.951, -0.309]), np.array([0, 0.309, 0.951])
EAR_HALF_HEIGHT, EAR_HALF_WIDTH = 29.0, 17.0
_SIDE_SLOPE = np.array([0, 0.14, 0.03])  # of the skull under the ear: mm outward for each mm along an axis
_JAW_LINE = ((-70, 0, 25, 55, 81), (-25, -28, -52, -74, -84))  # z, then y: from the nape to the chin
_HAIRLINE = ((-30, -10, 30, 55, 80), (-40, 25, 32, 55, 75))  # z, then y: the lowest that hair commonly grows
_FEATURES = ("eye", "lid", "brow", "glabella", "nos", "lip", "mouth", "chin_crease")
_FREE_FROM_MM, _FREE_AT_MM = 12.0, 45.0  # from the nearest feature


class HeadRegions(NamedTuple):
    """For each vertex of the average head."""

    labels: np.ndarray  # as `Region`
    free: np.ndarray  # 0 on eyes, nose, mouth and all under the skin, rising to 1 away from them
    below_jaw: np.ndarray  # mm
    from_ear: np.ndarray  # 0 in the middle of the nearer ear and 1 on its rim, as seen from the side
    standing_out: np.ndarray  # mm by which an ear's vertex stands off the skull


@lru_cache(maxsize=2)
def head_regions(model: MorphableModel) -> HeadRegions:
    x, y, z = model.mean.T
    offsets = np.column_stack([np.abs(x), y, z]) - EAR_CENTRE
    from_ear = np.hypot(offsets @ EAR_UP / EAR_HALF_HEIGHT, offsets @ EAR_FORWARD / EAR_HALF_WIDTH)
    above_skull = offsets[:, 0] - offsets @ _SIDE_SLOPE
    below_jaw = np.interp(z, *_JAW_LINE) - y
    is_ear = (np.abs(x) > 55) & ((from_ear < 0.7) | ((from_ear < 1.25) & (above_skull > 1.5)))
    labels = np.select(
        [is_ear, below_jaw > 9, y > np.interp(z, *_HAIRLINE)],
        [Region.EAR, Region.NECK, Region.SCALP],
        Region.FACE,
    )
    features = model.mean_landmarks(*(name for name in model.landmark_names if name.startswith(_FEATURES)))
    distances = cKDTree(features).query(model.mean)[0]
    free = smoothstep((distances - _FREE_FROM_MM) / (_FREE_AT_MM - _FREE_FROM_MM))
    free *= ~model.part_mask(*model.part_names[1:])
    return HeadRegions(labels, free, below_jaw, from_ear, is_ear * np.maximum(above_skull, 0))
