"""A head unrolled about its upright axis into a picture of radius and colour (Basso et al., section 2.1)."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...geometry.fades import smoothstep

CELL_MM = 1.5
_RADIUS_MM = 90.0  # at which a cell is as wide as it is high
_CORNER = np.array([-105.0, -174.0])  # height and arc, from the middle of the head
SHAPE = (161, 233)
_LAYER_MM = 4.0  # of the outermost surface; lips, lids and ears hide others
_SLOPE_CELLS = 3.0  # the scale at which the difference of radius is smoothed
_FADE_CELLS = 14  # over which a warp fades out towards the picture's edge


class Unrolled(NamedTuple):
    channels: np.ndarray  # (1 or 4, *SHAPE): the radius in mm, then log red, green and blue
    known: np.ndarray  # SHAPE


class Cylinder:
    def __init__(self, centre: np.ndarray) -> None:
        self._centre = centre

    def flatten(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Map `points` (n, 3) to their fractional row and column (n, 2), and their radius in mm."""
        x, y, z = (points - self._centre).T
        return (np.column_stack([y, _RADIUS_MM * np.arctan2(x, z)]) - _CORNER) / CELL_MM, np.hypot(x, z)

    def unflatten(self, places: np.ndarray, radii: np.ndarray) -> np.ndarray:
        y, arc = (places * CELL_MM + _CORNER).T
        angles = arc / _RADIUS_MM
        return np.column_stack([radii * np.sin(angles), y, radii * np.cos(angles)]) + self._centre

    def unroll(self, points: np.ndarray, colours: np.ndarray | None, spacing: float) -> Unrolled:
        """Draw the outermost layer of `points` (n, 3), which lie about `spacing` mm apart."""
        places, radii = self.flatten(points)
        inside = np.flatnonzero(((places >= 0) & (places < np.subtract(SHAPE, 1))).all(1))
        cells = np.ravel_multi_index(tuple(np.rint(places[inside]).astype(int).T), SHAPE)
        outermost = np.zeros(SHAPE)
        np.maximum.at(outermost.reshape(-1), cells, radii[inside])
        front = inside[radii[inside] > ndimage.grey_closing(outermost, 3).ravel()[cells] - _LAYER_MM]
        values = [np.ones(len(front)), radii[front]]
        if colours is not None:
            values += list(np.log(np.maximum(colours[front], 0.01)).T)
        sums = blur(_scatter(places[front], values), max(0.6, 0.6 * spacing / CELL_MM))
        known = sums[0] > 0.25 * np.median(sums[0][outermost > 0]) if len(front) else outermost > 0
        return Unrolled(sums[1:] / np.maximum(sums[0], 1e-6), known)

    def warp(self, vertices: np.ndarray, own: Unrolled, scan: Unrolled, flow: np.ndarray) -> np.ndarray:
        """Resample `scan` where `flow` (2, *SHAPE, in cells) takes the vertices, whose picture is `own`.

        What the pictures do not show moves with the surface over it, or beside it.
        """
        moved = pulled_back(scan, flow)
        both = own.known & moved.known
        gaps = (moved.channels[0] - own.channels[0]) * both
        radial = np.zeros(SHAPE)
        for cells, cutoff in ((4 * _SLOPE_CELLS, 12.0), (_SLOPE_CELLS, 5.0), (_SLOPE_CELLS / 2, 3.0)):
            weights = both / (1 + ((gaps - radial) / cutoff) ** 4)
            total, weight = blur(np.array([weights * (gaps - radial), weights]), cells)
            radial += total / (weight + 0.05)
        places, radii = self.flatten(vertices)
        *shift, outwards = sample(np.array([*flow, radial]), places.T)
        fade = smoothstep(np.minimum(places, np.subtract(SHAPE, 1) - places) / _FADE_CELLS)
        share = fade.prod(1) * np.clip(radii / 40, 0, 1)
        return self.unflatten(places + (share * shift).T, radii + share * outwards)


def pulled_back(picture: Unrolled, flow: np.ndarray) -> Unrolled:
    """Warp a picture, I ∘ v: each cell shows what lies where the `flow` takes it."""
    values = sample(np.array([*picture.channels, picture.known]), np.indices(SHAPE) + flow)
    return Unrolled(values[:-1], values[-1] > 0.99)


def sample(pictures: np.ndarray, places: np.ndarray) -> np.ndarray:
    return np.array([ndimage.map_coordinates(one, places, order=1, mode="nearest") for one in pictures])


def blur(pictures: np.ndarray, cells: float) -> np.ndarray:
    return ndimage.gaussian_filter(pictures, cells, mode="constant", truncate=3, axes=(-2, -1))


def _scatter(places: np.ndarray, values: list[np.ndarray]) -> np.ndarray:
    """Splat each value bilinearly onto the four cells around its place."""
    (row, column), (down, right) = places.astype(int).T, (places % 1).T
    cells = (row * SHAPE[1] + column + np.array([[0], [1], [SHAPE[1]], [SHAPE[1] + 1]])).ravel()
    shares = np.array([(1 - down) * (1 - right), (1 - down) * right, down * (1 - right), down * right])
    sums = [np.bincount(cells, (shares * value).ravel(), SHAPE[0] * SHAPE[1]) for value in values]
    return np.reshape(sums, (-1, *SHAPE))
