"""The points of the face at which renders and photos are compared."""

from functools import cached_property, lru_cache

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.mesh import SurfacePoints, triangle_normals
from ..model.morphable import MorphableModel
from .light import OPPONENTS
from .regions import Layout
from .visibility import openness

# Smooth blotches of colour that no component has, such as a tan or a beard: spacing in mm, and log spread.
_BLOTCHES = ((0, 16.0, 0.08), (1, 32.0, 0.04), (2, 32.0, 0.02))


class Samples:
    """Evenly spread by area."""

    def __init__(self, model: MorphableModel, count: int, occlusion: bool) -> None:
        sky = openness(model) if occlusion else np.ones(len(model.mean))
        triangles = model.part_triangles("skin")
        areas = np.linalg.norm(triangle_normals(model.mean, triangles), axis=1) / 2
        exposed = sky[triangles].mean(1) > 0.3
        areas *= exposed * (Layout(model, model.mean[triangles].mean(1)).face() > 0.5)
        chosen = np.searchsorted(np.cumsum(areas), (np.arange(count) + 0.5) / count * areas.sum())
        self.points = SurfacePoints(triangles[chosen], np.random.default_rng(0).dirichlet(np.ones(3), count))
        self.area = float(areas.sum()) / count  # mm² that each stands for
        self.places = self.points.on(model.mean)
        self.layout = Layout(model, self.places)
        self.features = self.layout.features()
        self.openness = self.points.on(sky[:, None])[:, 0]
        self.neighbours = cKDTree(self.places).query(self.places, 6)[1]

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def blotches(self) -> np.ndarray:
        """(n, 3, k): changes of log albedo, each one standard deviation long."""
        columns = []
        for channel, spacing, spread in _BLOTCHES:
            centres = _spaced(self.places, spacing)
            bumps = np.exp(-((self.places[:, None] - centres) ** 2).sum(2) / spacing**2)
            bumps *= spread / np.linalg.norm(bumps, axis=1, keepdims=True)
            columns.append(bumps[:, None] * OPPONENTS[:, channel, None])
        return np.concatenate(columns, 2).astype(np.float32)


@lru_cache(maxsize=6)
def face_samples(model: MorphableModel, count: int, occlusion: bool = True) -> Samples:
    """Without `occlusion` they are ready sooner, and hollows are taken to get the whole sky."""
    return Samples(model, count, occlusion)


def _spaced(places: np.ndarray, spacing: float) -> np.ndarray:
    """Places taken furthest first, until all are near one."""
    chosen, distances = [], np.full(len(places), np.inf)
    while distances.max() > 0.8 * spacing:
        chosen.append(places[distances.argmax()])
        distances = np.minimum(distances, np.linalg.norm(places - chosen[-1], axis=1))
    return np.array(chosen)
