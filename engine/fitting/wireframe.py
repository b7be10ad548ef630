"""A fitted head as lines over its photo."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..geometry.camera import Camera
from ..geometry.depth import DepthBuffer
from ..geometry.mesh import count_within
from ..models.morphable import MorphableModel

_DEPTH_PIXELS = 300
_SURFACE_MM, _LANDMARK_MM = 3.0, 14.0  # behind the nearest surface; a jaw landmark slides round the outline


class Wireframe(NamedTuple):
    pixels: np.ndarray  # (vertices, 2)
    edges: np.ndarray  # (n, 2) vertices, of the skin that the camera sees
    hidden: frozenset[str]  # the landmarks that the head itself hides

    def vertex_near(self, pixel: tuple[float, float]) -> int | None:
        """The visible vertex nearest to a pixel of the photo; None beside the head."""
        ends = self.pixels[self.edges]
        distances = np.linalg.norm(ends - pixel, axis=2)
        nearest = int(distances.argmin())
        cell = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)[
            (self.edges == self.edges.flat[nearest]).any(1)
        ]
        return int(self.edges.flat[nearest]) if distances.flat[nearest] <= cell.max() else None


def wireframe(model: MorphableModel, vertices: np.ndarray, camera: Camera) -> Wireframe:
    """Of the head `vertices` (vertices, 3), with hidden lines removed."""
    pixels, edges = camera.project(vertices), _skin_edges(model)
    framed = camera.cropped(pixels.min(0), _DEPTH_PIXELS / np.ptp(pixels, axis=0).max())
    depth = DepthBuffer(vertices, model.part_triangles("skin"), framed, (_DEPTH_PIXELS, _DEPTH_PIXELS))
    seen = depth.visible(model.landmarks.on(vertices), _LANDMARK_MM)
    hidden = frozenset(np.array(model.landmark_names)[~seen].tolist())
    return Wireframe(pixels, edges[depth.visible(vertices, _SURFACE_MM)[edges].all(1)], hidden)


@lru_cache(maxsize=2)
def _skin_edges(model: MorphableModel) -> np.ndarray:
    within = count_within(model.sizes)
    following = np.arange(len(within)) - within + (within + 1) % np.repeat(model.sizes, model.sizes)
    edges = np.unique(np.sort(np.column_stack([model.corners, model.corners[following]])), axis=0)
    return edges[model.part_mask("skin")[edges].all(1)]
