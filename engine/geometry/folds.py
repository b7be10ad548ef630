"""Where a mesh turns away from the camera: the edges that make its silhouette and its inner contours."""

from typing import NamedTuple

import numpy as np


class Hinges(NamedTuple):
    """The edges that two triangles share."""

    triangles: np.ndarray  # (3, triangles) vertices
    ends: np.ndarray  # (edges, 2) vertices, in the order of the first triangle beside each
    beside: np.ndarray  # (2, edges) triangles

    @classmethod
    def of(cls, triangles: np.ndarray) -> "Hinges":
        ends = np.column_stack([triangles.ravel(), np.roll(triangles, -1, 1).ravel()]).astype(np.int64)
        keys = ends.min(1) * (ends.max() + 1) + ends.max(1)
        order = np.argsort(keys)
        shared = np.flatnonzero(np.diff(keys[order]) == 0)
        first, second = order[shared], order[shared + 1]
        return cls(triangles.T.copy(), ends[first], np.array([first, second]) // 3)

    def folds(self, pixels: np.ndarray) -> np.ndarray:
        """(n, 2) vertices of the edges between a front and a back face, in the front one's order.

        `pixels` (vertices, 2) is the mesh as projected.
        """
        x, y = pixels[:, 0][self.triangles], pixels[:, 1][self.triangles]
        front = ((x[1] - x[0]) * (y[2] - y[0]) < (x[2] - x[0]) * (y[1] - y[0]))[self.beside]
        folds = np.flatnonzero(front[0] != front[1])
        return np.where(front[0, folds, None], self.ends[folds], self.ends[folds, ::-1])
