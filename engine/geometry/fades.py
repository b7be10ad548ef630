"""Values that pass from 0 to 1."""

import numpy as np


def smoothstep(share: np.ndarray) -> np.ndarray:
    """Level at both ends, and clamped beyond them."""
    step = np.minimum(np.maximum(share, 0), 1)  # `np.clip` takes longer to start than to run
    return step * step * (3 - 2 * step)


def ramp(distance: np.ndarray | np.floating | float, width: float | np.ndarray) -> np.ndarray:
    """A smooth step around zero, over `width`."""
    return smoothstep(np.asarray(distance / width + 0.5))


def straight_ramp(distance: np.ndarray, width: float) -> np.ndarray:
    return np.clip(distance / width + 0.5, 0, 1)
