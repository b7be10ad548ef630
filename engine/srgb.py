"""Between linear light and the bytes of a picture."""

import numpy as np

_ENCODED = np.arange(256) / 255
TO_LINEAR = np.where(_ENCODED < 0.04045, _ENCODED / 12.92, ((_ENCODED + 0.055) / 1.055) ** 2.4).astype(
    np.float32
)


def to_srgb(linear: np.ndarray) -> np.ndarray:
    """Linear light to bytes."""
    linear = np.clip(linear, 0, 1)
    encoded = np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
    return np.rint(255 * encoded).astype(np.uint8)
