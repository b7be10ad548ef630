"""Twenty-eight crowns on two arches that meet in a normal bite, and their gums.

Positions are in mm from the middle of the upper incisors' edge, with +Y up and +Z forward. Sizes are the
usual textbook averages for adults.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ...engine.geometry.fades import smoothstep
from ...engine.geometry.transforms import unit
from .assembly import joined
from .pieces import Piece, grid_quads


class Form(NamedTuple):
    """A kind of crown. The tuples of five run from the biting edge to the neck, or from mesial to distal."""

    widths: tuple[float, ...]  # edge to neck, as shares of the tooth's width
    thicknesses: tuple[float, ...]  # edge to neck, as shares of its thickness
    edge: tuple[float, ...]  # mesial to distal: mm by which the edge falls short of its highest point
    setback: float  # mm by which the edge lies behind the fullest part of the outer face
    groove: float  # mm of depth of the biting surface; a blade has a ridge instead
    roundness: float  # 0 for a flat outer face, 1 for a round one


class Tooth(NamedTuple):
    form: Form
    width: float  # mm along the arch
    thickness: float
    height: float  # from the edge to the gum
    short: float  # mm by which it stops short of the biting plane
    yellowness: float  # 0 to 1: canines and back teeth show more dentine


class Arch(NamedTuple):
    teeth: tuple[Tooth, ...]  # from the midline back
    outline: tuple[tuple[float, float], ...]  # (x, z) of the outer faces, on the left
    rootward: float  # +1 if the roots point up
    overlap: tuple[float, float]  # mm by which front and back teeth reach past the upper teeth's edges
    leans: tuple[float, float]  # mm inward for each mm towards the root, of front and back teeth


_INCISOR = Form(
    (0.9, 1.0, 1.03, 0.93, 0.7), (0.17, 0.3, 0.52, 0.9, 1), (0.45, 0.05, 0, 0.1, 0.8), 0.5, -0.2, 0.3
)
_LATERAL = _INCISOR._replace(
    widths=(0.84, 0.99, 1.04, 0.92, 0.7), edge=(0.7, 0.1, 0, 0.25, 1.2), roundness=0.45
)
_CANINE = Form(
    (0.82, 1.0, 1.04, 0.9, 0.7), (0.2, 0.4, 0.7, 0.95, 1), (1.5, 0.45, 0, 0.75, 2.0), 1.0, -0.2, 0.85
)
_PREMOLAR = Form(
    (0.8, 1.0, 1.04, 0.9, 0.72), (0.62, 0.84, 1, 0.98, 0.88), (1.4, 0.45, 0, 0.5, 1.5), 1.4, 1.5, 0.9
)
_MOLAR = Form(
    (0.84, 0.99, 1.03, 0.94, 0.82), (0.64, 0.86, 1, 0.98, 0.9), (1.2, 0, 0.9, 0, 1.3), 1.5, 1.5, 0.5
)

UPPER = Arch(
    teeth=(
        Tooth(_INCISOR, 8.7, 7.0, 10.2, 0.0, 0.0),
        Tooth(_LATERAL, 6.7, 6.0, 9.1, 0.6, 0.2),
        Tooth(_CANINE, 7.7, 8.0, 10.3, -0.3, 0.8),
        Tooth(_PREMOLAR, 7.0, 9.0, 8.8, 0.0, 0.6),
        Tooth(_PREMOLAR, 6.7, 9.0, 7.9, 0.0, 0.6),
        Tooth(_MOLAR, 10.2, 11.0, 7.2, 0.0, 0.8),
        Tooth(_MOLAR, 9.2, 11.0, 6.6, 0.3, 1.0),
    ),
    outline=(
        (0, 0),
        (8.6, -1.2),
        (14.6, -4.4),
        (19.8, -10.1),
        (23.2, -16.4),
        (25.8, -22.7),
        (29, -32.4),
        (31, -43),
    ),
    rootward=1.0,
    overlap=(0.0, 0.0),
    leans=(0.08, -0.04),
)
LOWER = Arch(
    teeth=(
        Tooth(_INCISOR._replace(edge=(0.25, 0, 0, 0, 0.3)), 5.4, 5.8, 8.6, 0.0, 0.3),
        Tooth(_INCISOR._replace(edge=(0.3, 0, 0, 0.05, 0.5)), 5.9, 6.0, 8.8, 0.1, 0.35),
        Tooth(_CANINE, 6.9, 7.2, 9.8, -0.3, 0.9),
        Tooth(_PREMOLAR, 7.0, 7.5, 8.2, 0.0, 0.7),
        Tooth(_PREMOLAR, 7.1, 8.0, 7.6, 0.0, 0.7),
        Tooth(_MOLAR, 11.0, 10.5, 7.0, 0.0, 0.8),
        Tooth(_MOLAR, 10.4, 10.0, 6.6, 0.0, 1.0),
    ),
    outline=(
        (0, -2.7),
        (8, -3.8),
        (13.2, -6.6),
        (17.9, -11.7),
        (21.1, -17.4),
        (23.6, -23.5),
        (26.8, -33),
        (29, -44),
    ),
    rootward=-1.0,
    overlap=(2.2, 1.3),
    leans=(0.12, -0.1),
)
_BITE_SLOPE = 0.14  # the biting plane rises towards the back by about 8 degrees
_FRONT_TEETH_MM = (14.0, 30.0)  # along the arch: where the front teeth's lean and overlap give way

# A crown is a 5 by 3 grid of points over the biting surface, and rings of 12 below the grid's rim.
_RIM = np.array([0, 1, 2, 3, 4, 9, 14, 13, 12, 11, 10, 5])
_ACROSS = np.array([-0.9, -0.52, 0, 0.52, 0.9, -1, -0.52, 0, 0.52, 1, -0.72, -0.42, 0, 0.42, 0.72])
_RING_HEIGHTS = np.array([0, 0.14, 0.42, 0.78, 1.2])  # shares of the crown's height; the last is in the gum
_RING_SETBACKS = np.array([1, 0.45, 0.02, 0.1, 0.9])  # shares of the form's setback
_HIDDEN_RING = 3  # only the upper front teeth are seen well enough to need it

# Linear RGB. Enamel is thin and greyish at the edge, and shows the dentine towards the neck.
_ENAMEL, _DENTINE = np.array([0.9, 0.85, 0.77]), np.array([0.87, 0.73, 0.56])
_RING_YELLOWNESS = np.array([0, 0, 0.1, 0.35, 0.75])
_RING_SHADES = np.array([0.84, 0.97, 1, 1, 0.95])
_BETWEEN_TEETH = 0.5  # the shade of the sides, which no shadow map resolves
_GUM_EDGE, _GUM_DEEP = np.array([0.62, 0.25, 0.23]), np.array([0.48, 0.12, 0.12])


def crowns(arch: Arch) -> Piece:
    """The arch's fourteen teeth, side by side in a strip of the unit square."""
    left = [_crown(arch, number) for number in range(len(arch.teeth))]
    row = [crown.mirrored() for crown in left[::-1]] + left
    width = 1 / len(row)
    return joined(*(crown.placed_in_uv((i + 0.1) * width, 0, 0.8 * width, 1) for i, crown in enumerate(row)))


