"""Wraps a character's skin onto a person's head: iterated closest points, from stiff to supple."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ...geometry.camera import orbit_camera
from ...geometry.depth import visible_points
from ...geometry.laplacians import cotangent_laplacian, solve_definite
from ...geometry.mesh import SurfacePoints, vertex_areas, vertex_normals
from ...progress import Job, Progress
from .matching import Matcher, found_openings
from .openings import Opening, mouth_opening
from .surfaces import Surface

_EDGE_AREA = 400.0  # the weight of a point on a lid's or lip's edge, in mm² of matched skin
_NECK_MM = 15.0  # the smoothing length there
_LINING_MM = 2.0  # the smoothing length of what is hidden
_VIEWS = [(yaw, pitch) for yaw in range(0, 360, 60) for pitch in (-40, 30)]
_PICTURE = 400
_RIM_MM = 2.5  # along the mesh from what shows, the skin is not yet lining
_EAR_MM = 5.0  # the least smoothing length on an ear, whose folds would catch on the wrong ones


class _Round(NamedTuple):
    smoothing_mm: float
    cutoff_mm: float  # further from the head, a vertex is not matched


_ROUGH = (_Round(14, 25), _Round(8, 12), _Round(5, 6))
_FINE = (_Round(3, 5), _Round(1.8, 4), _Round(1.2, 3), _Round(0.9, 2))


class Wrapped(NamedTuple):
    skin: Surface  # on the person
    openings: dict[str, Opening]  # those that were found
    sides: np.ndarray | None  # of the mouth, if it opens
    outer: np.ndarray  # which vertices show: the others line the lids, the mouth and the nose


class Sheet:
    """Smooth fields on a mesh."""

    def __init__(self, surface: Surface) -> None:
        self.areas = np.maximum(vertex_areas(*surface), 0.01)
        self.stretching = cotangent_laplacian(*surface)

    def stiffness(self, lengths: np.ndarray) -> sparse.csr_array:
        """The energy of bending and of a little stretching, from smoothing `lengths` (n,) in mm."""
        bending = self.stretching @ sparse.diags_array(lengths**4 / self.areas) @ self.stretching
        return bending + self.stretching * lengths.min() ** 2 / 4 + sparse.diags_array(1e-4 * self.areas)


def wrap(matcher: Matcher, skin: Surface, start: np.ndarray) -> Job[Wrapped]:
    """`start` has the vertices of the character's `skin` within a centimetre or so of the person's."""
    person, points, triangles = matcher.person, start, skin.triangles
    sheet = Sheet(Surface(points, triangles))
    ears, shows, sides = person.on_ears(points), _in_sight(skin), None
    edges, goals = sparse.csr_array((0, len(points))), np.zeros((0, 3))

    def solved(weights: np.ndarray, moves: np.ndarray, smoothing_mm: float) -> np.ndarray:
        lengths = smoothing_mm + ears * max(_EAR_MM - smoothing_mm, 0)
        system = sparse.diags_array(weights) + _EDGE_AREA * edges.T @ edges + sheet.stiffness(lengths)
        wanted = weights[:, None] * moves + _EDGE_AREA * edges.T @ (goals - edges @ points)
        return points + solve_definite(system, wanted)

    for number, (smoothing_mm, cutoff_mm) in enumerate((*_ROUGH, *_FINE)):
        yield Progress(number / len(_ROUGH + _FINE), "Wrapping the character's head")
        if number == len(_ROUGH):
            mouth, sides = mouth_opening(Surface(points, triangles), matcher.lip_line)
            found, sides = found_openings(person, Surface(points, triangles), mouth), sides if mouth else None
            openings = {name: one for name, one in found.items() if name in matcher.openings}
            for name, opening in openings.items():
                for theirs, ours in zip(opening, matcher.openings[name], strict=True):
                    edges = sparse.vstack([edges, _sampling(theirs, len(points))], "csr")
                    goals = np.vstack([goals, ours.on(person.surface.points)])
            points = solved(0.02 * sheet.areas, np.zeros_like(points), 5.0)
        matches = matcher.match(points, vertex_normals(points, triangles), sides)
        moves = matches.points.on(person.surface.points) - points
        trust = matcher.trust(matches, cutoff_mm) * shows
        points = solved(trust * sheet.areas, moves, smoothing_mm)
    outer = trust > 0.1
    held = skin.within(outer | (edges.sum(0) > 0.05), _RIM_MM)
    points[~held] = skin.points[~held] + _lining_moves(skin, points - skin.points, held)
    return Wrapped(Surface(points, triangles), openings, sides, outer)


def over_neck(skin: Surface, moves: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """`moves` where `shares` is 1, none where it is 0, and between the two what bends the neck least."""
    sheet, neck = Sheet(skin), np.flatnonzero((shares > 0) & (shares < 1))
    stiffness, weights = (
        sheet.stiffness(np.full(len(shares), _NECK_MM))[neck],
        (sheet.areas * shares**4)[neck],
    )
    faded = moves * (shares == 1)[:, None]
    if len(neck):
        system = sparse.diags_array(weights) + stiffness[:, neck]
        faded[neck] = solve_definite(system, weights[:, None] * moves[neck] - stiffness @ faded)
    return faded


def _in_sight(skin: Surface) -> np.ndarray:
    """Which vertices show from some side."""
    middle, span = (
        tuple((skin.points.min(0) + skin.points.max(0)) / 2),
        1.3 * np.ptp(skin.points, axis=0).max(),
    )
    cameras = (orbit_camera(_PICTURE, *angles, span=span, target=middle) for angles in _VIEWS)
    return np.any(
        [visible_points(*skin, one, (_PICTURE, _PICTURE), skin.points, margin=2.0) for one in cameras], 0
    )


def _lining_moves(skin: Surface, moves: np.ndarray, held: np.ndarray) -> np.ndarray:
    """For the vertices that are not `held`: those of the skin above them, joined up along the mesh.

    A stiff sheet would swing a nostril's or a lip's lining out through the skin.
    """
    sheet, free = Sheet(skin), np.flatnonzero(~held)
    distances, nearest = cKDTree(skin.points[held]).query(skin.points[free], 12)
    closeness = (distances + 0.3) ** -4
    above = np.einsum("nk,nkd->nd", closeness / closeness.sum(1, keepdims=True), moves[held][nearest])
    stretching = _LINING_MM**2 * sheet.stretching[free]
    system = sparse.diags_array(sheet.areas[free]) + stretching[:, free]
    return solve_definite(system, sheet.areas[free, None] * above - stretching @ (moves * held[:, None]))


def _sampling(points: SurfacePoints, count: int) -> sparse.csr_array:
    """(points, count): interpolates the vertices' values."""
    starts = np.arange(len(points) + 1) * 3
    return sparse.csr_array((points.weights.ravel(), points.corners.ravel(), starts), (len(points), count))
