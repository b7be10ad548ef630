"""What rides on the lids of built-in-2: lashes, the wet line, the lid's shadow, and the tear duct."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ...engine.appearance.eyes.images import DUCT_TILE, LASH_TILE, SHADOW_TILE
from ...engine.geometry.fades import smoothstep
from ...engine.geometry.transforms import unit
from ...engine.models.eyes import GLOBE_RADIUS_MM, INNER_EDGE, LASH_LINE, MARGIN, lid_loops
from ...engine.models.morphable import MorphableModel
from .assembly import joined, with_pair
from .eyeballs import CENTRE, GLOBE
from .lids import on_globe
from .pieces import Piece, grid_quads

_SEED = 0


class _Row(NamedTuple):
    """The lashes of one lid. Angles are above straight ahead, in degrees."""

    strands: int
    span: tuple[float, float]  # of the way from the inner corner to the outer
    length_mm: float
    width_mm: float  # at the root: thicker than real ones, because there are fewer
    leaves: float
    ends: float


_UPPER = _Row(strands=84, span=(0.2, 0.99), length_mm=7.2, width_mm=0.28, leaves=-2, ends=42)
_LOWER = _Row(strands=28, span=(0.24, 0.97), length_mm=4.2, width_mm=0.12, leaves=-24, ends=-52)
_TAPER = np.array([1, 0.62, 0.1])  # at the root, middle and tip
_LENGTH_CHANGE = 0.5  # at the slider's ends
_LASH_TURN = 1.15  # a lid's margin tips further than the lid turns
_WET_LINE_SPOKES, _SHADOW_SPOKES = 40, 16
_WET_LINE_MM, _WET_LINE_TUCK_MM = 1.4, 0.1  # its greatest width, and how far it leans under the lid
_SHADOW_MM = 3.4  # how far it reaches over the eye
_SHADOW_HEIGHTS_MM = (0.35, 0.09)  # above the white, at the lid and where it has faded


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


def with_wet_lines(model: MorphableModel) -> MorphableModel:
    """Append a glossy strip round each eye, from the lid's inner edge down to the ball."""
    loop = lid_loops(model, "left").loops[INNER_EDGE]
    holds = _along(model, np.r_[loop, loop[0]], np.linspace(0, 1, _WET_LINE_SPOKES, endpoint=False))
    edge = holds @ model.mean
    inward = unit(np.cross(np.roll(edge, -2, 0) - np.roll(edge, 2, 0), GLOBE.outward(edge)))
    down = on_globe(edge - _WET_LINE_TUCK_MM * inward, 0.03) - edge
    down *= np.minimum(1, _WET_LINE_MM / np.linalg.norm(down, axis=1, keepdims=True))  # short of the duct
    # Across it the image goes from pink to white, and along it to the dark of the upper lashes' roots.
    upper = np.interp(edge[:, 0] - CENTRE[0], [-10.5, -6.5], [0.3, 1]) * smoothstep(0.6 - inward[:, 1] / 0.7)
    uvs = np.stack(np.broadcast_arrays([[0.66], [0.92]], upper + 0.01 * inward[:, 0]), -1)
    piece = _strip(np.array([edge - 0.15 * inward, edge + down]), uvs, "sockets", closed=True)
    return _with_strip(model, piece.placed_in_uv(*DUCT_TILE), holds, 1)


def with_lid_shadows(model: MorphableModel) -> MorphableModel:
    """Append a strip under each upper lid whose image fades out, for renderers without fine shadows."""
    lids = lid_loops(model, "left")
    place = np.linspace(0.13, 0.97, _SHADOW_SPOKES)
    holds = _along(model, lids.loops[INNER_EDGE, lids.upper], place)
    edge = holds @ model.mean
    inward = unit(np.cross(np.gradient(edge, axis=0), GLOBE.outward(edge)))
    reach = _SHADOW_MM * np.interp(place, [0.13, 0.35, 0.7, 0.97], [0.1, 1, 1, 0.1])[:, None]
    radii = GLOBE_RADIUS_MM + np.reshape(_SHADOW_HEIGHTS_MM, (2, 1, 1))
    rows = CENTRE + radii * GLOBE.outward(np.array([edge - 0.4 * inward, edge + reach * inward]))
    uvs = np.stack(np.broadcast_arrays(place, [[0], [1]]), -1)
    return _with_strip(model, _strip(rows, uvs, "tears", closed=False).placed_in_uv(*SHADOW_TILE), holds, 0)


