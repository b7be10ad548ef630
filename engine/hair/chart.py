"""A grid round the head on which the hair's volume and flow are stored.

It is a capsule: rays leave one point for the top of the head, and a vertical axis below that. Columns go
round the head, starting at the back, and rows run from the crown to below the shoulders.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage, sparse

from ..geometry.laplacians import solve_definite
from ..geometry.sampling import bilinear

ROWS, COLUMNS = SHAPE = 98, 120
DOME_ROWS = 32
ROW_MM = 5.0


@dataclass(frozen=True, eq=False)
class Chart:
    """Whole numbers of a row and a column are the grid's nodes."""

    centre: np.ndarray  # (3,) mm: where the dome's rays start

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Row, column and radius of points (..., 3)."""
        x, y, z = np.moveaxis(points - self.centre, -1, 0)
        across, above = np.hypot(x, z), np.maximum(y, 0)
        row = np.arctan2(across, above) * (2 * DOME_ROWS / np.pi) + (above - y) / ROW_MM - 0.5
        return row, (np.arctan2(x, z) / (2 * np.pi) + 0.5) * COLUMNS - 0.5, np.hypot(across, above)

    def rays(self, row: np.ndarray, column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Their starts and unit directions, each (..., 3)."""
        tilt = np.minimum(row + 0.5, DOME_ROWS) * (np.pi / 2 / DOME_ROWS)
        turn = ((column + 0.5) / COLUMNS - 0.5) * (2 * np.pi)
        drop = np.maximum(row + 0.5 - DOME_ROWS, 0) * ROW_MM
        outward = np.stack([np.sin(tilt) * np.sin(turn), np.cos(tilt), np.sin(tilt) * np.cos(turn)], -1)
        return self.centre - drop[..., None] * np.array([0, 1, 0]), outward

    def place(self, row: np.ndarray, column: np.ndarray, radius: np.ndarray) -> np.ndarray:
        """The inverse of `locate`."""
        starts, outward = self.rays(row, column)
        return starts + outward * radius[..., None]

    @cached_property
    def node_rays(self) -> tuple[np.ndarray, np.ndarray]:
        row, column = np.indices(SHAPE)
        return self.rays(row, column)

    def surface(self, radii: np.ndarray) -> np.ndarray:
        """(rows, columns, 3) from a radius at each node."""
        starts, outward = self.node_rays
        return starts + outward * radii[..., None]


def degrees_from_front() -> np.ndarray:
    """(columns,): 0 at the nose, 180 at the back, and positive on the person's left."""
    return ((np.arange(COLUMNS) + 0.5) / COLUMNS - 0.5) * 360


def read(grid: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """A grid (rows, columns) or (rows, columns, d) between its nodes."""
    closed = np.concatenate([grid, grid[:, :1]], 1).reshape(ROWS, COLUMNS + 1, -1)
    return bilinear(closed, column.ravel() % COLUMNS, row.ravel()).reshape(row.shape + grid.shape[2:])


def nearest_nodes(row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Indices into a flattened grid."""
    return np.clip(np.rint(row), 0, ROWS - 1).astype(int) * COLUMNS + np.rint(column).astype(int) % COLUMNS


def blur(grid: np.ndarray, nodes: float | tuple[float, float]) -> np.ndarray:
    return ndimage.gaussian_filter(np.asarray(grid, float), nodes, mode=("nearest", "wrap"))


def dilate(grid: np.ndarray, nodes: int) -> np.ndarray:
    return ndimage.maximum_filter(grid, 2 * nodes + 1, mode=("nearest", "wrap"))


def interpolate(
    values: np.ndarray, weights: np.ndarray, level: float = 1.0, conductance: np.ndarray | None = None
) -> np.ndarray:
    """Minimise Σ weight · (x − value)² + Σ conductance · (difference of neighbours)² over the grid.

    Below the dome, neighbours in a row count `level` times, so that values spread round the head.
    """
    nodes = np.arange(ROWS * COLUMNS).reshape(SHAPE)
    width = np.sin(np.minimum(np.arange(ROWS) + 0.5, DOME_ROWS) * (np.pi / 2 / DOME_ROWS))
    first = np.concatenate([nodes.ravel(), nodes[:-1].ravel()])
    second = np.concatenate([np.roll(nodes, 1, 1).ravel(), nodes[1:].ravel()])
    stiffness = np.repeat(np.concatenate([(1 + (level - 1) * width**8) / width, width[:-1]]), COLUMNS)
    if conductance is not None:
        stiffness *= np.minimum(conductance.ravel()[first], conductance.ravel()[second])
    links = sparse.csr_array((stiffness, (first, second)), (nodes.size,) * 2)
    links = links + links.T
    pull = (weights * width[:, None]).ravel() + 1e-9
    system = sparse.diags_array(links.sum(1) + pull) - links
    return solve_definite(system, pull * values.ravel()).reshape(SHAPE)


def gradient(grid: np.ndarray) -> np.ndarray:
    """(rows, columns, 3): its change a mm, on a capsule of the size of a head."""
    points = Chart(np.zeros(3)).surface(np.full(SHAPE, 100.0))
    steps = np.gradient(points, axis=0), np.roll(points, -1, 1) - np.roll(points, 1, 1)
    changes = np.gradient(grid, axis=0), np.roll(grid, -1, 1) - np.roll(grid, 1, 1)
    down, around = (
        step * (change / (step**2).sum(-1))[..., None] for step, change in zip(steps, changes, strict=True)
    )
    return down + around
