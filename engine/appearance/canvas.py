"""The texture at its full size, as a sum of photos and fill whose weights come from the coarse grid."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..geometry.sampling import bilinear
from .atlas import Atlas
from .planes import to_srgb_bytes
from .projection import Layer
from .shots import Crop

_TILE = 128  # small enough for the processor's cache
_NOISE = 4 * _TILE
_TEXELS_ACROSS_MM = 330  # the length of skin that would span a texture, at the face's density


class _Span(NamedTuple):
    """A tile's extent along one axis."""

    fine: slice
    coarse: slice
    weights: np.ndarray  # (fine, coarse), of linear interpolation


class Canvas:
    def __init__(self, atlas: Atlas, size: int) -> None:
        self.atlas, self.size = atlas, size
        self.texels_per_mm = atlas.texels_per_mm * size / atlas.size
        self.channels = np.zeros((3, size, size), np.float32)  # linear
        self._spans = [self._span(start) for start in range(0, size, _TILE)]

    def add_fill(self, colours: np.ndarray, grain: np.ndarray) -> None:
        """`grain` is the contrast of fine noise, without which a fill looks like plastic beside a photo."""
        noise = np.random.default_rng(0).standard_normal((_NOISE, _NOISE), np.float32)
        noise = ndimage.gaussian_filter(noise, (1.3, 0.7), mode="wrap")
        noise *= min(self.size / 2048, 1) / noise.std()  # large texels average fine grain away
        for rows, columns, fine in self._enlarged(np.column_stack([colours, grain])):
            own = noise[rows.start % _NOISE :, columns.start % _NOISE :][: fine.shape[1], : fine.shape[2]]
            self.channels[:, rows, columns] += fine[:3] * np.exp(fine[3] * own)

    def add_photo(self, layers: list[tuple[Layer, np.ndarray]]) -> None:
        """Layers of one shot, each with its weights."""
        shot = layers[0][0].shot
        # Never finer than the texels, which would alias; enlarged a little, because bicubic beats bilinear.
        crop = Crop(shot, min(self.size / _TEXELS_ACROSS_MM, 1.5 * shot.pixels_per_mm))
        photo = crop.linear()
        for layer, weights in layers:
            values = np.zeros((len(self.atlas), 9), np.float32)
            values[layer.rows] = np.column_stack(
                [
                    layer.scale * weights[:, None],
                    layer.shift * weights[:, None],
                    crop.spots(layer.pixels),
                    np.ones(len(weights)),
                ]
            )
            for rows, columns, fine in self._enlarged(values):
                read = bilinear(photo, *(fine[6:8] / np.maximum(fine[8], 1e-6)).reshape(2, -1))
                self.channels[:, rows, columns] += np.maximum(
                    read.T.reshape(fine[:3].shape) * fine[:3] + fine[3:6], 0
                )

    def encoded(self) -> np.ndarray:
        """(size, size, 3) sRGB bytes."""
        return to_srgb_bytes(self.channels)

    def _enlarged(self, values: np.ndarray) -> Iterator[tuple[slice, slice, np.ndarray]]:
        """The grid's values (texels, d) as (d, height, width), in each tile where the first is used."""
        planes = np.moveaxis(self.atlas.picture(values), 2, 0)
        for rows in self._spans:
            for columns in self._spans:
                coarse = planes[:, rows.coarse, columns.coarse]
                if coarse[0].any():
                    yield (
                        rows.fine,
                        columns.fine,
                        rows.weights @ (np.ascontiguousarray(coarse) @ columns.weights.T),
                    )

    def _span(self, start: int) -> _Span:
        stop = min(start + _TILE, self.size)
        places = np.clip(
            (np.arange(start, stop) + 0.5) * self.atlas.size / self.size - 0.5, 0, self.atlas.size - 1
        )
        first, end = int(places[0]), int(np.ceil(places[-1])) + 1
        weights = np.maximum(1 - np.abs(places[:, None] - np.arange(first, end)), 0)
        return _Span(slice(start, stop), slice(first, end), weights.astype(np.float32))
