"""Fewer triangles, by collapsing edges in the order of their quadric error (Garland and Heckbert 1997).

A vertex always collapses onto a neighbour, so those that stay keep their keys, weights and UVs exactly. The
error is summed over several poses, so that lids still shut. A round collapses many edges that lie apart.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..geometry.mesh import count_within, triangle_normals
from ..geometry.transforms import unit

_SEAM_WEIGHT = 2.0  # of the planes that hold borders and seams in place, against a triangle's 1
_EVENNESS = 5e-4  # the weight of how far a vertex has slid, which keeps flat regions from going to slivers
_SHARE = 0.3  # of the vertices, the cheapest, that a round considers
_LEAST_COSINE = 0.3  # between a triangle's normals before and after a collapse
_PASSES = 3
_UPPER = np.triu_indices(4)


class _Edges(NamedTuple):
    """Directed: `start` would collapse onto `end`."""

    start: np.ndarray
    end: np.ndarray
    triangles: np.ndarray  # how many the edge has

    def chosen(self, rows: np.ndarray) -> "_Edges":
        return _Edges(*(field[rows] for field in self))


def decimate(
    poses: np.ndarray, owners: np.ndarray, uvs: np.ndarray, wedges: np.ndarray, weights: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """Reduce a mesh to `most` triangles, or as near as its seams and borders allow.

    A wedge is a vertex on one side of a seam: `owners` (n,) has the vertex of each, `uvs` (n, 2) its UV, and
    `wedges` (triangles, 3) is the mesh. `poses` is (poses, vertices, 3), the rest first. `weights`
    (triangles,) says how much each one's error counts. Returns the new triangles as wedges, and the number of
    the triangle that each was.
    """
    poses = poses.astype(float) - poses[0].mean(0)
    quadrics = np.hstack([_quadrics(pose, owners, wedges, weights) for pose in poses])
    monomials = np.hstack([_products(np.pad(pose, ((0, 0), (0, 1)), constant_values=1)) for pose in poses])
    origins, flat_uvs = np.arange(len(wedges)), np.pad(uvs.astype(float), ((0, 0), (0, 1)))
    while len(wedges) > most:
        triangles = owners[wedges]
        edges, links = _collapsible(triangles, wedges, owners, len(quadrics))
        own = np.einsum("vq,vq->v", quadrics, monomials)
        costs = np.einsum("eq,eq->e", quadrics[edges.start], monomials[edges.end]) + own[edges.end]
        edges = edges.chosen(np.argsort(costs, kind="stable"))
        wanted = min(int(_SHARE * len(wedges)), 2 * (len(wedges) - most)) + 50
        for count in (wanted, len(costs)):  # all of them, if none of the cheap ones will do
            sound = edges.chosen(np.arange(min(count, len(costs))))
            sound = sound.chosen(~_folds(sound, triangles, wedges, poses, flat_uvs))
            if len(sound.start):
                break
        else:
            break
        picked = _apart(sound, links)
        picked = picked.chosen(np.cumsum(picked.triangles) - picked.triangles < len(wedges) - most)
        np.add.at(quadrics, picked.end, quadrics[picked.start])
        wedges = _collapsed(picked, triangles, wedges, owners)
        left = (owners[wedges] != owners[np.roll(wedges, 1, 1)]).all(1)
        wedges, origins = wedges[left], origins[left]
    return wedges, origins


def _products(rows: np.ndarray) -> np.ndarray:
    """(n, 10): the upper triangle of each row's (n, 4) outer product with itself."""
    return rows[:, _UPPER[0]] * rows[:, _UPPER[1]]


