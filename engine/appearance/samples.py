"""The points of the face at which renders and photos are compared."""

from functools import cached_property, lru_cache

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..geometry.mesh import SurfacePoints, triangle_normals
from ..geometry.transforms import unit
from ..models.morphable import MorphableModel
from .light import OPPONENTS
from .regions import Layout
from .visibility import openness

# Smooth blotches of colour that no component has, such as a tan or a beard: spacing in mm, and log spread.
_BLOTCHES = ((0, 16.0, 0.08), (1, 32.0, 0.04), (2, 32.0, 0.02))
_FAR = 12.0  # squared spacings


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
        bumps = {spacing: _bumps(self.places, spacing) for spacing in {row[1] for row in _BLOTCHES}}
        return np.dstack(
            [
                bumps[spacing][:, None] * (spread * OPPONENTS[:, channel, None]).astype(np.float32)
                for channel, spacing, spread in _BLOTCHES
            ]
        )


@lru_cache(maxsize=6)
def face_samples(model: MorphableModel, count: int, occlusion: bool = True) -> Samples:
    """Without `occlusion` they are ready sooner, and hollows are taken to get the whole sky."""
    return Samples(model, count, occlusion)


def _bumps(places: np.ndarray, spacing: float) -> np.ndarray:
    """(places, centres), each row of length one. Centres are taken furthest first, until none is needed."""
    squares, nearest = [], np.full(len(places), np.inf)
    while nearest.max() > (0.8 * spacing) ** 2:
        squares.append(cdist(places[[nearest.argmax()]], places, "sqeuclidean")[0])
        nearest = np.minimum(nearest, squares[-1])
    # Cut off short of denormal numbers, whose products take many times longer.
    exponents = np.array(squares, np.float32).T / spacing**2
    return unit(np.exp(-np.minimum(exponents, _FAR)) * (exponents < _FAR))
