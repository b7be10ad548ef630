"""Registers the built-in head to another model's mean, so that its frame and landmarks can be handed over."""

from typing import NamedTuple

import numpy as np

from ..fitting.srsd import solve_srsd
from ..geometry.mesh import SurfacePoints, closest_points
from ..geometry.transforms import Similarity, fit_similarity
from ..landmarks.names import BROW, JAW, across
from ..models.bundles import FIRST
from ..models.files import built_in_model
from ..models.morphable import MorphableModel, combine

LOOSE_LANDMARKS = (*JAW, *across(BROW))  # models and detectors disagree on these
_OUTLIER_SCALES_MM = (
    8,
    5,
    3,
    2,
    2,
)  # of the Cauchy weights, one for each round; they tighten as it converges
_SKIN_STRIDE = 4  # every fourth vertex is enough for 150 components
_SKIN_WEIGHT = 0.4  # against a landmark's 1: a closest point may have slid along the surface
_ETA = 0.5  # the weight of the prior in `solve_srsd`


class Guide(NamedTuple):
    identity: np.ndarray  # (components,): the built-in face most like the model's mean
    placement: Similarity  # from the built-in head's space to the model's

    @property
    def vertices(self) -> np.ndarray:
        """(the built-in head's vertices, 3), in the model's space."""
        head = guide_model()
        return self.placement.apply(head.mean + combine(self.identity, head.identity))


def guide_model() -> MorphableModel:
    """Always the first built-in model: another would move the prepared models under their saved heads."""
    return built_in_model(FIRST)


def anchor_names(model: MorphableModel) -> list[str]:
    """The model's landmarks that mean the same point on every model."""
    return [
        name for name in model.landmark_names if name not in LOOSE_LANDMARKS and not name.startswith("ear")
    ]


def fit_guide(model: MorphableModel) -> Guide:
    """Fit the built-in head to the model's landmarks and skin, by robust iterated closest points.

    Each round solves for the identity and then for the similarity, so the model may be in any unit.
    """
    head, anchors = guide_model(), anchor_names(model)
    landmarks = head.landmark_points(*anchors)
    skin = SurfacePoints.at_vertices(np.flatnonzero(head.part_mask("skin"))[::_SKIN_STRIDE])
    points = landmarks.joined(skin)
    basis, mean = points.on(head.identity).astype(float), points.on(head.mean)
    base_weights = np.where(np.arange(len(points)) < len(landmarks), 1, _SKIN_WEIGHT)
    placement = fit_similarity(landmarks.on(head.mean), model.mean_landmarks(*anchors))
    guide = Guide(np.zeros(len(basis)), placement)
    for outlier_mm in _OUTLIER_SCALES_MM:
        placed = points.on(guide.vertices)
        nearest = closest_points(model.mean, model.part_triangles("skin"), placed[len(landmarks) :])
        targets = np.vstack([model.mean_landmarks(*anchors), nearest.on(model.mean)])
        distances = np.linalg.norm(targets - placed, axis=1) / guide.placement.scale
        weights = base_weights / (1 + (distances / outlier_mm) ** 2)
        offsets = (guide.placement.inverse().apply(targets) - mean) * weights[:, None]
        identity = solve_srsd((basis * weights[:, None]).reshape(len(basis), -1).T, offsets.ravel(), _ETA)
        inliers = weights >= np.median(weights)
        guide = Guide(identity, fit_similarity((mean + combine(identity, basis))[inliers], targets[inliers]))
    return guide
