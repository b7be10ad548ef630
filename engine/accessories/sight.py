"""Looking up what a photo shows at points near the head."""

import numpy as np

from ..appearance.shots import Shot
from ..geometry.sampling import bilinear
from ..landmarks.parts import Part
from ..srgb import TO_LINEAR

_SHARE_PIXELS = 512


class Sight:
    """A fitted photo, with its colours under the `exposure` (3,) that the skin's texture has."""

    def __init__(self, shot: Shot, exposure: np.ndarray) -> None:
        self.shot, self.camera, self.parts = shot, shot.camera, shot.reading.parts(shot.camera)
        self._exposure = np.asarray(exposure, np.float32)
        self._shares: dict[tuple[Part, ...], np.ndarray] = {}

    def share(self, points: np.ndarray, *parts: Part) -> np.ndarray:
        """Return the probability (...) that points (..., 3) in head space fall on any of `parts`."""
        if parts not in self._shares:
            self._shares[parts] = self.parts.share(*parts, size=_SHARE_PIXELS)[..., None]
        places = self.parts.window.from_picture(self._pixels(points) @ (1, 1j)) * _SHARE_PIXELS - 0.5
        return bilinear(self._shares[parts], *places.T).reshape(points.shape[:-1])

    def within(self, points: np.ndarray) -> np.ndarray:
        """Return whether points (..., 3) fall inside the photo."""
        pixels = self._pixels(points)
        return (
            ((pixels > 1) & (pixels < np.subtract(self.shot.photo.size, 1))).all(1).reshape(points.shape[:-1])
        )

    def colours(self, points: np.ndarray, pixels_per_mm: float) -> np.ndarray:
        """Return linear colours (..., 3) at points (..., 3), with about `pixels_per_mm` of detail at most."""
        pixels, image = self._pixels(points), self.shot.photo.image
        start = np.clip(pixels.min(0) - 1, 0, np.subtract(image.size, 1)).astype(int)
        end = np.clip(pixels.max(0) + 2, start + 1, image.size).astype(int)
        shrink = max(int(self.shot.pixels_per_mm / pixels_per_mm), 1)
        linear = TO_LINEAR[np.asarray(image.reduce(shrink, (*start.tolist(), *end.tolist())))]
        return bilinear(linear, *((pixels - start) / shrink - 0.5).T).reshape(points.shape) * self._exposure

    def _pixels(self, points: np.ndarray) -> np.ndarray:
        return self.camera.project(points.reshape(-1, 3))
