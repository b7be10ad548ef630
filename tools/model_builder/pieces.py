"""Eyeballs, teeth and gums, modelled here in quads because MakeHuman's are only stand-ins."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from ...engine.geometry.transforms import unit
from ...engine.models.eyes import IRIS_RADIUS_MM

EYE_RADIUS = 15.0  # the sphere MakeHuman's lids are built around
_PUPIL, _IRIS, _IRIS_RIM = (0.004, 0.004, 0.004), (0.13, 0.065, 0.028), (0.03, 0.02, 0.014)
_WHITE, _EYE_CORNER = (0.62, 0.58, 0.54), (0.52, 0.36, 0.33)
_ENAMEL = (0.8, 0.75, 0.63)
GUM_COLOUR = (0.42, 0.11, 0.11)

# Width along the arch, thickness and crown height in mm, from the central incisor back.
_UPPER_TEETH = [
    (8.6, 6, 10.5),
    (6.6, 5.5, 9.3),
    (7.6, 7, 10),
    (7, 8, 8),
    (6.8, 8, 7.5),
    (10, 10, 7),
    (9, 10, 7),
]
_LOWER_TEETH = [(5.4, 5, 9), (5.9, 5, 9), (6.9, 6.5, 10), (7, 7, 8), (7.1, 8, 7.5), (11, 10, 7), (10, 10, 7)]
# The outer biting edge of the left half of each arch, in the base mesh's coordinates.
_UPPER_ARCH = [
    (0, 659.0, 147.3),
    (9, 659.3, 145.8),
    (17.4, 660.8, 140.2),
    (22.5, 663, 131),
    (26.5, 665.5, 118),
    (29.5, 669, 100),
]
_LOWER_ARCH = [
    (0, 660.2, 144.6),
    (8, 660.4, 143.2),
    (15.4, 661.5, 138.4),
    (20.8, 663.3, 130),
    (25, 665.7, 118),
    (28, 669, 100),
]


@dataclass(frozen=True, eq=False)
class Piece:
    vertices: np.ndarray
    quads: np.ndarray
    uvs: np.ndarray  # (quads, 4, 2), within the unit square
    colours: np.ndarray
    part: str

    def placed_in_uv(self, left: float, bottom: float, width: float, height: float) -> "Piece":
        return replace(self, uvs=self.uvs * (width, height) + (left, bottom))

    def flipped(self) -> "Piece":
        return replace(self, quads=self.quads[:, ::-1], uvs=self.uvs[:, ::-1])

    def mirrored(self) -> "Piece":
        return replace(self.flipped(), vertices=self.vertices * (-1, 1, 1))


def eyeball(centre: np.ndarray) -> Piece:
    """Rings around the line of sight, doubled at the pupil and iris so that their colours stay crisp."""
    radii = np.array([0.9, 1.75, 1.95, 3.6, 5.2, IRIS_RADIUS_MM - 0.1, IRIS_RADIUS_MM + 0.2, 8, 10.5])
    angles = np.r_[np.arcsin(radii / EYE_RADIUS), np.radians([58, 75, 100, 130])]
    colours = [_PUPIL] * 2 + [_IRIS] * 3 + [_IRIS_RIM] + [_WHITE] * 3 + [_EYE_CORNER] * 4
    around = np.arange(16) * np.pi / 8
    circle = np.column_stack([np.cos(around), np.sin(around)])
    rings = np.dstack([np.sin(angles)[:, None, None] * circle, np.repeat(np.cos(angles)[:, None], 16, 1)])
    vertices = np.vstack([rings.reshape(-1, 3), [0, 0, 1]]) * EYE_RADIUS + centre
    return _capped_tube(vertices, np.sqrt(angles / angles[-1]), circle, np.array(colours), "eyes")


def dental_arch(upper: bool) -> tuple[list[Piece], Piece]:
    """The left half's teeth, and the whole gum."""
    knots = np.array(_UPPER_ARCH if upper else _LOWER_ARCH, float)
    lengths = np.r_[0, np.cumsum(np.linalg.norm(np.diff(knots, axis=0), axis=1))]
    arch = CubicSpline(np.r_[-lengths[:0:-1], lengths], np.vstack([knots[:0:-1] * (-1, 1, 1), knots]))
    rootward = np.array([0.0, 1.0 if upper else -1.0, 0.0])

    def place(along: np.ndarray, inward: np.ndarray, up: np.ndarray) -> np.ndarray:
        inside = unit(np.cross((0, 1, 0), arch(along, 1)))
        return arch(along) + inward[..., None] * inside + up[..., None] * rootward

    sizes = np.array(_UPPER_TEETH if upper else _LOWER_TEETH)
    ends = np.cumsum(sizes[:, 0])
    square = np.array(
        [(1, 0), (0.86, 0.8), (0, 1), (-0.86, 0.8), (-1, 0), (-0.86, -0.8), (0, -1), (0.86, -0.8)]
    )
    teeth = []
    for number, (width, thickness, height) in enumerate(sizes):
        edge = 0.25 if number < 3 else 0.7  # front teeth end in a blade
        widths, depths = np.array([[0.9, 1.03, 1.03, 0.85], [edge, edge + 0.2, 0.9, 1]])[..., None]
        along = np.r_[(square[:, 0] * widths).ravel(), 0] * width / 2 + ends[number] - width / 2
        inward = np.r_[((1 + square[:, 1]) * depths).ravel(), edge] * thickness / 2
        up = np.r_[np.repeat([0.1, 1.3, 0.55 * height, height + 1.5], 8), 0]
        tooth = _capped_tube(
            place(along, inward, up), np.linspace(0.3, 1, 4), unit(square), np.tile(_ENAMEL, (4, 1)), "teeth"
        )
        teeth.append(_facing_outward(tooth))

    # The gum's edge dips between the teeth and rises over each.
    stations = np.sort(np.r_[0, ends, ends - sizes[:, 0] / 2])
    crown, thick = (np.interp(stations, ends - sizes[:, 0] / 2, sizes[:, i]) for i in (2, 1))
    edge_height = crown - np.where(np.arange(len(stations)) % 2, 0.2, 1.7)
    top, flat = crown + 6, np.zeros_like(crown)
    inward = np.array([flat + 1.5, flat - 0.7, flat - 0.2, thick + 0.3, thick + 3])
    up = np.array([top, crown + 1.5, edge_height, edge_height, top])
    half = place(np.broadcast_to(stations, up.shape), inward, up)
    grid = np.concatenate([half[:, :0:-1] * (-1, 1, 1), half], 1)
    quads = grid_quads(grid.shape[0], grid.shape[1], closed=False)
    flat_grid = np.indices(grid.shape[:2]).reshape(2, -1).T[:, ::-1] / (np.array(grid.shape[1::-1]) - 1)
    gum = Piece(
        grid.reshape(-1, 3), quads, flat_grid[quads], np.tile(GUM_COLOUR, (len(flat_grid), 1)), "mouth"
    )
    return teeth, gum if upper else gum.flipped()


