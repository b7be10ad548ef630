"""Headwear as a mesh: a shell with folds, and a hem that is turned in to the skin."""

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.fades import ramp
from ..hair.chart import COLUMNS, SHAPE, blur, read
from .accessory import Accessory, Binding, Finish, grid_quads
from .cloth import disc_uvs, paint_cloth
from .shell import Shell
from .sight import Sight

_STEP = 1.2  # between vertices, in nodes of the chart
_FOLD_MM, _FOLD_DEPTH_MM = 50.0, 3.0
_HEM_RINGS = ((0.25, 1.5), (0.65, 1.5), (1.0, -1.0))  # the share of the way to the skin, and mm past the edge
_PEAK_MM, _PEAK_DEGREES = 68.0, 62.0


def build_headwear(shell: Shell, sights: list[Sight]) -> Accessory:
    skull = shell.skull
    places, quads = _covered_grid(shell)
    edges = _open_edges(quads)
    places = _with_smooth_hem(shell, places, edges)
    row, column = places.T
    last_row = float(row.max())
    ridges = _ridges(shell)
    cloth = paint_cloth(shell, sights, last_row, ridges)
    room = np.clip(shell.radii - skull.with_ears - 3, 0, _FOLD_DEPTH_MM)
    radii = read(shell.radii + cloth.foldedness * room * ridges, row, column)
    vertices = [skull.chart.place(row, column, radii)]

    hem, sources = edges[:, 0], [np.arange(len(places))]
    ring_of = np.zeros(len(places), int)
    ring_of[hem] = np.arange(len(hem))
    inside = read(skull.bare, row[hem], column[hem]) - 1
    inside = np.where(row[hem] > shell.last_row - 1, radii[hem] - 4, inside)  # a scarf's end hangs free
    outward, previous, faces = _outward(vertices[0], quads, hem), edges, [quads]
    for share, past in _HEM_RINGS:
        ring = sum(map(len, vertices)) + ring_of[edges]
        faces.append(np.column_stack([previous[:, ::-1], ring]))
        on_ray = skull.chart.place(row[hem], column[hem], radii[hem] + share * (inside - radii[hem]))
        vertices.append(on_ray + past * outward)
        sources.append(hem)
        previous = ring
    points, quads = np.vstack(vertices), np.vstack(faces)
    uvs = disc_uvs(row, column, last_row)[np.concatenate(sources)]
    finish = Finish("Cloth", cloth.colour, 0.9, specular=0.15, picture=cloth.picture)
    peak = None if shell.is_scarf else _peak(len(points), column[hem], len(places))
    return Accessory(
        skull.vertices,
        points,
        quads,
        (finish,),
        np.zeros(len(quads), int),
        uvs[quads],
        _bound(shell, points),
        peak,
    )


def _covered_grid(shell: Shell) -> tuple[np.ndarray, np.ndarray]:
    """Return (n, 2) rows and columns of the chart, and the quads over them that are mostly covered."""
    rows, columns = (
        np.linspace(0.5, shell.last_row, round(shell.last_row / _STEP)),
        np.arange(0, COLUMNS, _STEP),
    )
    places = np.vstack([np.dstack(np.meshgrid(rows, columns, indexing="ij")).reshape(-1, 2), (-0.5, 0)])
    fan = (np.arange(0, len(columns), 2)[:, None] + np.arange(3)) % len(columns)
    crown = np.column_stack([fan, np.full(len(fan), len(places) - 1)])
    kept = read(shell.cover, *np.meshgrid(rows[1:] - _STEP / 2, columns + _STEP / 2, indexing="ij")) > 0.5
    # Two quads that meet at a corner alone would give the hem a crossing.
    right = np.roll(kept, -1, 1)
    crossing = (kept[:-1] == right[1:]) & (right[:-1] == kept[1:]) & (kept[:-1] != kept[1:])
    kept[:-1] |= crossing | np.roll(crossing, 1, 1)
    kept[0] = has_crown = kept[0].mean() > 0.5
    quads = np.vstack(
        [
            crown[: len(crown) * has_crown],
            grid_quads(len(rows), len(columns), closed_columns=True)[kept.ravel()],
        ]
    )
    used, numbers = np.unique(quads, return_inverse=True)
    return places[used], numbers.reshape(-1, 4)


