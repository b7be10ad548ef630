"""The lids. A blink unfolds the upper one to several times the height that a photo shows of it."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ...geometry.fades import ramp
from ...geometry.filters import closing
from ...geometry.mesh import SurfacePoints, fan_corners
from ...landmarks.names import LOWER_LID, UPPER_LID, sided
from ...models.eyes import has_detailed_eyes
from ...models.morphable import PARTS, MorphableModel, combine
from .atlas import kept_for_last_map, rasterise_flat
from .canvas import Canvas

_UNFOLDS_FROM = 0.2  # of the rim's travel. Skin that moves less is the brow's, and hardly stretches
_LASH_REACH_MM, _LASH_WIDTH_MM = 9.0, 2.0  # from the lids, and of a clump in a photo
_ROOTS_MM = 2.0  # the dark line along the rim of a shut lid
_ROOTS_TINT = np.array([-2.0, -2.1, -2.0])  # log colour, under black lashes


@lru_cache(maxsize=4)
def unfolding(model: MorphableModel) -> np.ndarray:
    """(vertices, 1), from 0 to 1: the skin that a blink draws over the eye. None of it without blink keys."""
    fall = -_blink(model)[:, 1:2] * model.part_mask("skin")[:, None]
    return ramp(fall / max(fall.max(), 1.0) - _UNFOLDS_FROM, 0.3).astype(np.float32)


class _LashLine(NamedTuple):
    """The texels near the lids."""

    window: tuple[slice, slice]  # of the texture
    mask: np.ndarray  # over the window
    lashes: np.ndarray  # for each texel of the mask, from 0 to 1: where a photo's lashes fall
    roots: np.ndarray  # and their roots


def paint_lash_line(model: MorphableModel, canvas: Canvas, uvs: np.ndarray, darkness: float) -> None:
    """Draw the lashes' roots, narrow enough to stay a line in a blink. `darkness` is from 0 to 1.

    Where the model has lashes of its own, the photo's are also taken off the skin round the eyes.
    """
    if (line := _lash_line(model, uvs, canvas.size)) is None:
        return
    colours = canvas.channels[:, *line.window]
    if has_detailed_eyes(model):
        closed = closing(colours, round(_LASH_WIDTH_MM * canvas.texels_per_mm / 2))
        closed = ndimage.uniform_filter(closed, (1, 5, 5))
        colours[:, line.mask] += 0.8 * line.lashes * (closed - colours)[:, line.mask]
    colours[:, line.mask] *= np.exp(np.outer(_ROOTS_TINT * darkness, line.roots))


@kept_for_last_map
def _lash_line(model: MorphableModel, uvs: np.ndarray, size: int) -> _LashLine | None:
    shut = model.mean + _blink(model)
    from_lids = _distance(model, model.mean, (*UPPER_LID.split(), *LOWER_LID.split()[::-1]), model.mean)
    near = (from_lids[model.triangles].min(1) < _LASH_REACH_MM) & (
        model.triangle_parts == PARTS.index("skin")
    )
    raster = rasterise_flat(uvs, fan_corners(model.sizes)[near], size)
    if not raster.mask.any():
        return None
    points = SurfacePoints(model.corners[raster.points.corners], raster.points.weights)
    (window,) = ndimage.find_objects(raster.mask.view(np.uint8))
    lashes = ramp(_LASH_REACH_MM - 1.5 - points.on(from_lids[:, None])[:, 0], 3)
    on_lid = points.on(unfolding(model))[:, 0]
    from_rim = _distance(model, shut, UPPER_LID.split(), points[on_lid > 0].on(shut))
    on_lid[on_lid > 0] *= np.exp(-((from_rim / _ROOTS_MM) ** 1.5))
    return _LashLine(window, raster.mask[window].copy(), lashes, on_lid**2)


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
