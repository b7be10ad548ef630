"""Landmarks as terms of the scan fit. They hold the model where the surface alone would let it slide."""

from copy import copy
from typing import NamedTuple

import numpy as np

from ..fitting.points import PointModel
from ..geometry.transforms import Similarity
from ..landmarks.names import pairs
from ..models.morphable import Face, MorphableModel

# A scan hardly shows whether lids or lips are parted, but two landmarks that face each other do.
_LIDS = tuple(
    zip(pairs("lid_upper_inner lid_upper_outer"), pairs("lid_lower_inner lid_lower_outer"), strict=True)
)
_LIPS = tuple(
    zip(
        pairs("lip_upper_inner lip_upper_inner_side"),
        pairs("lip_lower_inner lip_lower_inner_side"),
        strict=True,
    )
)
_WEAK = 0.2  # the weight of a landmark that is probably misplaced
_LID_NOISE_MM, _LIP_NOISE_MM = 0.7, 0.25
_SHUT_LIDS_MM, _SHUT_LIPS_MM = 3.5, 2.0  # the detector leaves up to this much between ones that touch


class Measurements(NamedTuple):
    """Rows of a least-squares problem: each a point's move along one axis, divided by its noise."""

    positions: (
        np.ndarray
    )  # (rows, 3): where the point is; NaN for a difference of points, which no pose changes
    axes: np.ndarray  # (rows, 3)
    basis: np.ndarray  # (rows, 3, components + expressions)
    residuals: np.ndarray


class Anchors:
    def __init__(
        self, model: MorphableModel, names: tuple[str, ...], points: np.ndarray, noise: float, sees_lids: bool
    ) -> None:
        """`points` (names, 3) are in the surface's space; `noise` is in mm.

        Lids that the landmarks do not show are taken to be open, and such lips to be shut.
        """
        self.points, self.noise = points, noise
        self.names, self._trust = names, np.ones(len(names))
        self._model = PointModel.at(model, model.landmark_points(*names))
        facing = [pair for pair in _LIDS + _LIPS if set(pair) <= set(model.landmark_names)]
        upper, lower = (
            PointModel.at(model, model.landmark_points(*(p[side] for p in facing))) for side in (0, 1)
        )
        self._gaps = PointModel(upper.mean - lower.mean, upper.basis - lower.basis)
        self._is_lid = np.array([pair in _LIDS for pair in facing], bool)
        self._gap_trust = np.ones(len(facing))
        self._seen = np.array(
            [set(pair) <= set(names) and (sees_lids or pair in _LIPS) for pair in facing], bool
        )
        ends = [
            [names.index(name) for name in pair]
            for pair, seen in zip(facing, self._seen, strict=True)
            if seen
        ]
        self._ends = np.array(ends, int).reshape(-1, 2).T

    def weakened(self, prefixes: tuple[str, ...], keep_lip_gap: bool) -> "Anchors":
        """Copy, with little weight on the landmarks whose names start with `prefixes`."""
        other = copy(self)
        other._trust = np.where([name.startswith(prefixes) for name in self.names], _WEAK, self._trust)
        other._gap_trust = self._gap_trust * (self._is_lid | keep_lip_gap)
        return other

    def shifted(self, prefixes: tuple[str, ...], shift: np.ndarray) -> "Anchors":
        """Copy, with the landmarks whose names start with `prefixes` moved by `shift`."""
        other = copy(self)
        other.points = self.points + np.outer([name.startswith(prefixes) for name in self.names], shift)
        return other

    def measure(self, face: Face, pose: Similarity, cutoff: float) -> Measurements:
        """Linearise the landmarks' errors, and the gaps between lids and between lips, at this face.

        Landmarks that are over about `cutoff` mm off count less.
        """
        coefficients = np.concatenate([face.identity, face.expression])
        places, points = self._model.positions(coefficients), pose.inverse().apply(self.points)
        errors = points - places
        trust = np.repeat(
            self._trust / (1 + (errors**2).sum(1) / (cutoff + 2 * self.noise) ** 2) / self.noise, 3
        )

        openings = self._gaps.mean[:, 1] * self._is_lid
        seen = np.maximum(points[self._ends[0], 1] - points[self._ends[1], 1], 0)
        shut = np.where(self._is_lid, _SHUT_LIDS_MM, _SHUT_LIPS_MM)[self._seen]
        openings[self._seen] = np.clip(2 * (seen - shut), 0, seen)
        gap_weights = self._gap_trust / (
            np.where(self._is_lid, _LID_NOISE_MM, _LIP_NOISE_MM) + 0.1 * openings
        )
        gap_errors = openings - self._gaps.positions(coefficients)[:, 1]
        return Measurements(
            np.vstack([np.repeat(places, 3, 0), np.full((len(openings), 3), np.nan)]),
            np.vstack(
                [np.tile(np.eye(3), (len(places), 1)) * trust[:, None], np.outer(gap_weights, (0, 1, 0))]
            ),
            np.concatenate([np.repeat(self._model.basis, 3, 0), self._gaps.basis]),
            np.concatenate([errors.ravel() * trust, gap_weights * gap_errors]),
        )
