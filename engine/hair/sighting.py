"""What one photo says about points round the head."""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import ndimage

from ..geometry.depth import DepthBuffer
from ..geometry.sampling import bilinear
from ..geometry.transforms import unit
from .skull import Skull

if TYPE_CHECKING:
    from .finding import HairView

_STEP_MM, _REACH_MM = 3.0, 135.0
_SHOULDER_DEPTH_MM = 15.0  # clothes hide what is farther than this behind the head's axis


class Seen(NamedTuple):
    """Shares from 0 to 1 for each point. What is neither is hidden, or off the picture."""

    hair: np.ndarray  # it shows, and its pixel is hair
    empty: np.ndarray  # hair there would have shown, and does not
    bare: np.ndarray  # the part of `empty` whose pixel is skin or clothes, and not the backdrop


class Outline(NamedTuple):
    """Grids, of the chart's rays as the photo sees them."""

    reach: np.ndarray  # mm from the skull to the backdrop
    hair: np.ndarray  # mm to the last hair before that
    met: np.ndarray  # whether the ray got to the backdrop without passing clothes or the unknown


class Sighting:
    def __init__(self, skull: Skull, view: "HairView") -> None:
        self.skull, self.view, self.camera = skull, view, view.camera
        clothes = np.clip(1 - view.mask - view.skin - view.background - view.unknown, 0, 1)
        self._maps = np.dstack([view.mask, view.skin, view.background, clothes]).astype(np.float32)
        self._maps[[0, -1]] = self._maps[:, [0, -1]] = 0  # beyond the crop, nothing is known
        size = (view.mask.shape[1] // 2, view.mask.shape[0] // 2)
        self._depth = DepthBuffer(
            skull.vertices, skull.model.triangles, view.camera.cropped(np.zeros(2), 0.5), size
        )
        # The fitted outline is a little off, so skin just beside it hides as much as skin inside it.
        self._skin_depths = ndimage.minimum_filter(self._depth.depths, 9)
        self.toward = unit(self.camera.position - skull.chart.centre)
        self.facing = (skull.chart.node_rays[1] * unit(self.camera.position - skull.points)).sum(-1)

    def at(self, points: np.ndarray) -> Seen:
        """For points (..., 3)."""
        flat = points.reshape(-1, 3)
        hair, skin, background, clothes = self.pixels(self._maps, flat).T
        depth = -self.camera.to_camera_space(flat)[:, 2]
        shows = depth < self._depth.read(self._depth.depths, flat) + 6
        nearer = (flat - self.skull.chart.centre)[:, ::2] @ self.toward[::2] > -_SHOULDER_DEPTH_MM
        before_skin = shows & (nearer | (depth < self._depth.read(self._skin_depths, flat) % 1e6 + 6))
        bare = skin * before_skin + clothes * (nearer & shows)
        return Seen(*(share.reshape(points.shape[:-1]) for share in (hair * shows, bare + background, bare)))

    def pixels(self, picture: np.ndarray, points: np.ndarray) -> np.ndarray:
        """(n, channels) of one of the view's maps, under points (n, 3)."""
        column, row = (self.camera.project(points) - 0.5).T
        return bilinear(picture.reshape(*picture.shape[:2], -1), column, row)

    @cached_property
    def outline(self) -> Outline:
        outward = self.skull.chart.node_rays[1]
        heights = np.arange(_STEP_MM / 2, _REACH_MM, _STEP_MM, dtype=np.float32)[:, None, None]
        first = self.camera.to_camera_space(self.skull.points).astype(np.float32)
        step = (outward @ self.camera.rotation.T).astype(np.float32)
        x, y, z = (first[..., axis] + heights * step[..., axis] for axis in range(3))
        zoom, (height, width) = np.float32(self.camera.focal) / np.minimum(z, -1), self._maps.shape[:2]
        column = np.clip(np.float32(self.camera.centre[0]) - x * zoom, 0, width - 1).astype(np.int32)
        row = np.clip(np.float32(self.camera.centre[1]) + y * zoom, 0, height - 1).astype(np.int32)
        hair, skin, background = (
            self._maps[..., kind].ravel().take(row * width + column) for kind in range(3)
        )
        inside = np.minimum.accumulate(np.clip(1.5 - 2 * background, 0, 1))
        known = np.minimum.accumulate(hair + skin + background > 0.5)
        reach = inside.sum(0) * _STEP_MM
        through_hair = ((hair * inside > 0.5) * (heights + _STEP_MM)).max(0)
        return Outline(reach, np.minimum(through_hair, reach), ((inside < 0.5) & known).any(0))
