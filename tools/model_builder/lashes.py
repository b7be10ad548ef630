"""What rides on the lids of built-in-2: lashes, the tear line with the lid's shadow, and the tear duct."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ...engine.appearance.eye_images import LASH_TILE, TEAR_LINE_TILE
from ...engine.geometry.transforms import unit
from ...engine.models.eyes import GLOBE_RADIUS_MM, INNER_EDGE, LASH_LINE, MARGIN, lid_loops
from ...engine.models.morphable import MorphableModel
from .assembly import joined, with_pair
from .eyeballs import CENTRE, GLOBE
from .pieces import Piece, grid_quads

_SEED = 0


class _Row(NamedTuple):
    """The lashes of one lid. Angles are above straight ahead, in degrees."""

    strands: int
    span: tuple[float, float]  # of the way from the inner corner to the outer
    length_mm: float
    width_mm: float  # twice a real lash's, because there are half as many
    leaves: float
    ends: float


_UPPER = _Row(strands=74, span=(0.16, 0.985), length_mm=7.2, width_mm=0.23, leaves=-4, ends=44)
_LOWER = _Row(strands=28, span=(0.24, 0.97), length_mm=4.2, width_mm=0.12, leaves=-24, ends=-52)
_TAPER = np.array([1, 0.72, 0.12])  # at the root, middle and tip
_LENGTH_CHANGE = 0.5  # at the slider's ends
_LASH_TURN = 1.15  # a lid's margin tips further than the lid turns
_TEAR_LINE_SPOKES = 44
_SHADOW_MM = {"upper": 3.0, "lower": 0.9, "corner": 1.2}  # how far each reaches over the eye
_SHADOW_HEIGHTS_MM = (0.35, 0.09)  # above the white, at the lid and where it has faded
_DUCT_TILE = (0.228, 0.212, 0.01, 0.01)


def with_lashes(model: MorphableModel) -> MorphableModel:
    """Append the lashes, each a tapering strand of two quads that turns with its root about the eye."""
    lids, random = lid_loops(model, "left"), np.random.default_rng(_SEED)
    rows = [
        _lashes(model, row, spokes, random) for row, spokes in ((_UPPER, lids.upper), (_LOWER, lids.lower))
    ]
    piece, holds = joined(*(piece for piece, _ in rows)), np.vstack([holds for _, holds in rows])
    roots, moves = holds @ model.mean, holds @ model.expressions
    before, after = (np.arctan2(*np.moveaxis((at - CENTRE)[..., 1:], -1, 0)) for at in (roots, roots + moves))
    # Beside the corners the lid lies near the axis, and slides more than it turns.
    turn = _LASH_TURN * (after - before) * np.minimum(np.linalg.norm((roots - CENTRE)[:, 1:], axis=1) / 14, 1)
    arms = (piece.vertices - roots) @ (0, 1j, 1)
    swing = arms * (np.exp(1j * turn) - 1)
    moves = moves + np.stack([np.zeros_like(turn), swing.imag, swing.real], -1)
    return with_pair(model, piece, holds @ model.identity, moves)


def lash_length_offsets(model: MorphableModel) -> np.ndarray:
    """(vertices, 3) mm that lengthen every lash from its root."""
    lashes, offsets = model.part_mask("lashes"), np.zeros_like(model.mean)
    spines = model.mean[lashes].reshape(-1, len(_TAPER), 2, 3).mean(2)
    offsets[lashes] = np.repeat(_LENGTH_CHANGE * (spines - spines[:, :1]), 2, 1).reshape(-1, 3)
    return offsets


def with_tear_lines(model: MorphableModel) -> MorphableModel:
    """Append a strip round each eye: wet from the lid down to the ball, then a shadow that fades over it."""
    lids = lid_loops(model, "left")
    holds = _along(model, np.r_[lids.loops[INNER_EDGE], lids.loops[INNER_EDGE, 0]], _TEAR_LINE_SPOKES)
    edge = holds @ model.mean
    tangents = unit(np.roll(edge, -2, 0) - np.roll(edge, 2, 0))
    inward = unit(np.cross(tangents, GLOBE.outward(edge)))
    reach = np.interp(inward[:, 1], [-0.8, 0, 0.8], [_SHADOW_MM[key] for key in ("upper", "corner", "lower")])

    def on_white(points: np.ndarray, height: float) -> np.ndarray:
        return CENTRE + (GLOBE_RADIUS_MM + height) * GLOBE.outward(points)

    places = (edge + 0.3 * inward, edge + reach[:, None] * inward)
    rows = np.array([edge - 0.1 * inward, *map(on_white, places, _SHADOW_HEIGHTS_MM)])
    quads = grid_quads(3, len(edge), closed=True)
    # The image's shadow fades upward, so the lower lid's starts partway.
    start = np.interp(inward[:, 1], [-0.85, -0.3, 0.8], [0.3, 0.62, 0.66])
    heights = np.array([np.zeros(len(edge)), start, np.ones(len(edge))]).ravel()
    uvs = np.column_stack([np.tile(np.abs(np.linspace(-1, 1, len(edge), endpoint=False)), 3), heights])
    colours = np.tile((0.3, 0.2, 0.18), (len(uvs), 1))
    piece = Piece(rows.reshape(-1, 3), quads, uvs[quads], colours, "tears").placed_in_uv(*TEAR_LINE_TILE)

    def carried(fields: np.ndarray, ball: np.ndarray) -> np.ndarray:
        """With the lid, but for the height of the rows on the ball, which is the ball's."""
        moves, normals = np.tile(holds @ fields, (1, 3, 1)), GLOBE.outward(piece.vertices)
        lag = ((ball - moves) * normals).sum(2) * (np.arange(len(normals)) >= len(edge))
        return moves + lag[..., None] * normals

    identity = carried(model.identity, _with_ball(model, piece.vertices))
    return with_pair(model, piece, identity, np.tile(holds @ model.expressions, (1, 3, 1)))