def _quadrics(points: np.ndarray, owners: np.ndarray, wedges: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(vertices, 10): dotted with `_products` of a place, the sum of its squared distances from planes."""
    triangles = owners[wedges]
    normals = unit(triangle_normals(points, triangles))
    after = np.roll(wedges, -1, 1)
    seam = ~np.isin(wedges * len(owners) + after, after * len(owners) + wedges)
    rows, starts, ends = np.nonzero(seam)[0], triangles[seam], owners[after[seam]]
    across = unit(np.cross(points[ends] - points[starts], normals[rows]))
    importance = np.zeros(len(points))
    importance[triangles] = weights[:, None]
    everyone = np.arange(len(points))
    planes = [
        *((corner, normals, weights) for corner in triangles.T),
        *((end, across, _SEAM_WEIGHT * weights[rows]) for end in (starts, ends)),
        *((everyone, np.tile(axis, (len(points), 1)), _EVENNESS * importance) for axis in np.eye(3)),
    ]
    vertices, directions, shares = (np.concatenate(field) for field in zip(*planes, strict=True))
    products = _products(np.column_stack([directions, -(directions * points[vertices]).sum(1)]))
    gather = sparse.csr_array((shares, (vertices, np.arange(len(shares)))), (len(points), len(shares)))
    return gather @ products * np.where(_UPPER[0] == _UPPER[1], 1, 2)


def _both_ways(triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The starts and ends of each triangle's sides, in both directions."""
    return np.tile(triangles, 2).ravel(), triangles[:, [1, 2, 0, 2, 0, 1]].ravel()


def _collapsible(
    triangles: np.ndarray, wedges: np.ndarray, owners: np.ndarray, count: int
) -> tuple[_Edges, sparse.csr_array]:
    """The edges whose collapse keeps the topology, seams and borders; and which vertices are neighbours."""
    starts, ends = _both_ways(triangles)
    keys, edge, shared = np.unique(starts * count + ends, return_inverse=True, return_counts=True)
    start, end = np.divmod(keys, count)
    links = sparse.csr_array((np.ones(len(keys)), (start, end)), (count, count))

    def distinct(values: np.ndarray) -> np.ndarray:
        """How many values each edge has, in its one or two triangles."""
        one = np.empty(len(keys), values.dtype)
        one[edge] = values
        return 1 + np.bincount(edge, values != one[edge], len(keys))

    at_start, at_end = map(distinct, _both_ways(wedges))
    sides = np.bincount(owners[np.unique(wedges)], minlength=count)
    on_border, tangled = (np.bincount(start, test, count) > 0 for test in (shared == 1, shared > 2))
    fans = np.bincount(triangles.ravel(), minlength=count)
    allowed = (
        (at_start == sides[start])  # a vertex on a seam may only slide along it
        & (at_end <= at_start)
        & (on_border[start] == (shared == 1))
        & ~tangled[start]
        & ((links @ links)[start, end] == shared)  # or the surface would be pinched
        & (fans[start] + fans[end] > 2 * shared + 2 * (shared - 1))  # the last of a piece stays
    )
    return _Edges(start, end, shared).chosen(allowed), links


def _folds(
    edges: _Edges, triangles: np.ndarray, wedges: np.ndarray, poses: np.ndarray, uvs: np.ndarray
) -> np.ndarray:
    """Whether each collapse would turn a triangle over, at rest or in the UV map."""
    order = np.argsort(triangles.ravel(), kind="stable")
    fans = np.bincount(triangles.ravel(), minlength=poses.shape[1])
    edge = np.repeat(np.arange(len(edges.start)), fans[edges.start])
    corner = order[(np.cumsum(fans) - fans)[edges.start][edge] + count_within(fans[edges.start])]
    rolled = (corner - corner % 3)[:, None] + (corner[:, None] + np.arange(3)) % 3  # the start comes first
    before, sides = triangles.ravel()[rolled], wedges.ravel()[rolled]
    is_end = before == edges.end[edge, None]
    goes = is_end.any(1)
    # The wedge that each of the start's wedges becomes is the end's, in a triangle that goes.
    keys = edge * len(uvs) + sides[:, 0]
    known = np.argsort(keys[goes])
    becomes = sides[is_end][known][np.searchsorted(keys[goes][known], keys)]
    turned = np.zeros(len(edge), bool)
    for points, old, new in ((poses[0], before, edges.end[edge]), (uvs, sides, becomes)):
        was = unit(triangle_normals(points, old))
        now = unit(triangle_normals(points, np.column_stack([new, old[:, 1:]])))
        turned |= ((was * now).sum(1) < _LEAST_COSINE) & was.any(1)
    return np.bincount(edge, turned & ~goes, len(edges.start)) > 0


def _apart(edges: _Edges, links: sparse.csr_array) -> _Edges:
    """Those of `edges`, which are in the order of their cost, that can collapse at the same time."""
    edges = edges.chosen(np.sort(np.unique(edges.start, return_index=True)[1]))
    around = links[edges.start].tocoo()
    ranks = np.arange(len(edges.start))
    taken, free = np.zeros(len(ranks), bool), np.ones(len(ranks), bool)
    for _ in range(_PASSES):
        rank_at = np.full(links.shape[0], len(ranks))
        rank_at[edges.start[free]] = ranks[free]
        taken |= free & (np.bincount(around.row, rank_at[around.col] < around.row, len(ranks)) == 0)
        moving = np.isin(around.col, edges.start[taken])
        free &= ~taken & (np.bincount(around.row, moving, len(ranks)) == 0)
    # Two collapses must not make the same new edge.
    rows, ends = around.row, np.sort([edges.end[around.row], around.col], axis=0)
    new = taken[rows] & (ends[0] != ends[1]) & (links[ends[0], ends[1]] == 0)
    first = np.unique(ends[0, new] * links.shape[0] + ends[1, new], return_index=True)[1]
    taken[np.delete(rows[new], first)] = False
    return edges.chosen(taken)


def _collapsed(edges: _Edges, triangles: np.ndarray, wedges: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """The triangles with each start's wedges replaced by the end's."""
    goal, becomes = np.full(owners.max() + 1, -1), np.arange(len(owners))
    goal[edges.start] = edges.end
    (starts, ends), (old, new) = _both_ways(triangles), _both_ways(wedges)
    along = goal[starts] == ends
    becomes[old[along]] = new[along]
    return becomes[wedges]
