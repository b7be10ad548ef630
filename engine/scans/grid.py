"""The face resampled on a subdivision grid through a stereographic map (Brunton et al. 2014, section 4)."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..geometry.fades import smoothstep
from ..geometry.mesh import SurfacePoints, closest_points
from ..geometry.transforms import unit
from .template import Template

_BASE_CELLS = 4  # along a side of the coarsest level
_EDGE_CELLS = 8  # over which a change fades out towards the grid's edge, so that it leaves no step


@dataclass(frozen=True, eq=False)
class FaceGrid:
    levels: int
    nodes: SurfacePoints  # in row order, from the bottom row up
    on_skin: np.ndarray  # false for the nodes over an eye or between the lips, which sit on the nearest edge
    places: np.ndarray  # (vertices, 2): the column and row, as fractions, of each vertex of the mesh

    @classmethod
    def over(cls, template: Template, levels: int = 4) -> "FaceGrid":
        """Lay a square grid of 4 · 2^levels + 1 nodes a side over the template's face."""
        mean, side = template.model.mean, _BASE_CELLS * 2**levels
        rays = unit(mean - template.centre)
        flat = rays[:, :2] / np.maximum(1 + rays[:, 2:], 1e-3)
        face = flat[template.skin & (template.faceness > 0.5) & (rays[:, 2] > 0)]
        places = (flat - face.min(0)) / np.ptp(face, axis=0) * side

        triangles = template.triangles[(template.exposure > 0) & (rays[template.triangles, 2].min(1) > -0.6)]
        plane = np.column_stack([places, np.zeros(len(places))])
        rows, columns = np.divmod(np.arange((side + 1) ** 2), side + 1)
        wanted = np.column_stack([columns, rows, np.zeros(len(rows))])
        nodes = closest_points(plane, triangles, wanted, 8)
        return cls(levels, nodes, np.linalg.norm(nodes.on(plane) - wanted, axis=1) < 0.2, places)

    @property
    def shape(self) -> tuple[int, int]:
        side = _BASE_CELLS * 2**self.levels + 1
        return side, side

    @property
    def triangles(self) -> np.ndarray:
        side = self.shape[0]
        first = np.arange(side * side).reshape(side, side)[:-1, :-1].reshape(-1, 1)
        return (first + np.array([0, 1, side + 1, 0, side + 1, side])).reshape(-1, 3)

    def normals(self, nodes: np.ndarray) -> np.ndarray:
        up, across = np.gradient(nodes.reshape(*self.shape, 3), axis=(0, 1))
        return unit(np.cross(across, up)).reshape(-1, 3)

    def reader(self, places: np.ndarray) -> sparse.csr_array:
        """Build the matrix that interpolates node values to `places` (n, 2), clamped to the grid."""
        side = self.shape[0]
        places = np.clip(places, 0, side - 1 - 1e-6)
        (column, row), (right, up) = places.astype(int).T, (places % 1).T
        nodes = (row * side + column)[:, None] + np.array([0, 1, side, side + 1])
        weights = np.column_stack([(1 - right) * (1 - up), right * (1 - up), (1 - right) * up, right * up])
        starts = np.arange(len(places) + 1) * 4
        return sparse.csr_array((weights.ravel(), nodes.ravel(), starts), (len(places), side * side))

    def vertex_moves(self, node_moves: np.ndarray) -> np.ndarray:
        """Interpolate the nodes' moves (nodes, 3) to the mesh (vertices, 3), fading out at the edge."""
        inside = np.minimum(self.places, self.shape[0] - 1 - self.places)
        fade = smoothstep(inside / _EDGE_CELLS).prod(1, keepdims=True)
        return fade * (self.reader(self.places) @ node_moves)

    def bilaplacian(self) -> sparse.csr_array:
        """The umbrella operator applied twice (equation 10)."""
        side = self.shape[0]
        line = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(side, side))
        adjacent = sparse.csr_array(sparse.kronsum(line, line))
        umbrella = sparse.diags_array(1 / adjacent.sum(1)) @ adjacent - sparse.eye_array(side * side)
        return sparse.csr_array(umbrella @ umbrella)