def with_tear_ducts(model: MorphableModel) -> MorphableModel:
    """Append the caruncle, and the fold of conjunctiva that joins it to the ball."""
    corner = lid_loops(model, "left").loops[MARGIN, 0]
    # From the corner outward: x from the eye's centre, depth, and how much the middle stands out, in mm.
    profile = np.array(
        [(-13, 9, 0), (-11.7, 9.6, 0.9), (-10.5, 9.3, 1), (-9.7, 8.4, 0.3), (-9.1, 8.4, 0.1), (-8.3, 8, 0)]
    )
    up = np.array([-3.2, -1.4, 0, 1.6, 4.2])
    x, depth, bulge = profile.T[..., None]
    sag = 0.07 * up**2
    grid = np.stack(
        np.broadcast_arrays(x + 0.3 * sag, up - 2.6, depth - sag + bulge * (np.exp(-(up**2) / 2) - 1)), -1
    )
    quads = grid_quads(*grid.shape[:2])
    uvs = np.indices(grid.shape[:2]).reshape(2, -1).T / np.subtract(grid.shape[:2], 1)
    colours = np.tile((0.5, 0.2, 0.18), (len(uvs), 1))
    piece = Piece(grid.reshape(-1, 3) + CENTRE, quads, uvs[quads], colours, "sockets")
    on_ball = uvs[:, :1] ** 2
    identity = on_ball * _with_ball(model, piece.vertices) + (1 - on_ball) * model.identity[:, [corner]]
    moves = (1 - on_ball) * model.expressions[:, [corner]]
    moves[model.expression_names.index("eyeBlinkLeft"), :, 2] -= 0.8
    return with_pair(model, piece.placed_in_uv(*_DUCT_TILE), identity, moves)


