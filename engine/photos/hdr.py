"""HDR and wide-gamut pixels to sRGB, for files that name their colour space by the codes of ITU-T H.273."""

from typing import NamedTuple

import numpy as np

from ..srgb import TO_LINEAR, to_srgb

_PQ, _HLG, _LINEAR = 16, 18, 8  # transfer functions; viewers show the other ones as sRGB
_BT709 = ((0.64, 0.33), (0.3, 0.6), (0.15, 0.06))  # x and y of red, green and blue, as in sRGB
_WIDE_PRIMARIES = {
    9: ((0.708, 0.292), (0.17, 0.797), (0.131, 0.046)),  # BT.2020
    12: ((0.68, 0.32), (0.265, 0.69), (0.15, 0.06)),  # Display P3
}
_D65 = (0.3127, 0.329)
_WHITE_NITS = 203.0  # a white card in an HDR picture (ITU-R BT.2408), which becomes sRGB's white
_HLG_PEAK_NITS, _HLG_GAMMA = 1000.0, 1.2  # of the reference display (ITU-R BT.2100)
_KNEE = 0.75  # of white: above most skin, so that only highlights are compressed
_PEAK_PERCENTILE = 99.5  # a few glints may clip
_PIXELS_AT_ONCE = 1_000_000


class ColourSpace(NamedTuple):
    primaries: int
    transfer: int

    @property
    def differs_from_srgb(self) -> bool:
        return self.transfer in (_PQ, _HLG, _LINEAR) or self.primaries in _WIDE_PRIMARIES

    @property
    def is_hdr(self) -> bool:
        return self.transfer in (_PQ, _HLG)


def tone_mapped(pixels: np.ndarray, space: ColourSpace) -> np.ndarray:
    """(height, width, 3) sRGB bytes from full-range uint8 or uint16 pixels in `space`.

    Up to the knee, colours are exact. Above it the brightest channel is compressed so that the picture's
    peak becomes white, and the hue stays. A picture with nothing brighter than white is not compressed.
    """
    most = np.iinfo(pixels.dtype).max
    table = _decoded(np.arange(most + 1) / most, space.transfer).astype(np.float32)
    own = _to_xyz(_WIDE_PRIMARIES.get(space.primaries, _BT709))
    to_bt709, luminance = np.linalg.solve(_to_xyz(_BT709), own).astype(np.float32), own[1].astype(np.float32)

    def linear(part: np.ndarray) -> np.ndarray:
        light = table[part]
        if space.transfer == _HLG:  # from the scene's light to the display's
            light *= _HLG_PEAK_NITS / _WHITE_NITS * (light @ luminance)[..., None] ** (_HLG_GAMMA - 1)
        return np.maximum(light @ to_bt709.T, 0)

    count = pixels.shape[0] * pixels.shape[1]
    step = int(np.sqrt(count / _PIXELS_AT_ONCE)) + 1
    peak = np.percentile(linear(pixels[::step, ::step]).max(-1), _PEAK_PERCENTILE) if space.is_hdr else 1
    strips = np.array_split(pixels, count // _PIXELS_AT_ONCE + 1)
    return np.concatenate([to_srgb(_compressed(linear(strip), float(peak))) for strip in strips])


def _decoded(signal: np.ndarray, transfer: int) -> np.ndarray:
    """Linear light from a signal of 0 to 1, by BT.2100's tables 4 and 5. White is 1, but in HLG."""
    if transfer == _PQ:
        m1, m2, c1, c2, c3 = 2610 / 16384, 2523 / 32, 3424 / 4096, 2413 / 128, 2392 / 128
        power = signal ** (1 / m2)
        return (np.maximum(power - c1, 0) / (c2 - c3 * power)) ** (1 / m1) * 10_000 / _WHITE_NITS
    if transfer == _HLG:
        a, b, c = 0.17883277, 0.28466892, 0.55991073
        return np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - c) / a) + b) / 12)
    return signal if transfer == _LINEAR else np.interp(signal * 255, np.arange(256), TO_LINEAR)


def _to_xyz(primaries: tuple[tuple[float, float], ...]) -> np.ndarray:
    """(3, 3) from linear RGB to CIE XYZ, with D65 white at a luminance of 1."""
    *colours, white = (np.array([x, y, 1 - x - y]) / y for x, y in (*primaries, _D65))
    return np.transpose(colours) * np.linalg.solve(np.transpose(colours), white)


def _compressed(light: np.ndarray, peak: float) -> np.ndarray:
    """The curve x / (1 + kx) above the knee: its slope starts at 1, and k takes `peak` to 1."""
    if peak <= 1:
        return light
    brightest = np.maximum(light.max(-1, keepdims=True), _KNEE)
    above, k = brightest - _KNEE, 1 / (1 - _KNEE) - 1 / (peak - _KNEE)
    return light * ((_KNEE + above / (1 + k * above)) / brightest)
