"""The closed surfaces under the exported hair's cards: a shell over the head, and a tube inside a tail."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..geometry.fades import ramp
from ..geometry.mesh import vertex_normals
from ..geometry.transforms import unit
from .chart import COLUMNS, ROWS, SHAPE, blur, dilate, nearest_nodes, read
from .curves import group_means, smoothed
from .painting import TAIL_STRIP, disc_places, strip_places
from .skull import Skull

_CLEARANCE_MM = 1.1  # over the skin, whose own exported mesh is coarse


class Patch(NamedTuple):
    vertices: np.ndarray  # (n, 3) mm
    triangles: np.ndarray
    places: np.ndarray  # (n, 2) pixels of the texture
    normals: np.ndarray  # (n, 3)


class Envelope:
    """The outside of `points` (n, 3) of hair, as grids on the skull's chart; `radii` take a `share` of it."""

    def __init__(self, skull: Skull, points: np.ndarray, share: float) -> None:
        self.skull = skull
        row, column, radius = skull.chart.locate(points)
        top = np.zeros(SHAPE)
        np.maximum.at(top.ravel(), nearest_nodes(row, column), radius)
        self.covered = top > 0
        self.last_row = min(float(row.max()) + 4, ROWS - 1)
        heights = np.maximum(top - skull.bare, 0) * self.covered
        near_and_far = [blur(grid, 0.9) + 0.01 * blur(grid, 4) for grid in (heights, self.covered)]
        # At the hairline the shell comes down to the skin, or one would look under it; past a hem it goes on.
        closed = ndimage.minimum_filter(dilate(self.covered, 2), 5, mode=("nearest", "wrap"))
        grounded = (1 - ramp(blur(closed, 1.3) - 0.72, 0.5)) * ramp(skull.rise + 25, 15)
        self.heights = near_and_far[0] / (near_and_far[1] + 1e-9) * (1 - grounded)
        self.radii = skull.bare + np.maximum(share * self.heights, _CLEARANCE_MM)


def shell(envelope: Envelope, budget: int) -> Patch:
    """The finest grid over the envelope that has no more than `budget` triangles."""
    near, chart = dilate(envelope.covered, 1).astype(float), envelope.skull.chart
    for step in 1.8 * 1.06 ** np.arange(60):
        rows = np.linspace(-0.5, envelope.last_row, int(envelope.last_row / step / 1.15) + 2)
        columns = np.linspace(-0.5, COLUMNS - 0.5, max(int(COLUMNS / step), 4), endpoint=False)
        row, column = np.meshgrid(rows, columns, indexing="ij")
        triangles = _grid_triangles(len(rows), len(columns))
        triangles = np.where(triangles < len(columns), 0, triangles)  # the first row is one point
        wanted = read(ndimage.maximum_filter(near, max(int(step) - 1, 1)), row, column).ravel() > 0.5
        triangles = triangles[wanted[triangles].any(1) & (np.sort(triangles, 1)[:, 1] > 0)]
        if len(triangles) <= budget:
            break
    sag = (step * 7.5) ** 2 / 700  # a flat triangle cuts under a round skull
    radii = np.maximum(
        read(envelope.radii, row, column), read(envelope.skull.bare, row, column) + _CLEARANCE_MM + sag
    )
    used, triangles = np.unique(triangles, return_inverse=True)
    vertices, triangles = chart.place(row, column, radii).reshape(-1, 3)[used], triangles.reshape(-1, 3)
    places = disc_places(row, column, envelope.last_row).reshape(-1, 2)[used]
    return Patch(vertices, triangles, places, vertex_normals(vertices, triangles))


def tube(points: np.ndarray, progress: np.ndarray, budget: int) -> Patch:
    """Inside `points` (n, 3) of a tail, whose `progress` along it runs from 0 to 1."""
    sides = 10 if budget > 250 else 6
    rings = np.unique(np.rint(progress * max(min(budget // (2 * sides) - 2, 14), 2)), return_inverse=True)[1]
    centres = smoothed(group_means(points, rings)[None])[0]
    hangs = centres[0, 1] - centres[-1, 1] > 80  # and then ends in a point
    axes = unit(np.gradient(centres, axis=0)) if len(centres) > 1 else np.array([[0.0, -1, 0]])
    upward = unit(np.cross(axes, (-1, 0, 0)))
    frames = np.stack([np.cross(upward, axes), upward], 1)
    offsets = np.einsum("nij,nj->ni", frames[rings], points - centres[rings])
    spans = frames * 1.55 * np.sqrt(group_means(offsets**2, rings))[..., None]
    spans *= ramp(1 - np.linspace(0, 1, len(spans)), 0.7)[:, None, None] if hangs else 1
    centres, spans = np.vstack([centres, centres[-1] + 4 * axes[-1]]), np.vstack([spans, 0 * spans[-1:]])
    turn = np.arange(sides) * (2 * np.pi / sides)
    vertices = (centres[:, None] + np.column_stack([np.cos(turn), -np.sin(turn)]) @ spans).reshape(-1, 3)
    triangles = _grid_triangles(len(centres), sides)
    places = strip_places(
        np.array(TAIL_STRIP),
        0.15 + 0.7 * (np.arange(sides) % 2),
        np.linspace(0.1, 0.75, len(centres))[:, None],
    )
    return Patch(vertices, triangles, places.reshape(-1, 2), vertex_normals(vertices, triangles))


def _grid_triangles(rows: int, columns: int) -> np.ndarray:
    """Of a grid that closes round its columns."""
    here = np.arange((rows - 1) * columns).reshape(-1, columns)
    beside = np.roll(here, -1, 1)
    corners = (here, here + columns, beside + columns, here, beside + columns, beside)
    return np.stack(corners, -1).reshape(-1, 3)
