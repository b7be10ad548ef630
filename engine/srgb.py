"""Between linear light and the bytes of a picture."""

from functools import cache

import numpy as np

_ENCODED = np.arange(256) / 255
TO_LINEAR = np.where(_ENCODED < 0.04045, _ENCODED / 12.92, ((_ENCODED + 0.055) / 1.055) ** 2.4).astype(
    np.float32
)


_STEPS = 65535  # of the table back; each is under a twentieth of a byte's step


@cache
def _srgb_table() -> np.ndarray:
    linear = np.linspace(0, 1, _STEPS + 1)
    encoded = np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
    return np.rint(255 * encoded).astype(np.uint8)


def to_srgb(linear: np.ndarray) -> np.ndarray:
    """Encode linear light as sRGB bytes."""
    steps = np.clip(np.multiply(linear, _STEPS, dtype=np.float32), 0, _STEPS) + 0.5
    return _srgb_table().take(steps.astype(np.int32), mode="clip")