def _lashes(
    model: MorphableModel, row: _Row, spokes: np.ndarray, random: np.random.Generator
) -> tuple[Piece, np.ndarray]:
    """One lid's lashes, and the weights (its vertices, the model's) that give each vertex's root."""
    loops = lid_loops(model, "left").loops
    place = np.interp(np.arange(row.strands) + random.uniform(0, 1, row.strands), [0, row.strands], row.span)
    behind = random.uniform(0, 0.45, (row.strands, 1))  # they grow in two or three ranks
    line, margin = (_along(model, loops[loop, spokes], place) for loop in (LASH_LINE, MARGIN))
    holds = (1 - behind) * line + behind * margin
    roots = holds @ model.mean

    tuft = np.cumsum(random.random(row.strands) < 0.36)  # neighbours cling together at the tips
    tuft_place = (np.bincount(tuft, place) / np.maximum(np.bincount(tuft), 1))[tuft]
    yaw = np.interp(place, [0.15, 0.5, 1], [-14, 8, 52]) + 260 * (tuft_place - place)
    yaw += random.normal(0, 5, row.strands)[tuft] + random.normal(0, 3, row.strands)
    lift = random.normal(0, 5, row.strands)[tuft] + random.normal(0, 5, row.strands)
    lengths = row.length_mm * np.interp(place, [0.15, 0.4, 0.72, 1], [0.4, 0.85, 1, 0.78])
    lengths *= random.uniform(0.68, 1.1, row.strands)
    pitch = np.radians(np.array([row.leaves, row.ends]) + lift[:, None])
    yaw = np.radians(yaw[:, None] * (0.9, 1.15))
    steps = np.stack([np.sin(yaw) * np.cos(pitch), np.sin(pitch), np.cos(yaw) * np.cos(pitch)], -1)
    spines = np.cumsum(np.concatenate([roots[:, None], steps * lengths[:, None, None] / 2], 1), 1)
    spines[:, 0] -= 0.15 * steps[:, 0]

    # Twisted at random, so that some face every viewer.
    level = unit(np.cross((0, 1, 0), steps[:, 0]))
    twist = random.uniform(-0.9, 0.9, (row.strands, 1))
    across = np.cos(twist) * level + np.sin(twist) * np.cross(steps[:, 0], level)
    half_widths = row.width_mm / 2 * np.outer(_TAPER, (-1, 1))
    vertices = (spines[:, :, None] + half_widths[..., None] * across[:, None, None]).reshape(-1, 3)
    size = half_widths.size
    quads = (grid_quads(len(_TAPER), 2) + size * np.arange(row.strands)[:, None, None]).reshape(-1, 4)
    uvs = np.tile(np.indices(half_widths.shape).reshape(2, -1).T[:, ::-1] / (1, 2), (row.strands, 1))
    piece = Piece(vertices, quads, uvs[quads], np.full((len(vertices), 3), 0.02), "lashes")
    return piece.placed_in_uv(*LASH_TILE), np.repeat(holds, size, 0)


def _along(model: MorphableModel, path: np.ndarray, shares: np.ndarray | int) -> np.ndarray:
    """Weights (n, vertices) of a spline through `path`, at shares of its length or at n even steps."""
    lengths = np.r_[0, np.cumsum(np.linalg.norm(np.diff(model.mean[path], axis=0), axis=1))]
    shares = np.linspace(0, 1, shares, endpoint=False) if isinstance(shares, int) else shares
    knots = np.zeros((len(path), len(model.mean)))
    knots[np.arange(len(path)), path] = 1
    return CubicSpline(lengths / lengths[-1], knots)(shares)


def _with_ball(model: MorphableModel, points: np.ndarray) -> np.ndarray:
    """(components, n, 3): how points would move as part of the left eye's white."""
    distances = np.linalg.norm(model.mean - CENTRE, axis=1)
    white = (
        model.part_mask("eyes") & np.isclose(distances, GLOBE_RADIUS_MM) & (model.mean[:, 2] < CENTRE[2] + 9)
    )
    terms, wanted = (np.column_stack([at - CENTRE, np.ones(len(at))]) for at in (model.mean[white], points))
    return wanted @ np.linalg.pinv(terms) @ model.identity[:, white]
