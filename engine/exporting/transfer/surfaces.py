"""The two sides of a transfer: the person's smooth head, and the character's mesh in that head's space."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import cKDTree

from ...geometry.fades import smoothstep
from ...geometry.laplacians import neighbours
from ...geometry.mesh import SurfacePoints, fan_corners
from ...models.eyes import SIDES, Globe, posed_globe, sclera_vertices
from ...models.morphable import PARTS, MorphableModel
from ...scans.template import template_of
from ..resampling import Polygons, subdivided

_FINE_ENOUGH = 40_000  # triangles; a model with fewer is subdivided
_WELD_MM = 0.01
_STILL_MM = 6.0  # of the neck, above the edge of the head
_EAR_MM = 32.0  # from the middle of an ear


class Surface(NamedTuple):
    points: np.ndarray  # (n, 3) mm
    triangles: np.ndarray  # (t, 3)

    def only(self, chosen: np.ndarray) -> "Surface":
        """The vertices of a mask (n,), with the triangles between them."""
        triangles = self.triangles[chosen[self.triangles].all(1)]
        return Surface(self.points[chosen], (np.cumsum(chosen) - 1)[triangles])

    def pieces(self) -> np.ndarray:
        """(n,): a number for each connected piece."""
        return connected_components(neighbours(self.triangles, len(self.points)), directed=False)[1]

    def lengths(self) -> sparse.csr_array:
        """(n, n): of the edges."""
        links = neighbours(self.triangles, len(self.points)).tocoo()
        lengths = np.linalg.norm(self.points[links.row] - self.points[links.col], axis=1)
        return sparse.csr_array((np.maximum(lengths, 0.05), (links.row, links.col)), links.shape)

    def within(self, chosen: np.ndarray, mm: float) -> np.ndarray:
        """Which vertices lie this near to those of a mask (n,), along the edges."""
        return np.isfinite(dijkstra(self.lengths(), indices=np.flatnonzero(chosen), min_only=True, limit=mm))

    def border(self) -> np.ndarray:
        """The vertices on edges that have one triangle."""
        ends = np.sort([self.triangles.ravel(), np.roll(self.triangles, 1, 1).ravel()], axis=0)
        keys, counts = np.unique(ends[0].astype(np.int64) * len(self.points) + ends[1], return_counts=True)
        return np.unique(np.divmod(keys[counts == 1], len(self.points)))


def welded(surface: Surface) -> tuple[Surface, np.ndarray]:
    """Close the cuts that game formats make along seams. Also returns the new number of each vertex."""
    border, count = surface.border(), len(surface.points)
    pairs = border[cKDTree(surface.points[border]).query_pairs(_WELD_MM, output_type="ndarray")]
    links = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), (count, count))
    _, first, numbers = np.unique(connected_components(links, directed=False)[1], True, True)
    triangles = numbers[surface.triangles]
    return Surface(surface.points[first], triangles[(triangles != np.roll(triangles, 1, 1)).all(1)]), numbers


class Person:
    """A head without expression, as a fine mesh. `vertices` and `keys` are for the model's, in mm."""

    def __init__(self, model: MorphableModel, vertices: np.ndarray, keys: Mapping[str, np.ndarray]) -> None:
        self.model, self.vertices, self.keys = model, vertices.astype(float), keys
        template = template_of(model)
        exposure = np.zeros(len(model.triangles))
        exposure[model.triangle_parts == PARTS.index("skin")] = template.exposure
        exposure = np.maximum.reduceat(exposure, np.cumsum(model.sizes - 2) - model.sizes + 2)
        polygons, origins = Polygons(model.corners, model.sizes), np.arange(len(model.sizes))
        self.place, self._carry_corners = lambda values: values, sparse.eye_array(len(model.corners))
        if model.smooth_parts and len(model.triangles) < _FINE_ENOUGH:
            flat = ~np.isin(model.parts, [PARTS.index(part) for part in model.smooth_parts])
            polygons, origins, _, self._carry_corners, self.place = subdivided(len(vertices), polygons, flat)
        origins = np.repeat(origins, polygons.sizes - 2)
        lining = np.isin(model.parts[origins], [PARTS.index(part) for part in ("skin", "sockets", "mouth")])
        self._corners = fan_corners(polygons.sizes)[lining]
        # The skin, with what lines the eyes and the mouth.
        self.surface = Surface(self.place(self.vertices), polygons.corners[self._corners])
        self.parts, self.exposure = model.parts[origins[lining]], exposure[origins[lining]]

    def landmarks(self, *names: str) -> np.ndarray:
        return self.model.landmark_points(*names).on(self.vertices)

    def uvs_at(self, uvs: np.ndarray, triangles: np.ndarray, points: SurfacePoints) -> np.ndarray:
        """(n, 2) for points in these triangles of `surface`. `uvs` is for the model's polygon corners."""
        return SurfacePoints(self._corners[triangles], points.weights).on(self._carry_corners @ uvs)

    @cached_property
    def globes(self) -> dict[str, Globe]:
        sides = [side for side in SIDES if len(sclera_vertices(self.model, side))]
        return {side: posed_globe(self.model, side, self.vertices) for side in sides}

    @cached_property
    def neck_edge(self) -> np.ndarray:
        """(n, 3): where the head ends."""
        border = self.surface.border()
        edge = self.surface.points[np.intersect1d(border, self.surface.triangles[self.parts == 0])]
        return edge[edge[:, 1] < self.landmarks("chin")[0, 1] + 20]

    @cached_property
    def above_neck(self) -> np.ndarray:
        """Which of the model's vertices are the face and the skull."""
        template, heights = template_of(self.model), self.vertices[:, 1]
        chin, nose = self.landmarks("chin", "nose_base")
        jaw = (template.faceness > 0.99) & (self.vertices[:, 2] > chin[2] - 25 - 1.2 * (heights - chin[1]))
        return template.skin & (jaw | (heights > nose[1] - 10))

    def fade(self, points: np.ndarray, edge: np.ndarray) -> np.ndarray:
        """(n,): 1 for points on the face and skull, falling over the neck to 0 at the points of `edge`."""
        if not len(edge):
            return np.ones(len(points))
        from_edge = np.maximum(cKDTree(edge).query(points)[0] - _STILL_MM, 0)
        from_head = np.maximum(cKDTree(self.vertices[self.above_neck]).query(points)[0] - 2 * _STILL_MM, 0)
        return smoothstep(from_edge / np.maximum(from_edge + from_head, 1e-9))

    def on_ears(self, points: np.ndarray) -> np.ndarray:
        """(n,): 1 on an ear, falling to 0 round it."""
        names = [f"ear_{place}_{side}" for side in SIDES for place in ("top", "lobe")]
        if not set(names) <= set(self.model.landmark_names):
            return np.zeros(len(points))
        distances = cKDTree(self.landmarks(*names).reshape(2, 2, 3).mean(1)).query(points)[0]
        return smoothstep((_EAR_MM + 10 - distances) / 10)
