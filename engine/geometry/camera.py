"""The pinhole camera of one photo."""

from dataclasses import dataclass, replace

import numpy as np

from .transforms import rotation_from_angles


@dataclass(frozen=True, eq=False)
class Camera:
    """Looks along its own −Z with +Y up. Pixels start at the top left corner, y down."""

    rotation: np.ndarray  # (3, 3), head to camera
    translation: np.ndarray  # (3,), the head's origin in camera space, mm
    focal: float  # pixels
    centre: np.ndarray  # (2,), the principal point, pixels

    @property
    def position(self) -> np.ndarray:
        """Where the camera is in head space."""
        return -self.translation @ self.rotation

    def to_camera_space(self, points: np.ndarray) -> np.ndarray:
        if np.ndim(points) != 2:
            return points @ self.rotation.T + self.translation
        # Axis by axis in memory, since numpy is slow over a short last axis.
        return (self.rotation @ np.transpose(points) + self.translation[:, None]).T

    def project(self, points: np.ndarray) -> np.ndarray:
        """Head-space points (n, 3) to pixels (n, 2)."""
        seen = self.to_camera_space(points)
        if seen.ndim == 2:
            x, y, z = seen.T
            return np.array([self.centre[0] - x / z * self.focal, self.centre[1] + y / z * self.focal]).T
        return self.centre + seen[..., :2] / seen[..., 2:] * (-self.focal, self.focal)

    def rays(self, pixels: np.ndarray) -> np.ndarray:
        """Camera-space points (n, 3) at depth one under `pixels`."""
        flat = (pixels - self.centre) / (self.focal, -self.focal)
        return np.column_stack([flat, np.full(len(flat), -1.0)])

    def cropped(self, corner: np.ndarray, zoom: float) -> "Camera":
        """The camera of a picture that starts at pixel `corner` and is enlarged by `zoom`."""
        return replace(self, focal=self.focal * zoom, centre=(self.centre - corner) * zoom)


def orbit_camera(
    size: int,
    yaw: float = 0.0,
    pitch: float = 0.0,
    roll: float = 0.0,
    distance: float = 1000.0,
    span: float = 300.0,
    target: tuple[float, float, float] = (0.0, 0.0, 0.0),
) -> Camera:
    """A camera for a square picture that covers `span` mm around `target`."""
    rotation = rotation_from_angles(yaw, pitch, roll)
    translation = np.array([0.0, 0.0, -distance]) - rotation @ target
    return Camera(rotation, translation, size * distance / span, np.full(2, size / 2))