def _open_edges(quads: np.ndarray) -> np.ndarray:
    """Return (n, 2): the edges that only one quad has, in that quad's direction."""
    edges, count = np.dstack([quads, np.roll(quads, -1, 1)]).reshape(-1, 2), quads.max() + 1
    return edges[~np.isin(edges @ (count, 1), edges @ (1, count))]


def _with_smooth_hem(shell: Shell, places: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Move the vertices of the grid's stepped edge to where the cover is a half, and even them out."""
    places, cover = places.copy(), blur(shell.cover, 0.6)
    slopes = np.dstack([np.gradient(cover, axis=0), (np.roll(cover, -1, 1) - np.roll(cover, 1, 1)) / 2])
    hem, after = edges[places[edges[:, 0], 0] < shell.last_row - 0.01].T
    before = np.zeros(len(places), int)
    before[edges[:, 1]] = edges[:, 0]
    for _ in range(4):
        slope = read(slopes, *places[hem].T)
        miss = 0.5 - read(cover, *places[hem].T)
        places[hem] += np.clip(slope * (miss / ((slope**2).sum(1) + 1e-4))[:, None], -0.4, 0.4)
        gaps = places[[after, before[hem]], :] - places[hem]
        places[hem] += ((gaps + COLUMNS / 2) % COLUMNS - COLUMNS / 2).sum(0) / 4
    return places


def _outward(vertices: np.ndarray, quads: np.ndarray, hem: np.ndarray) -> np.ndarray:
    """Return (hem, 3): unit directions along the shell, out over its edge."""
    sums = np.zeros_like(vertices)
    np.add.at(sums, quads, vertices[quads] - vertices[quads].mean(1, keepdims=True))
    near = cKDTree(vertices[hem]).query(vertices[hem], 5)[1]
    directions = sums[hem][near].sum(1)
    return directions / (np.linalg.norm(directions, axis=1, keepdims=True) + 1e-9)


def _ridges(shell: Shell) -> np.ndarray:
    """Return from −1 to 1 at each node: wound cloth lies in folds along its hem, and behind they sag."""
    wander, strength = (blur(one, (6, 10)) for one in np.random.default_rng(0).normal(size=(2, *SHAPE)))
    _, y, z = np.moveaxis(shell.skull.standard(shell.skull.chart.surface(shell.radii)), -1, 0)
    across = np.hypot(y - 30, 0.8 * (z - 130)) - 0.5 * y if shell.is_scarf else blur(shell.from_hem, 2.0)
    phase = across / _FOLD_MM + 0.25 * wander / wander.std()
    depth = np.clip(0.7 + 0.3 * strength / strength.std(), 0.1, 1) * ramp(shell.from_hem - 8, 16)
    depth *= 1 - (0.85 if shell.is_scarf else 0.4) * ramp(y - 45, 110)  # it is taut over the crown
    return (2 * np.abs(np.sin(np.pi * phase)) - 1.2) * depth


def _peak(count: int, columns: np.ndarray, first_ring: int) -> np.ndarray:
    """Return (count, 3): offsets that draw the front of the hem's two outer rings out into a peak."""
    share = np.clip(((columns + 0.5) / COLUMNS - 0.5) * 360 / _PEAK_DEGREES, -1, 1)
    reach = _PEAK_MM * np.sqrt(1 - share**2)
    offsets = np.zeros((count, 3))
    ring = np.column_stack([0.08 * reach * share, -reach * (0.12 + 0.25 * share**2), reach])
    offsets[first_ring : first_ring + 2 * len(ring)] = np.vstack(
        [ring, ring + np.outer(reach > 0, (0, -2.5, 0))]
    )
    return offsets


def _bound(shell: Shell, points: np.ndarray) -> Binding:
    skull = shell.skull
    usable = np.flatnonzero(skull.model.part_mask("skin") & ~skull.ear_vertices)
    gaps, nearest = cKDTree(skull.vertices[usable]).query(points, 4)
    weights = gaps[:, 3:] - gaps[:, :3] + 1e-6  # nil where a vertex leaves the nearest three
    return Binding(usable[nearest[:, :3]], weights / weights.sum(1, keepdims=True))
