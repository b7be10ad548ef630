"""The anatomy of a model's eyes: the globe, and the loops of vertices that make its lids."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..geometry.laplacians import neighbours
from ..geometry.transforms import unit
from .morphable import MorphableModel

SIDES = {"left": 1, "right": -1}  # the sign of x
# An adult's, in mm.
GLOBE_RADIUS_MM, CORNEA_RADIUS_MM, IRIS_RADIUS_MM, PUPIL_RADIUS_MM = 12.0, 7.8, 5.85, 1.85
PUPIL_SIZE, LASH_LENGTH = "pupilSize", "lashLength"  # controls
# The lids' loops, from within: two lie behind the lid, three cross its margin, and the rest climb its face.
FORNIX, LINING, INNER_EDGE, MARGIN, LASH_LINE = range(5)
CREASE, LOOPS = 8, 11


@lru_cache(maxsize=8)
def has_detailed_eyes(model: MorphableModel) -> bool:
    """Whether its eyes have a cornea, a recessed iris and lashes, as from built-in-2 on."""
    return "lashes" in model.part_names and bool(model.part_mask("lashes").any())


class Globe(NamedTuple):
    """An eyeball as a sphere, with the smaller sphere of a cornea if `apex` is given. All in mm."""

    centre: np.ndarray  # (..., 1, 3)
    radius: np.ndarray  # (..., 1)
    apex: np.ndarray | None = None  # (..., 1, 3)

    @classmethod
    def through(cls, sclera: np.ndarray, apex: np.ndarray | None = None) -> "Globe":
        """The least-squares sphere through the points `sclera` (..., n, 3)."""
        terms = np.concatenate([2.0 * sclera, np.ones((*sclera.shape[:-1], 1))], -1)
        centre = (np.linalg.pinv(terms) @ (sclera**2).sum(-1, keepdims=True))[..., None, :3, 0]
        return cls(centre, np.linalg.norm(sclera - centre, axis=-1).mean(-1, keepdims=True), apex)

    def heights(self, points: np.ndarray) -> np.ndarray:
        """(..., n): how far points (..., n, 3) lie outside the eye."""
        heights = np.linalg.norm(points - self.centre, axis=-1) - self.radius
        if self.apex is None:
            return heights
        cornea = self.apex - CORNEA_RADIUS_MM * unit(self.apex - self.centre)
        return np.minimum(heights, np.linalg.norm(points - cornea, axis=-1) - CORNEA_RADIUS_MM)

    def outward(self, points: np.ndarray) -> np.ndarray:
        return unit(points - self.centre)


class Lids(NamedTuple):
    """One eye's vertices. Each loop starts at the inner corner and runs along the upper lid first."""

    loops: np.ndarray  # (LOOPS, spokes)
    outer_corner: int  # its spoke

    @property
    def upper(self) -> np.ndarray:
        """The spokes from corner to corner, inner first."""
        return np.arange(self.outer_corner + 1)

    @property
    def lower(self) -> np.ndarray:
        return np.r_[0, np.arange(self.loops.shape[1] - 1, self.outer_corner - 1, -1)]


@lru_cache(maxsize=8)
def lid_loops(model: MorphableModel, side: str) -> Lids:
    """Of a built-in model, whose quads circle each eye outward from where skin and socket meet."""
    quads, count = model.corners.reshape(-1, 4), len(model.mean)
    edges = neighbours(quads, count)
    sockets, skin = model.part_mask("sockets"), model.part_mask("skin")
    rim = np.flatnonzero(sockets & skin & (model.mean[:, 0] * SIDES[side] > 0))

    def onward(loop: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        return (edges[loop].toarray() * allowed).argmax(1)

    order, free = [rim[0]], np.isin(np.arange(count), rim[1:])
    while free.any():
        order.append(onward(np.array(order[-1:]), free)[0])
        free[order[-1]] = False
    loops, free = [onward(np.array(order), sockets & ~skin), np.array(order)], skin & ~sockets
    while len(loops) < LOOPS:
        loops.append(onward(loops[-1], free))
        free[loops[-1]] = False

    margin = model.mean[loops[MARGIN]] * (SIDES[side], 1, 1)
    turn = np.roll(np.arange(len(rim)), -margin[:, 0].argmin())
    if margin[turn[len(rim) // 4], 1] < margin[turn[-len(rim) // 4], 1]:
        turn = np.roll(turn[::-1], 1)
    return Lids(np.array(loops)[:, turn], int(margin[turn, 0].argmax()))


@lru_cache(maxsize=8)
def sclera_vertices(model: MorphableModel, side: str) -> np.ndarray:
    """The vertices of one eyeball that lie on its sphere."""
    ball = np.flatnonzero(model.part_mask("eyes") & (model.mean[:, 0] * SIDES[side] > 0))
    if not has_detailed_eyes(model):
        return ball
    from_pupil = np.linalg.norm(model.mean[ball] - model.mean_landmarks(f"pupil_{side}"), axis=1)
    return ball[from_pupil > 1.3 * IRIS_RADIUS_MM]


def posed_globe(model: MorphableModel, side: str, vertices: np.ndarray) -> Globe:
    """The eye of the faces `vertices` (..., vertices, 3)."""
    apex = model.landmark_points(f"pupil_{side}").on(vertices) if has_detailed_eyes(model) else None
    return Globe.through(vertices[..., sclera_vertices(model, side), :], apex)