def gum(arch: Arch) -> Piece:
    """A strip over the roots. Its edge rises over each tooth and comes to a point between two."""
    sizes = [(tooth.width, tooth.thickness, tooth.height + tooth.short) for tooth in arch.teeth]
    widths, thicknesses, heights = np.array(sizes).T
    ends = np.r_[0, np.cumsum(widths)]
    numbers = np.r_[np.arange(0, 3, 0.25), np.arange(3, 7.1, 0.5)]  # whole numbers lie between teeth
    along = np.interp(numbers, np.arange(len(ends)), ends)
    along[-1] += 1.5
    crown, thick = (np.interp(numbers, np.arange(7) + 0.5, size) for size in (heights, thicknesses))
    between = 1 - np.abs(np.sin(np.pi * numbers))
    edge = crown - between * np.interp(numbers, [1, 5], [3.4, 1.8])
    deep = np.interp(numbers, [0, 7], [16.0, 12.5])
    vault = np.interp(numbers, [0, 3, 7], [10.0, 13.0, 24.0]) if arch.rootward > 0 else thick + 2
    # From the fold under the lip, over the edge and between the teeth, to the palate or the mouth's floor.
    inward = [
        1.2 + 0 * edge,
        -0.5 + 0.5 * between,
        -0.1 + 1.0 * between,
        2 + 0.6 * between,
        thick + 0.2,
        vault,
    ]
    rootward = [deep, crown + 1.8 - between, edge + 0.15, edge - 0.5, crown - 1 - between, deep + 1]
    half = _on_arch(arch, np.broadcast_to(along, (6, len(along))), np.array(inward), np.array(rootward))
    grid = np.concatenate([half[:, :0:-1] * (-1, 1, 1), half], 1)
    rows, columns = grid.shape[:2]
    quads = grid_quads(rows, columns)
    uvs = np.indices((rows, columns)).reshape(2, -1).T[:, ::-1] / (columns - 1, rows - 1)
    depth = np.repeat([1, 0.35, 0, 0.5, 0.4, 1], columns)[:, None]
    piece = Piece(grid.reshape(-1, 3), quads, uvs[quads], _GUM_EDGE + depth * (_GUM_DEEP - _GUM_EDGE), "gums")
    return piece if arch.rootward > 0 else piece.flipped()


