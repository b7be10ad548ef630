"""Reading pictures between their pixels."""

import numpy as np


def bilinear(picture: np.ndarray, column: np.ndarray, row: np.ndarray) -> np.ndarray:
    """(n, channels) in float32 from a picture (height, width, channels), whose border goes on for ever.

    Whole numbers of `column` and `row` (n,) are the centres of pixels. The picture may lie in memory
    plane by plane.
    """
    height, width, depth = picture.shape
    column, row = np.clip(column, 0, max(width - 1.001, 0)), np.clip(row, 0, max(height - 1.001, 0))
    left, top = np.floor(column), np.floor(row)
    across, down = (column - left).astype(np.float32), (row - top).astype(np.float32)
    planes = picture.transpose(2, 0, 1)
    flat, pixel, plane = (
        (planes.ravel(), 1, height * width) if planes.flags.c_contiguous else (picture.ravel(), depth, 1)
    )
    first = (top.astype(np.intp) * width + left.astype(np.intp)) * pixel
    right, below = int(width > 1), width * (height > 1)
    channels = np.empty((depth, len(first)), np.float32)
    for channel in range(depth):  # numpy is slow over a short last axis
        upper, upper_right, lower, lower_right = (
            flat[channel * plane + step * pixel :].take(first).astype(np.float32, copy=False)
            for step in (0, right, below, below + right)
        )
        upper += (upper_right - upper) * across
        lower += (lower_right - lower) * across
        channels[channel] = upper + (lower - upper) * down
    return channels.T
