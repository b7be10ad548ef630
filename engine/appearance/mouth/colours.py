"""The colours inside the mouth of a model that brings its own: teeth, gums, tongue and lining."""

import numpy as np

from ...geometry.mesh import SurfacePoints
from ...models.morphable import MorphableModel
from ...models.mouth import has_detailed_mouth
from ..texturing.atlas import kept_for_last_map, rasterise_uvs
from ..texturing.canvas import paint

MOUTH_PARTS = ("mouth", "teeth", "gums", "tongue")
_LIGHTEST = 0.92


def coloured_mouth(model: MorphableModel) -> np.ndarray:
    """(vertices,): where `model.colours` holds for any skin tone. Only models with gums have any."""
    if model.colours is None or not has_detailed_mouth(model):
        return np.zeros(len(model.mean), bool)
    return model.part_mask(*MOUTH_PARTS) & ~model.part_mask("skin")


def paint_mouth(model: MorphableModel, pixels: np.ndarray, uvs: np.ndarray, tint: np.ndarray) -> None:
    """Paint those colours into a texture, with the teeth's multiplied by `tint` (3,).

    A photo shows too little of a mouth to be projected, and with the lips' shadows on it.
    """
    if model.colours is None or not coloured_mouth(model).any():
        return
    colours = np.minimum(model.colours * np.where(model.part_mask("teeth")[:, None], tint, 1), _LIGHTEST)
    texels, points = _mouth_texels(model, uvs, len(pixels))
    paint(pixels, texels, points.on(colours))


@kept_for_last_map
def _mouth_texels(model: MorphableModel, uvs: np.ndarray, size: int) -> tuple[np.ndarray, SurfacePoints]:
    raster = rasterise_uvs(model, uvs, size, MOUTH_PARTS)
    return np.flatnonzero(raster.mask), raster.points
