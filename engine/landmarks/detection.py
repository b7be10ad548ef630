"""One detected face."""

from dataclasses import dataclass

import numpy as np

MESH_POINTS = 468
POINTS = 478  # the face mesh, then the centre and four rim points of the right iris and of the left


@dataclass(frozen=True, eq=False)
class Detection:
    points: np.ndarray  # (POINTS, 3): pixels, and depth away from the camera in the same unit

    @property
    def width(self) -> float:
        """The longer side of the face's bounding box, in pixels."""
        return float(np.ptp(self.points[:, :2], axis=0).max())
