"""The edges of the lids and lips of any head mesh, found in a depth picture from the front.

A face detector places these to a millimetre or two, which is not enough to tell one lip from the other, or
for lids to meet.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse

from ...geometry.camera import orbit_camera
from ...geometry.laplacians import solve_definite
from ...geometry.mesh import SurfacePoints
from ...geometry.raster import rasterise
from ...models.eyes import Globe
from .surfaces import Surface

_PIXEL_MM = 0.2
_ALONG = np.linspace(0.04, 0.96, 15)  # where an edge is sampled, from corner to corner
_EYE_MM, _MOUTH_MM = 48.0, 90.0  # the pictures' sides
_BEHIND_MM = 2.5  # skin this far behind the eyeball's front is the socket
_LIP_MM = 7.0  # from the line between the lips, skin is surely on its own side
_BREAK = 0.2  # in `sides` between two pixels, which then do not show neighbouring skin


class Opening(NamedTuple):
    """Two edges that face each other, each from −x to +x."""

    upper: SurfacePoints
    lower: SurfacePoints


class _Front:
    """What an orthographic view from the front shows in a square about `centre`."""

    def __init__(self, surface: Surface, centre: np.ndarray, side_mm: float) -> None:
        size = round(side_mm / _PIXEL_MM)
        near = (np.abs(surface.points - centre) < (side_mm, side_mm, 45)).all(1)
        camera = orbit_camera(size, distance=20_000, span=side_mm, target=tuple(centre))
        triangles = surface.triangles[near[surface.triangles].any(1)]
        self.raster = rasterise(surface.points, triangles, camera, (size, size))
        self._numbers = np.cumsum(self.raster.mask).reshape(size, size) - 1
        steps = (np.arange(size) + 0.5 - size / 2) * _PIXEL_MM
        self.x, self.y = centre[0] + steps, centre[1] - steps[:, None]

    def picture(self, values: np.ndarray, background: float) -> np.ndarray:
        return self.raster.paint(self.raster.points.on(values[:, None]), background)[..., 0]

    def at(self, rows: np.ndarray, columns: np.ndarray) -> SurfacePoints:
        return self.raster.points[self._numbers[rows, columns]]

    def opening(self, inside: np.ndarray, margin: int) -> Opening | None:
        """The skin `margin` pixels above and below a patch of pixels."""
        filled = np.flatnonzero(inside.any(0))
        if not len(filled):
            return None
        wanted = filled[0] + _ALONG * (filled[-1] - filled[0])
        columns = filled[np.minimum(np.searchsorted(filled, wanted), len(filled) - 1)]
        above, below = inside[:, columns].argmax(0), len(inside) - 1 - inside[::-1, columns].argmax(0)
        rows = np.array([above - margin, below + margin])
        if rows.min() < 0 or rows.max() >= len(inside) or not self.raster.mask[rows, columns].all():
            return None
        return Opening(self.at(rows[0], columns), self.at(rows[1], columns))


def eye_opening(surface: Surface, globe: Globe) -> Opening | None:
    """The lids' edges round an eye at about `globe`. None if the skin has no hole there."""
    centre, radius = globe.centre[0], float(globe.radius[0])
    front = _Front(surface, centre, _EYE_MM)
    across = np.hypot(front.x - centre[0], front.y - centre[1])
    ball = centre[2] + np.sqrt(np.maximum(radius**2 - across**2, 0))
    patches = ndimage.label(front.picture(surface.points[:, 2], -np.inf) < ball - _BEHIND_MM)[0]
    middle = patches[(across < radius / 2) & (patches > 0)]
    if not len(middle):
        return None
    inside = patches == np.bincount(middle).argmax()
    width = inside.any(0).sum() * _PIXEL_MM
    return front.opening(inside, 2) if radius < width < 3.5 * radius else None


def mouth_opening(surface: Surface, line: np.ndarray) -> tuple[Opening | None, np.ndarray]:
    """The lips' edges, or None if they are sealed; and for each vertex its side, from 1 above to −1 below.

    `line` (n, 3) runs roughly between the lips, from −x to +x. The sides spread along the mesh from skin that
    is surely above or below, so they jump where the lips touch.
    """
    centre, half = line.mean(0), np.ptp(line[:, 0]) / 2
    front, sides = _Front(surface, centre, _MOUTH_MM), np.zeros(len(surface.points))
    heights = front.y - np.interp(front.x, line[:, 0], line[:, 1])
    beside = np.abs(front.x - centre[0]) / half
    for sign in (1, -1):
        sure = (sign * heights > _LIP_MM) & (sign * heights < 2 * _LIP_MM) & (beside < 1) & front.raster.mask
        seen = front.at(*np.nonzero(sure))
        sides[seen.corners[seen.weights > 0.4]] = sign
    free = np.flatnonzero((sides == 0) & (np.linalg.norm(surface.points - centre, axis=1) < _MOUTH_MM))
    links = surface.lengths()[free]
    links.data = 1 / links.data
    sides[free] = solve_definite(sparse.diags_array(links.sum(1) + 1e-6) - links[:, free], links @ sides)

    picture = front.picture(sides, 0.0)
    breaks = np.abs(np.diff(picture, axis=0, append=picture[-1:])) > _BREAK
    between = breaks | np.roll(breaks, 1, 0) | ~front.raster.mask
    opening = front.opening(between & (np.abs(heights) < _LIP_MM) & (beside < 1.3), 1)
    wide = opening and np.ptp(opening.upper.on(surface.points)[:, 0]) > half
    return opening if wide else None, sides
