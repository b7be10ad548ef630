"""The lids. A blink unfolds the upper one to several times the height that a photo shows of it."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.spatial import cKDTree

from ...geometry.fades import ramp
from ...geometry.mesh import SurfacePoints, fan_corners
from ...landmarks.names import UPPER_LID, sided
from ...models.morphable import PARTS, MorphableModel, combine
from ...srgb import TO_LINEAR
from .atlas import kept_for_last_map, rasterise_flat
from .canvas import paint

_UNFOLDS_FROM = 0.2  # of the rim's travel. Skin that moves less is the brow's, and hardly stretches
_ROOTS_MM = 1.5  # the dark line along the rim of a shut lid
_ROOTS_TINT = np.array([-2.0, -2.1, -2.0])  # log colour, under black lashes


@lru_cache(maxsize=4)
def unfolding(model: MorphableModel) -> np.ndarray:
    """(vertices, 1), from 0 to 1: the skin that a blink draws over the eye. None of it without blink keys."""
    fall = -_blink(model)[:, 1:2] * model.part_mask("skin")[:, None]
    return ramp(fall / max(fall.max(), 1.0) - _UNFOLDS_FROM, 0.3).astype(np.float32)


def paint_lash_line(model: MorphableModel, pixels: np.ndarray, uvs: np.ndarray, darkness: float) -> None:
    """Draw the lashes' roots, narrow enough to stay a line in a blink. `darkness` is from 0 to 1."""
    texels, roots = _lash_roots(model, uvs, len(pixels))
    skin = TO_LINEAR[pixels.reshape(-1, 3)[texels]]
    if len(texels):  # the photo has darkened the rim already, by however much
        line = np.median(skin, 0) * np.exp(np.outer(roots, _ROOTS_TINT * darkness))
        paint(pixels, texels, skin + np.minimum(line - skin, 0) * np.minimum(3 * roots, 1)[:, None])


@kept_for_last_map
def _lash_roots(model: MorphableModel, uvs: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the numbers of the upper lids' texels, and how near each is to the rim, from 0 to 1."""
    moving = (unfolding(model)[model.triangles].max((1, 2)) > 0) & (
        model.triangle_parts == PARTS.index("skin")
    )
    raster = rasterise_flat(uvs, fan_corners(model.sizes)[moving], size)
    points = SurfacePoints(model.corners[raster.points.corners], raster.points.weights)
    shut = model.mean + _blink(model)
    from_rim = _distance(model, shut, UPPER_LID.split(), points.on(shut))
    roots = points.on(unfolding(model))[:, 0] * np.exp(-((from_rim / _ROOTS_MM) ** 1.5))
    return np.flatnonzero(raster.mask), roots**2


def _blink(model: MorphableModel) -> np.ndarray:
    return combine(
        np.array([name.startswith("eyeBlink") for name in model.expression_names]), model.expressions
    )


def _distance(
    model: MorphableModel, vertices: np.ndarray, stems: Sequence[str], places: np.ndarray
) -> np.ndarray:
    """Of places (n, 3) in mm from either eye's line of landmarks. Depth counts little, as a lid is round."""
    lines = [model.landmark_points(*sided(side, " ".join(stems))).on(vertices) for side in ("left", "right")]
    dense = np.vstack([np.linspace(line[:-1], line[1:], 24).reshape(-1, 3) for line in lines])
    return cKDTree(dense * (1, 1, 0.3)).query(places * (1, 1, 0.3))[0]
