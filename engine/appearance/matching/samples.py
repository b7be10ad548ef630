"""The points of the face at which renders and photos are compared."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ...geometry.mesh import SurfacePoints, triangle_normals
from ...geometry.transforms import unit
from ...models.morphable import MorphableModel
from ..regions import Layout
from ..visibility import openness, solid_triangles

# Smooth blotches of colour that no component has, such as a tan or a beard. For each of `light.OPPONENTS`,
# their spacing in mm and their log spread.
_BLOTCHES = ((16.0, 0.08), (32.0, 0.04), (32.0, 0.02))
_FAR = 12.0  # squared spacings


class SampledMesh(NamedTuple):
    """As much of the mesh as the samples' positions and normals depend on."""

    vertices: np.ndarray  # their numbers in the model, rising
    triangles: np.ndarray  # (n, 3), of places among those


class FaceSamples:
    """Evenly spread by area."""

    def __init__(self, model: MorphableModel, count: int, occlusion: bool) -> None:
        sky = openness(model) if occlusion else np.ones(len(model.mean))
        triangles, areas, self.patch = _sampled_skin(model, occlusion)
        chosen = np.searchsorted(np.cumsum(areas), (np.arange(count) + 0.5) / count * areas.sum())
        self.points = SurfacePoints(triangles[chosen], np.random.default_rng(0).dirichlet(np.ones(3), count))
        self.on_patch = SurfacePoints(
            np.searchsorted(self.patch.vertices, self.points.corners), self.points.weights
        )
        self.area = float(areas.sum()) / count  # mm² that each stands for
        self.places = self.points.on(model.mean)
        self.layout = Layout(model, self.places)
        self.features = self.layout.features()
        self.openness = self.points.on(sky[:, None])[:, 0]
        self.neighbours = cKDTree(self.places).query(self.places, 6)[1]

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def blotches(self) -> list[np.ndarray]:
        """For each opponent channel, (n, k): changes of log albedo, each one standard deviation long."""
        bumps = {spacing: _bumps(self.places, spacing) for spacing in {row[0] for row in _BLOTCHES}}
        return [bumps[spacing] * np.float32(spread) for spacing, spread in _BLOTCHES]


@lru_cache(maxsize=6)
def face_samples(model: MorphableModel, count: int, occlusion: bool = True) -> FaceSamples:
    """Without `occlusion` they are ready sooner, and hollows are taken to get the whole sky."""
    return FaceSamples(model, count, occlusion)


@lru_cache(maxsize=4)
def _sampled_skin(model: MorphableModel, occlusion: bool) -> tuple[np.ndarray, np.ndarray, SampledMesh]:
    """The skin's triangles, and their areas where they belong to the exposed face."""
    triangles, solid = model.part_triangles("skin"), solid_triangles(model)[0]
    areas = np.linalg.norm(triangle_normals(model.mean, triangles), axis=1) / 2
    exposed = openness(model)[triangles].mean(1) > 0.3 if occlusion else True
    areas *= exposed * (Layout(model, model.mean[triangles].mean(1)).face() > 0.5)
    around = solid[np.isin(solid, triangles[areas > 0]).any(1)]
    vertices, corners = np.unique(around, return_inverse=True)
    return triangles, areas, SampledMesh(vertices, corners.reshape(-1, 3))


def _bumps(places: np.ndarray, spacing: float) -> np.ndarray:
    """(places, centres), each row of length one. Centres are taken furthest first, until none is needed."""
    squares, nearest = [], np.full(len(places), np.inf)
    while nearest.max() > (0.8 * spacing) ** 2:
        squares.append(cdist(places[[nearest.argmax()]], places, "sqeuclidean")[0])
        nearest = np.minimum(nearest, squares[-1])
    # Cut off short of denormal numbers, whose products take many times longer.
    exponents = np.array(squares, np.float32).T / spacing**2
    return unit(np.exp(-np.minimum(exponents, _FAR)) * (exponents < _FAR))
