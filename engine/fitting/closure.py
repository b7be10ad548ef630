"""A fitting term that shuts lips or lids that are nearly shut, since the smallest gap shows teeth or eye."""

from functools import lru_cache

import numpy as np

from ..landmarks.files import Landmarks
from ..landmarks.names import LOWER_LID, LOWER_LIP_INNER, UPPER_LID, UPPER_LIP_INNER, sided
from ..models.morphable import MorphableModel
from .points import PointModel
from .solver import CAMERA_PARAMETERS, Rows, ViewState

# The upper and lower edge of each opening, without its corners.
_OPENINGS = (
    (UPPER_LIP_INNER[1:-1], LOWER_LIP_INNER[1:-1]),
    *((sided(side, UPPER_LID)[1:-1], sided(side, LOWER_LID)[1:-1]) for side in ("right", "left")),
)
_NOISE_MM = 0.25  # finer than any landmark, so that this term outweighs them


@lru_cache(maxsize=4)
def _gaps(model: MorphableModel) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each opening, its heights (points,) in mm on the average face, and their derivatives."""
    edges = (
        [PointModel.at(model, model.landmark_points(*names)) for names in opening] for opening in _OPENINGS
    )
    return [((upper.mean - lower.mean)[:, 1], (upper.basis - lower.basis)[:, 1]) for upper, lower in edges]


class ClosureTerm:
    """Residuals that draw the height of each nearly shut opening to zero."""

    def __init__(self, model: MorphableModel, landmarks: Landmarks, shut_mm: float) -> None:
        """An opening counts as shut if it is under `shut_mm` between the landmarks or on the fitted face."""
        self._model, self._landmarks, self._shut_mm = model, landmarks, shut_mm

    def linearise(self, coefficients: np.ndarray, view: ViewState, tolerance: float) -> Rows:
        down = view.camera.rotation[:2, 1] * (-1, 1) * view.distance / view.camera.focal
        misses, slopes = [np.zeros(0)], [np.zeros((0, len(coefficients)), np.float32)]
        for opening, (rest, slope) in zip(_OPENINGS, _gaps(self._model), strict=True):
            placed = [pair for pair in zip(*opening, strict=True) if set(pair) <= self._landmarks.keys()]
            seen = [
                np.subtract(self._landmarks[lower], self._landmarks[upper]) @ down for upper, lower in placed
            ]
            fitted = rest + slope @ coefficients
            if seen and min(np.mean(seen), fitted.mean()) < self._shut_mm:
                misses.append(-fitted / _NOISE_MM)
                slopes.append(slope / _NOISE_MM)
        residual = np.concatenate(misses)
        return Rows(residual, np.vstack(slopes), np.zeros((len(residual), CAMERA_PARAMETERS)))
