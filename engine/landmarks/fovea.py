"""The reader's view of its window: the middle is magnified and the border squeezed, along each axis.

A spectacle frame needs a pixel to the millimetre and the ends of long hair far less, so this view does with
two fifths of the pixels. Places are fractions of the window, or of the view, from 0 to 1.
"""

import numpy as np

from ..opencv import cv2

_MIDDLE_SLOPE = 0.6  # of the window, for each part of the view
_TABLE = np.linspace(0, 1, 513)


def to_window(places: np.ndarray) -> np.ndarray:
    """Return where in the window these places of the view are."""
    offsets = 2 * places - 1
    return 0.5 + (_MIDDLE_SLOPE * offsets + (1 - _MIDDLE_SLOPE) * offsets**3) / 2


def to_view(places: np.ndarray) -> np.ndarray:
    """Return where in the view these places of the window are. Those beyond it come to lie on its border."""
    return np.interp(places, to_window(_TABLE), _TABLE)


def centres(cells: int) -> np.ndarray:
    """Return the places (cells,) of the middles of a row of equal cells."""
    return (np.arange(cells) + 0.5) / cells


def magnified(picture: np.ndarray, size: int) -> np.ndarray:
    """Return the view (size, size, ...) of a square picture of the window."""
    return _resampled(picture, to_window(centres(size)))


def flattened(view: np.ndarray, size: int) -> np.ndarray:
    """Return the window (size, size, ...) that a view shows."""
    return _resampled(view, to_view(centres(size)))


def _resampled(picture: np.ndarray, places: np.ndarray) -> np.ndarray:
    columns, rows = np.meshgrid(*[(places * len(picture) - 0.5).astype(np.float32)] * 2)
    return cv2.remap(picture, columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