def grid_quads(rows: int, columns: int, closed: bool = False) -> np.ndarray:
    """Over vertices numbered row by row. A closed grid joins each row's ends."""
    index = np.arange(rows * columns).reshape(rows, columns)
    if closed:
        index = np.column_stack([index, index[:, 0]])
    return np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], -1).reshape(-1, 4)


def _capped_tube(
    vertices: np.ndarray, uv_radii: np.ndarray, circle: np.ndarray, colours: np.ndarray, part: str
) -> Piece:
    """Rings of vertices, then one more that closes the first ring with a fan of quads."""
    count = len(circle)
    start = np.arange(0, count, 2)
    cap = np.column_stack([np.full(len(start), len(vertices) - 1), start, start + 1, (start + 2) % count])
    quads = np.vstack([grid_quads(len(uv_radii), count, closed=True), cap])
    uvs = np.vstack([(uv_radii[:, None, None] * circle).reshape(-1, 2), [0, 0]]) / 2 + 0.5
    return Piece(vertices, quads, uvs[quads], np.vstack([np.repeat(colours, count, 0), colours[0]]), part)


def _facing_outward(piece: Piece) -> Piece:
    arms = piece.vertices[piece.quads[:, :3]] - piece.vertices.mean(0)
    return piece if np.linalg.det(arms).sum() > 0 else piece.flipped()