def with_tear_ducts(model: MorphableModel) -> MorphableModel:
    """Append the caruncle, and the fold of conjunctiva that joins it to the ball."""
    corner = lid_loops(model, "left").loops[MARGIN, 0]
    # From the corner outward: x from the eye's centre, depth, and how much the middle stands out, in mm.
    profile = np.array(
        [
            (-13.6, 9, 0),
            (-12.3, 9.8, 0.8),
            (-11.1, 9.5, 0.9),
            (-10.2, 8.6, 0.3),
            (-9.2, 8.3, 0),
            (-7.9, 8.3, 0),
        ]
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
    piece = Piece(grid.reshape(-1, 3) + CENTRE, quads, uvs[quads] * (1, 0.3), colours, "sockets")
    on_ball = uvs[:, :1] ** 2
    identity = on_ball * _with_ball(model, piece.vertices) + (1 - on_ball) * model.identity[:, [corner]]
    moves = (1 - on_ball) * model.expressions[:, [corner]]
    moves[model.expression_names.index("eyeBlinkLeft"), :, 2] -= 0.8
    return with_pair(model, piece.placed_in_uv(*DUCT_TILE), identity, moves)


def _strip(rows: np.ndarray, uvs: np.ndarray, part: str, closed: bool) -> Piece:
    """The quads between two rows of points (2, n, 3) with UVs (2, n, 2)."""
    quads = grid_quads(len(rows), rows.shape[1], closed)
    uvs = uvs.reshape(-1, 2)
    return Piece(rows.reshape(-1, 3), quads, uvs[quads], np.tile((0.5, 0.35, 0.3), (len(uvs), 1)), part)


def _with_strip(model: MorphableModel, strip: Piece, holds: np.ndarray, first_on_ball: int) -> MorphableModel:
    """Append a strip that goes with the lid. From the row `first_on_ball` on, its height is the ball's."""
    holds, normals = np.tile(holds, (2, 1)), GLOBE.outward(strip.vertices)
    identity = holds @ model.identity
    lag = ((_with_ball(model, strip.vertices) - identity) * normals).sum(2)
    lag[:, : first_on_ball * len(holds) // 2] = 0
    return with_pair(model, strip, identity + lag[..., None] * normals, holds @ model.expressions)


def _lashes(
    model: MorphableModel, row: _Row, spokes: np.ndarray, random: np.random.Generator
) -> tuple[Piece, np.ndarray]:
    """One lid's lashes, and the weights (its vertices, the model's) that give each vertex's root."""
    loops = lid_loops(model, "left").loops
    place = np.interp(np.arange(row.strands) + random.uniform(0, 1, row.strands), [0, row.strands], row.span)
    behind = random.uniform(0, 0.8, (row.strands, 1))  # they grow in two or three ranks
    line, margin = (_along(model, loops[loop, spokes], place) for loop in (LASH_LINE, MARGIN))
    holds = (1 - behind) * line + behind * margin
    roots = holds @ model.mean

    tuft = np.cumsum(random.random(row.strands) < 0.36)  # neighbours cling together at the tips
    tuft_place = (np.bincount(tuft, place) / np.maximum(np.bincount(tuft), 1))[tuft]
    yaw = np.interp(place, [0.15, 0.5, 1], [-22, 10, 56]) + 130 * (tuft_place - place)
    yaw += random.normal(0, 4, row.strands)[tuft] + random.normal(0, 6, row.strands)
    lift = random.normal(0, 4, row.strands)[tuft] + random.normal(0, 8, row.strands)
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


def _along(model: MorphableModel, path: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Weights (n, vertices) of a spline through `path`, at shares of its length."""
    lengths = np.r_[0, np.cumsum(np.linalg.norm(np.diff(model.mean[path], axis=0), axis=1))]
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