def _crown(arch: Arch, number: int) -> Piece:
    tooth = arch.teeth[number]
    form = tooth.form
    rings = np.arange(len(_RING_HEIGHTS))
    if not (arch.rootward > 0 and number < 4):
        rings = np.delete(rings, _HIDDEN_RING)
    # Each vertex's ring, and its place in the grid.
    ring = np.r_[np.zeros(15, int), np.repeat(rings[1:], len(_RIM))]
    place = np.r_[np.arange(15), np.tile(_RIM, len(rings) - 1)]
    row, column = np.divmod(place, 5)
    across = _ACROSS[place]

    curve = (0.1 + 0.2 * form.roundness) * tooth.width * np.abs(across) ** 2.4
    outer = form.setback * _RING_SETBACKS[ring]
    thickness = tooth.thickness * np.array(form.thicknesses)[ring]
    curve = np.minimum(curve, 0.32 * thickness + 0.25 * np.abs(across))
    inward = outer + np.choose(row, [curve, 0.5 * thickness + 0.2 * curve, thickness - 0.6 * curve])
    relief = np.array(form.edge)[column] * np.where(row == 1, 0.4 if form.groove > 0 else 1, 1)
    relief += (ring == 0) * np.choose(row, [0, form.groove, 0.5 if form.groove > 0 else 0.1])
    share = _RING_HEIGHTS[ring]
    rootward = tooth.short + share * tooth.height + relief * np.maximum(1 - share / 0.7, 0)
    middle = sum(other.width for other in arch.teeth[:number]) + tooth.width / 2
    along = middle + across * np.array(form.widths)[ring] * tooth.width / 2
    vertices = _on_arch(arch, np.maximum(along, 0.03), inward, rootward)

    loops = np.vstack([_RIM, 15 + np.arange(len(ring) - 15).reshape(-1, len(_RIM))])
    quads = np.vstack(
        [grid_quads(3, 5), loops.ravel()[grid_quads(len(loops), len(_RIM), closed=True)][:, ::-1]]
    )
    angles = np.arctan2(row - 1.0, (column - 2) / 2)
    radii = np.where(np.isin(place, _RIM), 0.2 + 0.25 * share, 0.05 * np.abs(column - 2))
    uvs = 0.5 + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])

    yellow = np.clip(0.4 * tooth.yellowness + _RING_YELLOWNESS[ring], 0, 1)[:, None]
    shade = _RING_SHADES[ring] * np.where(row > 0, _BETWEEN_TEETH, 1 - 0.3 * across**4)
    shade[(ring == 0) & (row > 0)] = 0.8
    piece = Piece(
        vertices, quads, uvs[quads], (_ENAMEL + yellow * (_DENTINE - _ENAMEL)) * shade[:, None], "teeth"
    )
    arms = vertices[quads[:, :3]] - vertices.mean(0)
    return piece if np.linalg.det(arms).sum() > 0 else piece.flipped()


def _on_arch(arch: Arch, along: np.ndarray, inward: np.ndarray, rootward: np.ndarray) -> np.ndarray:
    """Positions (..., 3) from mm along the arch's left half, behind its outer faces, and from its edge."""
    knots = np.insert(np.array(arch.outline, float), 1, 0, 1)
    lengths = np.r_[0, np.cumsum(np.linalg.norm(np.diff(knots, axis=0), axis=1))]
    curve = CubicSpline(np.r_[-lengths[:0:-1], lengths], np.vstack([knots[:0:-1] * (-1, 1, 1), knots]))
    back = smoothstep((along - _FRONT_TEETH_MM[0]) / np.diff(_FRONT_TEETH_MM))
    lean, overlap = (np.interp(back, [0, 1], ends) for ends in (arch.leans, arch.overlap))
    places = curve(along)
    places[..., 1] = overlap + arch.rootward * rootward - _BITE_SLOPE * places[..., 2]
    return places + (inward + lean * (rootward - 3))[..., None] * unit(np.cross((0, 1, 0), curve(along, 1)))
