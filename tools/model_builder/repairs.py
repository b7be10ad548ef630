"""Last repairs: no thin triangle turns over, no tooth shows, and the mouth's lining stays inside the head."""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from ...engine.landmarks.names import UPPER_LIP_INNER
from ...engine.models.morphable import MorphableModel

_WIDTH_MM = 2.0
_PRESS_MM = 0.5


def without_fine_shear(fields: np.ndarray, mean: np.ndarray, soft: np.ndarray) -> np.ndarray:
    """Each `soft` vertex moves as the affine map that best fits its neighbours (moving least squares)."""
    index = np.flatnonzero(soft)
    distances, nearby = cKDTree(mean[index]).query(mean[index], 96)
    kernel = np.exp(-(distances**2) / (2 * _WIDTH_MM**2))
    terms = np.dstack([np.ones(kernel.shape), mean[index[nearby]] - mean[index, None]])
    moments = np.einsum("ijk,ij,ijl->ikl", terms, kernel, terms) + np.diag([0, 0.1, 0.1, 0.1])
    weights = np.einsum("il,ijl,ij->ij", np.linalg.inv(moments)[:, 0], terms, kernel)
    smoother = csr_matrix((weights.ravel(), nearby.ravel(), np.arange(len(index) + 1) * nearby.shape[1]))
    smoothed = fields.copy()
    smoothed[:, index] = [smoother @ field[index] for field in fields]
    return smoothed


def with_lips_sealed(model: MorphableModel) -> np.ndarray:
    """The mean with its lips pressed slightly into each other, so that no tooth shows at the corners."""
    drop = -model.expressions[model.expression_names.index("jawOpen"), :, 1]
    corner = model.landmark_points("mouth_inner_corner_left")
    lower = np.tanh((drop - corner.on(drop[:, None])[0] + 0.8) / 1.5)
    line = model.mean_landmarks(*UPPER_LIP_INNER)
    line = np.linspace(line[:-1], line[1:], 12).reshape(-1, 3)
    near = np.exp(-(cKDTree(line).query(model.mean)[0] ** 2) / (2 * 4.0**2)) * model.part_mask("skin")
    press = np.interp(np.abs(model.mean[:, 0]), [8, 18], [_PRESS_MM / 2, _PRESS_MM])
    return model.mean + np.outer(press * lower * near, (0, 1, 0)).astype(model.mean.dtype)


def with_snug_mouth(mean: np.ndarray, lining: np.ndarray, teeth: np.ndarray) -> np.ndarray:
    """MakeHuman's mouth is a bag far larger than a real one, with only 2 mm to spare under the skin."""
    room = np.array([1, 7, np.inf])
    inside = np.clip(mean[lining], mean[teeth].min(0) - room, mean[teeth].max(0) + room)
    snug = mean.copy()
    snug[lining] = inside + 0.25 * (mean[lining] - inside)
    return snug
