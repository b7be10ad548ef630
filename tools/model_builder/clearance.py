"""Keeps expression keys from pressing lips and cheeks into the teeth."""

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ...engine.geometry.transforms import unit
from ...engine.models.morphable import MorphableModel

_CLEARANCE_MM, _SPREADS_CLEARED = 1.1, 3.1  # and so many standard deviations over faces
_DRAPE_PER_MM = 0.045  # half the curvature of flesh that hangs past the edge of a tooth
_PUSH_WIDTH_MM = 5.5  # over which a push spreads
_ARCH_CENTRE_MM = 36.0  # behind the incisors


class Clearance:
    """The room between the teeth and the flesh, measured from an upright axis behind the arches."""

    def __init__(self, model: MorphableModel) -> None:
        self._mean, self._hard = model.mean, model.part_mask("teeth")
        self._centre = np.array([0, 0, model.mean[self._hard, 2].max() - _ARCH_CENTRE_MM])
        arms = (model.mean - self._centre) * (1, 0, 1)
        around = (arms[:, 2] > 0) & (np.abs(np.linalg.norm(arms, axis=1) / _ARCH_CENTRE_MM - 1.15) < 0.45)
        self._soft = np.flatnonzero(model.part_mask("skin", "mouth") & around)
        # Faces differ in how far each vertex lies from the teeth, and the keys are shared by all.
        nearest = np.flatnonzero(self._hard)[cKDTree(model.mean[self._hard]).query(model.mean[self._soft])[1]]
        apart = ((model.identity[:, self._soft] - model.identity[:, nearest]) * unit(arms[self._soft])).sum(2)
        self._clearance = _CLEARANCE_MM + _SPREADS_CLEARED * np.linalg.norm(apart, axis=0)
        self._resting = self._shortfall(model.mean)

    def push(self, key: np.ndarray) -> np.ndarray:
        """(vertices, 3): what to add to `key` so that it takes no flesh too near the teeth."""
        posed, moves = self._mean + key, np.zeros_like(key)
        lacking = self._shortfall(posed)
        lengths = np.clip(4 * (lacking - self._resting), 0, lacking)  # what the key leaves alone stays
        apart = cdist(posed[self._soft], posed[self._soft], "sqeuclidean")
        lengths = (lengths * np.exp(-apart / (2 * _PUSH_WIDTH_MM**2))).max(1)  # or it would leave lumps
        moves[self._soft] = lengths[:, None] * unit((posed[self._soft] - self._centre) * (1, 0, 1))
        return moves

    def _shortfall(self, vertices: np.ndarray) -> np.ndarray:
        """mm by which each soft vertex lacks its clearance from a sheet draped over the teeth."""
        x, y, z = (vertices - self._centre).T
        radii, spots = np.hypot(x, z), np.column_stack([np.arctan2(x, z) * _ARCH_CENTRE_MM, y])
        sag = _DRAPE_PER_MM * cdist(spots[self._soft], spots[self._hard], "sqeuclidean")
        return np.maximum((radii[self._hard] - sag).max(1) + self._clearance - radii[self._soft], 0)
