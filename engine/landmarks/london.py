"""Named landmarks from the 189-point template of the London set (DeBruine and Jones 2017)."""

import numpy as np

from .names import BROW, JAW, LOWER_LID, UPPER_LID, sided

TEM_POINTS = 189
# The subject's right, then left; several points are averaged.
_POINTS = {
    "pupil": ([0], [1]),
    "nose_base": ([55], [55]),
    "nose_wing": ([62, 63], [67, 68]),
    "nostril_outer": ([64], [69]),
    "mouth_corner": ([87], [93]),
    "lip_upper_side": ([88], [92]),
    "lip_upper_peak": ([89], [91]),
    "lip_upper": ([90], [90]),
    "lip_upper_inner_side": ([95], [97]),
    "lip_upper_inner": ([96], [96]),
    "lip_lower_inner_side": ([100], [102]),
    "lip_lower_inner": ([101], [101]),
    "lip_lower_side": ([104], [108]),
    "lip_lower_mid": ([105], [107]),
    "lip_lower": ([106], [106]),
    "ear_lobe": ([119, 111], [124, 114]),
}
# Curves whose points are spaced differently from ours.
_CURVES = {
    BROW: ([71, 72, 73, 74, 75], [82, 81, 80, 79, 78]),
    UPPER_LID: ([18, 19, 20, 21, 22], [27, 26, 25, 24, 23]),
    LOWER_LID: ([18, 28, 29, 30, 22], [27, 33, 32, 31, 23]),
}
_JAW_HALVES = (
    [109, 185, 110, 186, 111, 125, 126, 127, 128, 129],
    [112, 187, 113, 188, 114, 133, 132, 131, 130, 129],
)


def landmarks_from_tem(points: np.ndarray) -> dict[str, tuple[float, float]]:
    found = {}
    for index, side in enumerate(("right", "left")):
        for stem, sides in _POINTS.items():
            found[sided(side, stem)[0]] = points[sides[index]].mean(0)
        curves = {sided(side, stems): sides[index] for stems, sides in _CURVES.items()}
        curves[JAW[:9] if side == "right" else JAW[:7:-1]] = _JAW_HALVES[index]
        for names, curve in curves.items():
            found.update(zip(names, _evenly_spaced(points[curve], len(names)), strict=True))
    return {name: (float(x), float(y)) for name, (x, y) in found.items()}


def _evenly_spaced(curve: np.ndarray, count: int) -> np.ndarray:
    from scipy.interpolate import CubicSpline

    lengths = np.r_[0, np.cumsum(np.linalg.norm(np.diff(curve, axis=0), axis=1) + 1e-6)]
    return CubicSpline(lengths, curve)(np.linspace(0, lengths[-1], count))
