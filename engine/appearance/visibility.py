"""What a camera or a lamp can see of a head."""

from functools import lru_cache

import numpy as np

from ..geometry.camera import Camera, orbit_camera
from ..geometry.depth import DepthBuffer
from ..geometry.filters import distance_to, eroded
from ..geometry.mesh import vertex_normals
from ..models.morphable import PARTS, MorphableModel
from ..threads import in_parallel

_STEP_MM = 7.0  # a jump in depth between neighbouring pixels that marks an outline
_SKY_DIRECTIONS = 32
# Lashes and the film of tears hide nothing, and have no place in the skin's texture.
SOLID_PARTS = tuple(part for part in PARTS if part not in ("tears", "lashes"))


class DepthMap(DepthBuffer):
    """A depth buffer framed on the head, whatever the size of the camera's picture."""

    def __init__(
        self, vertices: np.ndarray, triangles: np.ndarray, camera: Camera, pixels_per_mm: float
    ) -> None:
        zoom = pixels_per_mm / scale_of(camera, vertices)
        pixels = camera.project(vertices)
        corner = pixels.min(0) - 2 / zoom
        width, height = np.clip((pixels.max(0) - corner) * zoom + 3, 1, 1500).astype(int).tolist()
        super().__init__(vertices, triangles, camera.cropped(corner, zoom), (width, height))
        self.pixels_per_mm = pixels_per_mm

    def sees(self, positions: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """Whether nothing lies in front of each surface point."""
        lifted = positions + normals * (0.9 / self.pixels_per_mm)  # clear of its own pixel
        return self.visible(lifted, margin=0.5)

    def distance_to(self, pixels: np.ndarray) -> np.ndarray:
        """A picture of the distance in mm to the nearest of some pixels."""
        return distance_to(pixels) / self.pixels_per_mm

    def steps(self) -> np.ndarray:
        """The pixels just behind an outline, where a small error of shape puts the wrong surface."""
        return self.depths - eroded(self.depths, 3) > _STEP_MM


@lru_cache(maxsize=4)
def solid_triangles(model: MorphableModel) -> tuple[np.ndarray, np.ndarray]:
    """The triangles (n, 3) of SOLID_PARTS, and each one's index into PARTS."""
    solid = np.isin(model.triangle_parts, [PARTS.index(part) for part in SOLID_PARTS])
    return model.triangles[solid], model.triangle_parts[solid]


def scale_of(camera: Camera, vertices: np.ndarray) -> float:
    """Pixels per mm at the head."""
    return camera.focal / max(-float(camera.to_camera_space(vertices.mean(0))[2]), 1.0)


def lit_share(
    vertices: np.ndarray,
    triangles: np.ndarray,
    normals: np.ndarray,
    direction: np.ndarray,
    places: np.ndarray | None = None,
) -> np.ndarray:
    """For each vertex, how much it sees of a lamp some 20° wide in a head-space direction.

    With `places` on the surface, the `normals` and the result are theirs.
    """
    places = vertices if places is None else places
    side = np.linalg.svd(direction[None])[2][1:]
    around = direction + 0.14 * np.array([(1, 0), (-0.5, 0.87), (-0.5, -0.87)]) @ side
    seen = np.mean(
        [_map_from(vertices, triangles, towards, 0.5).sees(places, normals) for towards in around], 0
    )
    # What faces away is dark already, and must not be darkened twice.
    return 1 - (1 - seen) * np.clip(normals @ direction * 5 + 0.5, 0, 1)


@lru_cache(maxsize=4)
def openness(model: MorphableModel) -> np.ndarray:
    """For each vertex of the average face, the share of an even sky's light that reaches it."""
    normals = vertex_normals(model.mean, model.triangles)
    index = np.arange(_SKY_DIRECTIONS // 2) + 0.5
    across, turn = index / len(index), index * np.pi * (3 - np.sqrt(5))
    half = np.column_stack(
        [across, np.sqrt(1 - across**2) * np.cos(turn), np.sqrt(1 - across**2) * np.sin(turn)]
    )
    directions = np.vstack([half, half * (-1, 1, 1)])
    triangles = model.part_triangles("skin", "eyes")
    drawn = directions if model.mirror is None else half
    seen = np.array(
        in_parallel(lambda way: _map_from(model.mean, triangles, way, 0.4).sees(model.mean, normals), drawn)
    )
    if model.mirror is not None:
        seen = np.vstack([seen, seen[:, model.mirror]])
    weights = np.maximum(directions @ normals.T, 0) + 1e-9
    # Skin throws some light back into its own folds.
    return 0.15 + 0.85 * (seen * weights).sum(0) / weights.sum(0)


def _map_from(
    vertices: np.ndarray, triangles: np.ndarray, direction: np.ndarray, pixels_per_mm: float
) -> DepthMap:
    x, y, z = direction
    camera = orbit_camera(
        100, -np.degrees(np.arctan2(x, z)), np.degrees(np.arctan2(y, np.hypot(x, z))), 0, 5000
    )
    return DepthMap(vertices, triangles, camera, pixels_per_mm)
