"""The model restricted to some surface points, and measurements of where those project."""

from typing import NamedTuple

import numpy as np

from ..geometry.mesh import SurfacePoints
from ..models.morphable import MorphableModel
from .solver import Rows, ViewState


class PointModel(NamedTuple):
    mean: np.ndarray  # (n, 3)
    basis: np.ndarray  # (n, 3, components + expressions)

    @classmethod
    def at(cls, model: MorphableModel, points: SurfacePoints) -> "PointModel":
        basis = np.concatenate([points.on(model.identity), points.on(model.expressions)])
        return cls(
            points.on(model.mean).astype(float), np.ascontiguousarray(basis.transpose(1, 2, 0), np.float32)
        )

    @classmethod
    def at_vertices(cls, model: MorphableModel, indices: np.ndarray) -> "PointModel":
        basis = np.concatenate([model.identity.take(indices, 1), model.expressions.take(indices, 1)])
        return cls(
            model.mean[indices].astype(float), np.ascontiguousarray(basis.transpose(1, 2, 0), np.float32)
        )

    def positions(self, coefficients: np.ndarray) -> np.ndarray:
        moved = self.basis.reshape(-1, len(coefficients)) @ coefficients.astype(np.float32)
        return self.mean + moved.reshape(-1, 3)


def projection_rows(
    view: ViewState, positions: np.ndarray, basis: np.ndarray, misses: np.ndarray, weights: np.ndarray
) -> Rows:
    """Rows for `positions` that miss their pixels by `misses`, measured along `weights` (n, k, 2)."""
    seen = view.camera.to_camera_space(positions)
    flat = weights * (view.camera.focal / seen[:, 2, None, None]) * (-1, 1)
    sensitivity = np.concatenate([flat, -flat @ (seen[:, :2] / seen[:, 2:])[:, :, None]], 2)
    shape = (sensitivity @ view.camera.rotation).astype(np.float32) @ basis
    camera = view.camera_rows(seen, sensitivity)
    return Rows(
        (weights @ misses[:, :, None]).ravel(),
        shape.reshape(-1, shape.shape[2]),
        camera.reshape(-1, camera.shape[2]),
    )


def robust_weights(deviations: np.ndarray, tolerance: float) -> np.ndarray:
    """Row weights that are flat for ordinary misses, in noise units, and fall to nothing for wild ones."""
    return 1 / (1 + (deviations / (3.5 * tolerance)) ** 4)
