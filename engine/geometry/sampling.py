"""Reading pictures between their pixels."""

import numpy as np

from ..opencv import cv2

SUBPIXELS = 32  # OpenCV rounds places to this many steps a pixel
_ROW = 4096  # OpenCV takes places as a grid, of under 32,768 a side


def bilinear(picture: np.ndarray, column: np.ndarray, row: np.ndarray) -> np.ndarray:
    """Return (n, channels) in float32 from a picture (height, width, channels), with its border extended.

    Whole numbers of `column` and `row` (n,) are the centres of pixels.
    """
    count, (height, width, depth) = len(column), picture.shape
    if not count:
        return np.zeros((0, depth), np.float32)
    across = min(count, _ROW)
    places = np.zeros((2, -(-count // across) * across), np.float32)
    np.clip(column, 0, width - 1, places[0, :count], casting="unsafe")
    np.clip(row, 0, height - 1, places[1, :count], casting="unsafe")
    columns, rows = places.reshape(2, -1, across)

    def read(pixels: np.ndarray) -> np.ndarray:
        pixels = np.ascontiguousarray(pixels, np.float32)
        return cv2.remap(pixels, columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)

    if depth > 1 and picture[..., 0].flags.c_contiguous:  # stored plane by plane
        return np.array([read(plane).ravel()[:count] for plane in picture.transpose(2, 0, 1)]).T
    return read(picture).reshape(-1, depth)[:count]


def remapped(planes: np.ndarray, spots: np.ndarray, nearest: bool = False) -> np.ndarray:
    """Return float32 planes (..., height, width) read at a grid of `spots` (2, ...): columns, then rows."""
    if planes.ndim > 2:
        return np.array([remapped(plane, spots, nearest) for plane in planes])
    method = cv2.INTER_NEAREST if nearest else cv2.INTER_LINEAR
    return cv2.remap(planes, spots[0], spots[1], method, borderMode=cv2.BORDER_REPLICATE)
