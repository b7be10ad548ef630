"""Which way the strands run in a picture, how curly they are, and where they part."""

from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from ..geometry.fades import ramp

_BLACK_LEVEL = 12  # added before the logarithm, so that noise in the dark is not taken for strands
_NOISE = 0.012  # a slope of log brightness that grain alone gives
_STRAND_MM, _LOCK_MM = 2.0, 9.0
_CURL_BY_DISORDER = ((0.63, 0.72, 0.8, 0.89), (0.0, 0.3, 0.6, 1.0))
_HAIRLINE_MM, _APEX_MM, _CLEAR_PARTING = 12.0, 5.0, 0.18


class Flow(NamedTuple):
    """Complex numbers with twice the angle, so that opposite directions agree. Their length is coherence."""

    strands: np.ndarray  # (n, n), over a few mm
    locks: np.ndarray  # (n, n), over a couple of cm
    contrast: np.ndarray  # (n, n), 0 to 1: whether there is any texture to judge by

    @property
    def field(self) -> np.ndarray:
        """The strands' direction where it is clear, and elsewhere that of the locks."""
        return 0.6 * self.strands * np.abs(self.strands) + 0.4 * self.locks

    @property
    def direction(self) -> np.ndarray:
        """(n, n, 2) unit vectors, x right and y down, none of which points up."""
        angle = np.angle(self.field) / 2 % np.pi
        return np.dstack([np.cos(angle), np.sin(angle)])


def find_flow(picture: Image.Image, mask: np.ndarray, pixels_per_mm: float) -> Flow:
    """By the structure tensor (Bigün and Granlund 1987) of the hair within `mask` (n, n).

    The picture may be a whole multiple of the mask's size, which `pixels_per_mm` is of.
    """
    brightness = np.log(np.asarray(picture.convert("L"), np.float32) + _BLACK_LEVEL)
    across, down = _slope(brightness, 1), _slope(brightness, 0)
    power = across**2 + down**2
    # One glint must not outvote many faint strands, nor the hair's outline what lies inside it.
    worth = 1 / np.sqrt(power + _NOISE**2)
    inside = ndimage.minimum_filter(mask, 5) ** 2 + 0.05 * mask
    shrink = len(brightness) // len(mask)
    planes = ((down**2 - across**2) * worth, -2 * across * down * worth, power * worth)
    tensor = (
        np.array([*(Image.fromarray(plane).reduce(shrink) for plane in planes), np.ones_like(mask)]) * inside
    )
    fine, broad = (_blurred(tensor, reach * pixels_per_mm) for reach in (_STRAND_MM, _LOCK_MM))
    strands, locks = ((sums[0] + 1j * sums[1]) / (sums[2] + 1e-6) for sums in (fine, broad))
    return Flow(strands, locks, ramp(fine[2] / (fine[3] + 1e-6) - 0.6 * _NOISE, 1.2 * _NOISE))


def disorder(flow: Flow, mask: np.ndarray) -> tuple[float, float]:
    """How little the strands agree with their locks, from 0 to 1, and the pixels of hair that say so."""
    weights = ndimage.minimum_filter(mask, 7) * flow.contrast
    return float(1 - (np.abs(flow.locks) * weights).sum() / (weights.sum() + 1e-6)), float(weights.sum())


def curliness(disorders: list[tuple[float, float]]) -> float:
    """0 for straight hair, 0.3 for wavy, 0.6 for curly and 1 for coiled, from each view's `disorder`."""
    values, areas = np.reshape(disorders, (-1, 2)).T
    return float(np.interp(values @ areas / (areas.sum() + 1), *_CURL_BY_DISORDER))


def find_parting(
    field: np.ndarray, hair: np.ndarray, forehead: np.ndarray, pixels_per_mm: float
) -> float | None:
    """The column of the parting in an upright, frontal picture; None if there is none.

    Parted hair runs along the edge of the `forehead`, where a fringe or combed-back hair runs across it,
    and the forehead reaches highest at the parting. All three are maps (n, n).
    """
    rows, columns = np.nonzero(ndimage.minimum_filter(forehead, 5) > 0.5)
    if not len(rows):
        return None
    near = _blurred(forehead[None], _HAIRLINE_MM * pixels_per_mm)[0]
    down, across = np.gradient(near)
    outward = (across + 1j * down) ** 2
    weights = np.abs(outward) ** 0.5 * ndimage.minimum_filter(hair, 7) * (down > 0.4 * np.abs(across))
    along = -(field * np.conj(outward)).real / (np.abs(outward) + 1e-12)
    if (along * weights).sum() < _CLEAR_PARTING * (weights.sum() + 1):
        return None
    return float(np.average(columns + 0.5, weights=np.exp((rows.min() - rows) / (_APEX_MM * pixels_per_mm))))


def _slope(values: np.ndarray, axis: int) -> np.ndarray:
    """Scharr's operator, whose angles favour no direction."""
    difference = ndimage.correlate1d(values, [-0.5, 0, 0.5], axis)
    return ndimage.correlate1d(difference, np.array([3, 10, 3]) / 16, 1 - axis)


def _blurred(planes: np.ndarray, spread: float) -> np.ndarray:
    """Two box filters, which cost the same at any width."""
    size = int(2.45 * spread) // 2 * 2 + 1
    return ndimage.uniform_filter(ndimage.uniform_filter(planes, size, axes=(1, 2)), size, axes=(1, 2))
