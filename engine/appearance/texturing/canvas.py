"""The texture at its full size, as a sum of photos and fill whose weights come from the coarse grid."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy import ndimage

from ...geometry.filters import Block, resizing_blocks
from ...geometry.sampling import bilinear
from ...threads import in_parallel
from ..planes import to_srgb_bytes
from ..shots import Crop
from .atlas import Atlas
from .projection import Layer

_TILE_ROWS, _TILE_COLUMNS = 128, 256  # small enough for the processor's cache
_NOISE = 512
_TEXELS_ACROSS_MM = 330  # the length of skin that would span a texture, at the face's density


class Canvas:
    def __init__(self, atlas: Atlas, size: int) -> None:
        self.atlas, self.size = atlas, size
        self.texels_per_mm = atlas.texels_per_mm * size / atlas.size
        self.channels = np.zeros((3, size, size), np.float32)  # linear

    def add_fill(self, colours: np.ndarray, grain: np.ndarray) -> None:
        """`grain` is the contrast of fine noise, without which a fill looks like plastic beside a photo."""
        noise = _noise() * min(self.size / 2048, 1)  # large texels average fine grain away

        def paint(rows: slice, columns: slice, fine: np.ndarray) -> None:
            own = noise[rows.start % _NOISE :, columns.start % _NOISE :][: fine.shape[1], : fine.shape[2]]
            fine[:3] *= np.exp(fine[3] * own)
            self.channels[:, rows, columns] += fine[:3]

        self._paint_tiles(np.vstack([colours.T, grain], dtype=np.float32).T, paint)

    def add_photo(self, layers: list[tuple[Layer, np.ndarray]]) -> None:
        """Layers of one shot, each with its weights."""
        shot = layers[0][0].shot
        # Never finer than the texels, which would alias; enlarged a little, because bicubic beats bilinear.
        crop = Crop(shot, min(self.size / _TEXELS_ACROSS_MM, 1.5 * shot.pixels_per_mm))
        photo = crop.linear()

        def paint(rows: slice, columns: slice, fine: np.ndarray) -> None:
            read = bilinear(photo, *(fine[6:8] / np.maximum(fine[8], 1e-6)).reshape(2, -1))
            self.channels[:, rows, columns] += np.maximum(
                read.T.reshape(fine[:3].shape) * fine[:3] + fine[3:6], 0
            )

        for layer, weights in layers:
            values = np.zeros((9, len(self.atlas)), np.float32)
            parts = (*layer.scale.T * weights, *layer.shift.T * weights, *crop.spots(layer.pixels).T, 1)
            for plane, part in zip(values, parts, strict=True):
                plane[layer.rows] = part
            self._paint_tiles(values.T, paint)

    def encoded(self) -> np.ndarray:
        """(size, size, 3) sRGB bytes."""
        return to_srgb_bytes(self.channels)

    def _paint_tiles(self, values: np.ndarray, paint: Callable[[slice, slice, np.ndarray], None]) -> None:
        """Call `paint` with the grid's values (texels, d) as (d, height, width), where the first is used."""
        planes = self.atlas.planes(values)
        blocks = partial(resizing_blocks, self.atlas.size, self.size)

        def paint_row(rows: Block) -> None:
            for columns in blocks(_TILE_COLUMNS):
                coarse = planes[:, rows.source, columns.source]
                used = coarse[0] != 0
                if used.any():
                    down, across = _trimmed(rows, used.any(1)), _trimmed(columns, used.any(0))
                    paint(down.target, across.target, down.weights @ (coarse @ across.weights.T))

        in_parallel(paint_row, blocks(_TILE_ROWS))


def _trimmed(block: Block, used: np.ndarray) -> Block:
    """Without the pixels at its ends to which no `used` source contributes."""
    reached = np.flatnonzero(block.weights @ used.astype(np.float32))
    first, end = int(reached[0]), int(reached[-1]) + 1
    start = block.target.start
    return Block(slice(start + first, start + end), block.source, block.weights[first:end])


@cache
def _noise() -> np.ndarray:
    noise = np.random.default_rng(0).standard_normal((_NOISE, _NOISE), np.float32)
    noise = ndimage.gaussian_filter(noise, (1.3, 0.7), mode="wrap")
    return noise / noise.std()
