"""The texture at its full size, as a sum of photos and fill whose weights come from the coarse grid."""

from functools import cache

import numpy as np
from scipy import ndimage

from ...geometry.filters import resampled
from ...opencv import cv2
from ..planes import to_srgb_bytes
from ..shots import Crop
from .atlas import Atlas
from .projection import Layer

_NOISE = 512
_TEXELS_ACROSS_MM = 330  # the length of skin that would span a texture, at the face's density


class Canvas:
    def __init__(self, atlas: Atlas, size: int) -> None:
        self.atlas, self.size = atlas, size
        self.texels_per_mm = atlas.texels_per_mm * size / atlas.size
        self.channels = np.zeros((3, size, size), np.float32)  # linear

    def add_fill(self, colours: np.ndarray, grain: np.ndarray) -> None:
        """`grain` is the contrast of fine noise, without which a fill looks like plastic beside a photo."""
        noise = np.tile(_noise() * min(self.size / 2048, 1), [-(-self.size // _NOISE)] * 2)
        factor = cv2.exp(self._enlarged(grain) * noise[: self.size, : self.size])
        for plane, colour in zip(self.channels, colours.T, strict=True):
            cv2.accumulateProduct(self._enlarged(colour), factor, plane)

    def add_photo(self, layers: list[tuple[Layer, np.ndarray]]) -> None:
        """Layers of one shot, each with its weights."""
        shot = layers[0][0].shot
        # Never finer than the texels, which would alias; enlarged a little, because bicubic beats bilinear.
        crop = Crop(shot, min(self.size / _TEXELS_ACROSS_MM, 1.5 * shot.pixels_per_mm))
        photo = crop.linear()
        for layer, weights in layers:
            values = np.zeros((9, len(self.atlas)), np.float32)
            parts = (*layer.scale.T * weights, *layer.shift.T * weights, *crop.spots(layer.pixels).T, 1)
            for plane, part in zip(values, parts, strict=True):
                plane[layer.rows] = part
            shown = cv2.max(self._enlarged(values[8]), 1e-6)
            read = cv2.remap(photo, *(self._enlarged(one) / shown for one in values[6:8]), cv2.INTER_LINEAR)
            for channel, plane in enumerate(self.channels):
                scale, shift = map(self._enlarged, values[channel:6:3])
                plane += np.maximum(read[..., channel] * scale + shift, 0)

    def encoded(self) -> np.ndarray:
        """(size, size, 3) sRGB bytes."""
        return to_srgb_bytes(self.channels)

    def _enlarged(self, values: np.ndarray) -> np.ndarray:
        return resampled(self.atlas.picture(values), self.size, self.size)


@cache
def _noise() -> np.ndarray:
    noise = np.random.default_rng(0).standard_normal((_NOISE, _NOISE), np.float32)
    noise = ndimage.gaussian_filter(noise, (1.3, 0.7), mode="wrap")
    return noise / noise.std()
