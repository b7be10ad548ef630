"""The images of detailed eyes, laid out in the head's UVs: the eyeballs, and the film of tears over them."""

from functools import lru_cache

import numpy as np

from ...models.morphable import MorphableModel
from ...srgb import to_srgb
from ..texturing.atlas import rasterise_uvs
from .colours import White, coloured_eye, eye_pattern, from_line_of_sight

# Left, bottom, width and height in the UV square.
SHADOW_TILE = (0.228, 0.01, 0.01, 0.1)
FILM_TILE = (0.228, 0.125, 0.01, 0.06)
DUCT_TILE = (0.745, 0.213, 0.024, 0.012)
LASH_TILE = (0.228, 0.2, 0.01, 0.01)

_LASH_ROOTS = np.array([0.04, 0.022, 0.018])
_SIZE, _MARGIN = 1024, 5  # the iris gets 117 texels
# From the inner corner outward: the caruncle, the fold beside it, and the white.
_DUCT_STOPS, _DUCT = (
    (0.45, 0.7, 0.95),
    np.array([(0.62, 0.27, 0.23), (0.58, 0.35, 0.31), (0.48, 0.38, 0.34)]),
)
# The film is a faint mirror: engines fade a highlight with alpha, so a clear dielectric would have none.
FILM_OPACITY = (0.02, 0.14)  # at the bottom and the top of its tile
_SHADOW, _SHADOW_OPACITY = (0.03, 0.012, 0.01), 0.68
_UNSHADED = 1.15  # the white of `eye_pattern` allows for shade, which real lids and lashes now cast


def eyeball_image(model: MorphableModel, iris: np.ndarray, white: White) -> np.ndarray:
    """(size, size, 3) sRGB bytes, top row first, from the iris's linear colour and a factor on the white."""
    pattern, texels = _eyeball_texels(model)
    pixels = to_srgb(coloured_eye(pattern, iris, _UNSHADED * white)).take(texels, 0)
    left, bottom, width, height = np.rint(np.multiply(DUCT_TILE, _SIZE)).astype(int)
    across = np.arange(-_MARGIN, width + _MARGIN)
    duct = np.column_stack([np.interp(across / width, _DUCT_STOPS, channel) for channel in _DUCT.T])
    up = np.arange(-_MARGIN, height + _MARGIN)[:, None]
    roots = np.interp(up / height, (0.35, 0.9), (0, 1))[..., None]
    pixels[-1 - bottom - up, left + across] = to_srgb((white * duct) ** (1 - roots) * _LASH_ROOTS**roots)
    return pixels


def tears_image() -> np.ndarray:
    """(256, 4, 4) sRGB bytes with alpha, top row first. It changes only with height."""
    bottom, height = SHADOW_TILE[1::2]
    along = (1 - (np.arange(256) + 0.5) / 256 - bottom) / height
    shadow = _SHADOW_OPACITY * np.clip(1 - along, 0, 1) ** 1.5
    on_film = along > 1.07
    film = np.interp(bottom + height * along, np.cumsum(FILM_TILE[1::2]), FILM_OPACITY)
    colours = np.where(on_film[:, None], 1, _SHADOW)
    alpha = np.where(on_film, film, shadow)
    return np.repeat(
        np.column_stack([to_srgb(colours), np.rint(255 * alpha).astype(np.uint8)])[:, None], 4, 1
    )


@lru_cache(maxsize=2)
def _eyeball_texels(model: MorphableModel) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray]:
    """The pattern at the texels that the eyes cover, and which of those each texel of the image shows."""
    assert model.uvs is not None
    raster = rasterise_uvs(model, model.uvs, _SIZE, ("eyes",))
    texels = np.zeros(raster.mask.shape, np.int32)
    texels[raster.mask] = np.arange(raster.mask.sum())
    # Elsewhere the back of an eye, so that no other colour seeps in at a distance.
    offsets = from_line_of_sight(model, raster.points.on(model.mean))
    texels[~raster.mask] = offsets[:, 2].argmin()
    return eye_pattern(offsets, fibres=True), texels
