"""Takes narrow marks that are not the skin's own out of a layer: creases, stray hairs and spectacle rims."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...geometry.fades import ramp
from ...geometry.filters import closing
from ...opencv import cv2
from .delighting import BROAD_MM, bare_skin
from .grid import Grid
from .projection import Layer

# Brightness is in log albedo.
_RESTING_CREASES = (35, 70), (0.08, 0.45)  # ages, and how dark a crease of a calm face is then
_CREASING_MM = 4.5  # how far the skin moves before it creases
_RIM_WIDTH_MM, _CREASE_WIDTH_MM, _HAIR_WIDTH_MM = 6.0, 7.0, 5.0
_CLOSING_BIAS = 0.03  # by which a closing brightens plain grain


def at_rest(grid: Grid, layer: Layer, expected: np.ndarray) -> Layer:
    """Remove the creases of the photo's expression, which the shader draws when the head makes it."""
    shot = layer.shot
    if shot.rest is None:
        return layer
    moves = shot.vertices - shot.rest
    corners, brows = (
        grid.model.landmark_points(f"{stem}_left", f"{stem}_right").on(moves)
        for stem in ("mouth_corner", "brow_inner")
    )
    corners[:, 1] = np.maximum(corners[:, 1], 0)  # an open jaw lowers them without creasing the cheek
    amounts = ramp(np.linalg.norm([corners, brows], axis=2).mean(1) - _CREASING_MM, 4.0).astype(np.float32)
    if not amounts.any():
        return layer
    # A wide smile also folds and dimples the cheek wherever it has moved it far.
    moved = ramp(grid.spread(np.linalg.norm(moves, axis=1)[:, None])[0] - _CREASING_MM, 3.0) * grid.face
    zones = np.maximum(_crease_zones(grid), [moved * (1 - grid.features), 0 * moved])
    spared = np.maximum(
        np.minimum(2 * grid.blur(grid.lips, 1.5), 1), grid.blur(grid.openings, 2) * (1 - moved)
    )
    creased = (amounts[:, None, None] * zones).max(0) * (1 - layer.beard) * (1 - spared)
    smooth = grid.blur(closing(layer.albedo, round(_CREASE_WIDTH_MM * grid.texels_per_mm / 2)), 1.0)
    smooth = np.maximum(
        smooth, expected + grid.blur(layer.albedo - expected, BROAD_MM, bare_skin(grid, layer))
    )
    return _smoothed(
        layer, smooth, creased, float(np.interp(shot.reading.parts(shot.camera).age, *_RESTING_CREASES))
    )


def without_glasses(grid: Grid, layer: Layer) -> Layer:
    """Keep only broad colour round the eyes of someone in glasses: rims, shadows and glints are narrow."""
    worn = ramp(layer.shot.reading.parts(layer.shot.camera).glasses - 0.5, 0.3)
    if not worn:
        return layer
    radius, share = round(_RIM_WIDTH_MM * grid.texels_per_mm / 2), np.float32(worn) * _spectacle_zone(grid)
    broad = grid.blur(-closing(-closing(layer.albedo, radius), radius), 1.5) - _CLOSING_BIAS
    albedo = layer.albedo + share * (broad - layer.albedo)
    return replace(layer, albedo=albedo, sharpness=layer.sharpness * (1 - share))


def without_stray_hairs(grid: Grid, layer: Layer) -> Layer:
    """Remove hairs from the neck and lashes from the lids. Lines that run across, such as eyeliner, stay."""
    across = np.ones((1, 2 * round(_HAIR_WIDTH_MM * grid.texels_per_mm / 2) + 1), np.uint8)
    smooth = np.array([cv2.morphologyEx(plane, cv2.MORPH_CLOSE, across) for plane in layer.albedo])
    return _smoothed(layer, smooth, np.maximum(grid.neck * np.maximum(1 - 2 * layer.beard, 0), grid.lids))


def _smoothed(layer: Layer, closed: np.ndarray, share: np.ndarray, kept: float = _CLOSING_BIAS) -> Layer:
    """Lift dark marks towards the `closed` log albedo, until they are only `kept` deep."""
    lift = np.maximum(closed - kept - layer.albedo, 0)
    return replace(
        layer, albedo=layer.albedo + lift * share, sharpness=layer.sharpness * (1 - share * (1 - kept))
    )


@lru_cache(maxsize=1)
def _spectacle_zone(grid: Grid) -> np.ndarray:
    return grid.atlas.picture(grid.layout.spectacles())


@lru_cache(maxsize=1)
def _crease_zones(grid: Grid) -> np.ndarray:
    return grid.atlas.planes(np.column_stack([grid.layout.smile_creases(), grid.layout.brow_creases()]))
