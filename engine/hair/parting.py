"""Where the hair parts."""

import numpy as np

from ..geometry.filters import blurred, eroded

_HAIRLINE_MM, _APEX_MM, _CLEAR_PARTING = 12.0, 5.0, 0.18


def find_parting(
    field: np.ndarray, hair: np.ndarray, forehead: np.ndarray, pixels_per_mm: float
) -> float | None:
    """Return the column of the parting in an upright, frontal picture; None if there is none.

    Parted hair runs along the edge of the `forehead`, where a fringe or combed-back hair runs across it,
    and the forehead reaches highest at the parting. All three are maps (n, n).
    """
    rows, columns = np.nonzero(eroded(forehead, 5) > 0.5)
    if not len(rows):
        return None
    near = blurred(forehead, _HAIRLINE_MM * pixels_per_mm)
    down, across = np.gradient(near)
    outward = (across + 1j * down) ** 2
    weights = np.abs(outward) ** 0.5 * eroded(hair, 7) * (down > 0.4 * np.abs(across))
    along = -(field * np.conj(outward)).real / (np.abs(outward) + 1e-12)
    if (along * weights).sum() < _CLEAR_PARTING * (weights.sum() + 1):
        return None
    return float(np.average(columns + 0.5, weights=np.exp((rows.min() - rows) / (_APEX_MM * pixels_per_mm))))
