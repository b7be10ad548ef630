"""Keeps hair that hangs over the skin out of the texture, so that under a fringe it shows forehead."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PIL import Image, ImageChops
from scipy import ndimage

from ..appearance.regions import Layout
from ..appearance.shots import Shot
from ..geometry.fades import ramp
from ..geometry.raster import rasterise
from ..models.morphable import MorphableModel
from .finding import FoundHair, HairView

_SHADOW_MM = 5.0  # round a lock, the skin is in its shadow or under strands too fine to find
_LOWEST_HAIRLINE_MM = 58.0  # above the eyes; hair below this hangs there, and does not grow there


def without_loose_hair(model: MorphableModel, shots: Sequence[Shot], found: FoundHair) -> list[Shot]:
    """The shots, masked where `found` has hair over the forehead, cheeks, ears or neck. Bake these.

    They also carry its colour, since a paler scalp would show between the strands as spots.
    """
    layout = Layout(model, model.mean)
    hairless = ramp(0.15 - layout.scalp(), 0.2) * ramp(_LOWEST_HAIRLINE_MM - layout.y, 10)
    regions = np.column_stack([hairless, layout.features()])
    shots = [replace(shot, hair=None if found.bald else found.scalp) for shot in shots]
    return [_masked(model, regions, shot, view) for shot, view in zip(shots, found.views, strict=True)]


def _masked(model: MorphableModel, regions: np.ndarray, shot: Shot, view: HairView) -> Shot:
    size = len(view.mask)
    raster = rasterise(shot.vertices, model.part_triangles("skin"), view.camera, (size, size))
    hairless, features = np.moveaxis(raster.paint(raster.points.on(regions)), 2, 0)
    loose, reach = ramp(view.mask - 0.3, 0.3) * hairless, round(_SHADOW_MM * view.pixels_per_mm)
    shadow = ndimage.uniform_filter(ndimage.maximum_filter(loose, 2 * reach + 1), reach)
    # Brows and eyes are not given up for a shadow.
    hidden = np.maximum(loose, shadow * (1 - features) * np.maximum(hairless, 1 - view.mask))

    zoom = size / view.parts.window.side
    wanted = (
        shot.mask.size
        if shot.mask
        else tuple(np.ceil(np.multiply(shot.photo.size, min(zoom, 1))).astype(int))
    )
    across, down = np.divide(shot.photo.size, wanted)
    corner, right, below = view.parts.window.from_picture(np.array([0, across, 1j * down])) * size
    matrix = np.column_stack([right - corner, below - corner, corner]).ravel().tolist()
    kept = Image.fromarray(np.rint(255 * (1 - hidden.clip(0, 1))).astype(np.uint8)).transform(
        (int(wanted[0]), int(wanted[1])),
        Image.Transform.AFFINE,
        matrix,
        Image.Resampling.BILINEAR,
        fillcolor=255,
    )
    return replace(shot, mask=ImageChops.multiply(kept, shot.mask) if shot.mask else kept)
