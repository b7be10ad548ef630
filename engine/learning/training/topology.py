"""Whether two meshes are the same mesh, though one may be triangulated or have lost some polygons."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...models.bundles import BUNDLES
from ...models.files import built_in_model
from ...models.morphable import MorphableModel

_SHARED_EDGES = 0.6  # triangulated quads keep two thirds; vertices in another order keep few


@dataclass(frozen=True, eq=False)
class Topology:
    count: int  # of vertices
    corners: np.ndarray
    sizes: np.ndarray
    uvs: np.ndarray | None = None  # (corners, 2)

    @classmethod
    def of(cls, model: MorphableModel) -> "Topology":
        return cls(len(model.mean), model.corners, model.sizes, model.uvs)

    @cached_property
    def used(self) -> np.ndarray:
        """Which vertices have a polygon; the others lie in holes."""
        return np.bincount(self.corners, minlength=self.count) > 0

    @cached_property
    def _edges(self) -> np.ndarray:
        """A number for the edge that leaves each corner."""
        following, ends = np.arange(1, len(self.corners) + 1), np.cumsum(self.sizes)
        following[ends - 1] -= self.sizes
        return self.corners.astype(np.int64) * self.count + self.corners[following]

    def mismatch(self, other: "Topology") -> str | None:
        """Say how `other` differs, as the end of a sentence; None if it is the same mesh."""
        if other.count != self.count:
            return f"has {other.count} vertices where the other heads have {self.count}"
        if np.array_equal(other.corners, self.corners):
            return None
        comparable = other._edges[self.used[other.corners]]
        if len(comparable) and np.isin(comparable, self._edges).mean() > _SHARED_EDGES:
            return None
        return "joins its vertices otherwise than the other heads"

    def completed(self, other: "Topology") -> "Topology":
        """Add the polygons of `other` that fill holes in this one, and its UVs if this has none."""
        if np.array_equal(other.corners, self.corners):
            return replace(self, uvs=other.uvs) if self.uvs is None and other.uvs is not None else self
        known = np.isin(other._edges, self._edges)
        new = ~np.logical_or.reduceat(known, np.cumsum(other.sizes) - other.sizes)
        if not new.any():
            return self
        corners, uvs = np.repeat(new, other.sizes), self.uvs
        if uvs is not None:
            uvs = np.vstack([uvs, np.zeros((corners.sum(), 2)) if other.uvs is None else other.uvs[corners]])
        return Topology(
            self.count, np.r_[self.corners, other.corners[corners]], np.r_[self.sizes, other.sizes[new]], uvs
        )

    def with_uvs_of(self, other: "Topology") -> "Topology":
        """Take each corner's UV from the corner of `other` that starts the same edge, where there is one."""
        if other.uvs is None or self.uvs is None:
            return self
        order = np.argsort(other._edges)
        found = order[np.searchsorted(other._edges, self._edges, sorter=order) % len(order)]
        return replace(
            self, uvs=np.where((other._edges[found] == self._edges)[:, None], other.uvs[found], self.uvs)
        )

    def welded(self, vertices: np.ndarray) -> tuple["Topology", np.ndarray]:
        """Join the vertices that glTF splits. Also returns each new vertex's old number.

        They are numbered as the polygons meet them, or as in a built-in model if the mesh is that model's.
        """
        places = np.unique(vertices + 0.0, axis=0, return_inverse=True)[1].ravel()
        _, firsts, joined = np.unique(places[self.corners], return_index=True, return_inverse=True)
        order = np.argsort(np.unique(_split_alike(places[self.corners], self.sizes), return_index=True)[1])
        own, kept = (
            replace(self, count=len(order), corners=np.argsort(order)[joined]),
            self.corners[firsts[order]],
        )
        for model in (one for one in map(built_in_model, BUNDLES) if len(one.mean) == own.count):
            # glTF holds the triangles of one material after another.
            exported = model.triangles[np.argsort(model.triangle_parts, kind="stable")]
            numbers = np.argsort(np.unique(exported, return_index=True)[1])
            renumbered = replace(own, corners=numbers[own.corners])
            if np.isin(Topology.of(model)._edges, renumbered._edges).all():
                return renumbered, kept[np.argsort(numbers)]
        return own, kept


def _split_alike(corners: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The corners of triangulated quads, had each been cut from its first corner to its third.

    Blender cuts a concave quad the other way, and which quads are concave differs from head to head.
    """
    if len(sizes) % 2 or (sizes != 3).any():
        return corners
    pairs = corners.reshape(-1, 6)
    other_way = (pairs[:, 1] == pairs[:, 3]) & (pairs[:, 2] == pairs[:, 5])
    return np.where(other_way[:, None], pairs[:, [0, 1, 4, 0, 4, 2]], pairs).ravel()
