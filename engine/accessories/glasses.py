"""A pair of glasses as a mesh: rims, lenses, bridge, nose pads, and arms that hook over the ears."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..appearance.regions import Layout
from ..errors import LikenessError
from ..geometry.fades import smoothstep
from ..geometry.transforms import unit
from ..models.morphable import MorphableModel
from .accessory import Accessory, Finish, can_wear, grid_quads
from .frame import AVERAGE, Front, SpectacleFrame, rim_outline

_BEFORE_PUPILS_MM = (13.0, 24.0)  # lenses clear the lashes, and stand no farther off than this
_USUAL_PUPILS_MM = 63.0  # apart
_CLEARANCE_MM = 0.6
_WIRE_MM = 3.2  # a frame with a thinner bridge is metal
_RIM_POINTS, _ARM_POINTS, _SECTION_POINTS = 48, 26, 8
_HOOK = -np.array(
    [[0.5, 4], [1.8, 8], [4, 12], [7, 15.5], [11, 19], [15.5, 22], [20, 24.5], [22, 25.5]]
)  # y, z
_LENS_RINGS, _LENS_BULGE_MM = np.array([1.0, 0.8, 0.45]), 1.6
_FRAME, _LENS = range(2)


class _Piece(NamedTuple):
    vertices: np.ndarray  # (n, 3)
    quads: np.ndarray
    finish: int = _FRAME


def usual_front(model: MorphableModel, rest: np.ndarray) -> Front:
    """Return the surface on which glasses most likely lie, before their outline is known."""
    left, right, root = model.landmark_points("pupil_left", "pupil_right", "nose_root").on(rest)
    middle = (left + right) / 2
    return Front(np.array([middle[0], middle[1], max(middle[2] + _BEFORE_PUPILS_MM[0], root[2] + 3)]))


def plain_glasses(model: MorphableModel, rest: np.ndarray) -> Accessory:
    """Return an average dark frame, at the size that suits the head's eyes."""
    if not can_wear(model):
        raise LikenessError(
            f"The model {model.name} has no ears to hold glasses; use a model of a whole head"
        )
    left, right = model.landmark_points("pupil_left", "pupil_right").on(rest)
    outline = AVERAGE.copy()
    outline[:4] *= (left[0] - right[0]) / _USUAL_PUPILS_MM
    frame = SpectacleFrame(outline, 3.4, 2.4, 4.0, outline[2] - 7, outline[2] - 6, np.full(3, 0.015))
    return build_glasses(model, rest, frame, usual_front(model, rest))


def build_glasses(model: MorphableModel, rest: np.ndarray, frame: SpectacleFrame, front: Front) -> Accessory:
    """Return the glasses on a head with the vertices `rest`, as near its face as they fit."""
    is_wire = frame.bridge_mm < _WIRE_MM
    depth = float(np.clip(1.1 * frame.upper_mm, 1.6, 4.2))
    rim = rim_outline(frame.outline, _RIM_POINTS)
    skin = np.flatnonzero(model.part_mask("skin"))
    on_ear = Layout(model, model.mean[skin]).ears() > 0.3
    face = rest[skin[~on_ear]]
    front = _resting_on(face, front, np.vstack([rim, _bridge_line(rim, frame)[:5]]), depth)

    pieces = [_bridge(front, rim, frame, depth)]
    for side, name in ((1, "left"), (-1, "right")):
        own = rim * (side, 1)
        ear_top, ear_front = model.landmark_points(f"ear_top_{name}", f"ear_front_{name}").on(rest)
        half = [_rim(front, own, frame, depth), _lens(front, own)]
        half.append(_arm(front, own, frame, depth, face, ear_top, ear_front))
        half += [_nose_pad(front, own, face)] if is_wire else []
        pieces += half
    return _joined(rest, list(map(_facing_out, pieces)), _finishes(frame, is_wire))


def _finishes(frame: SpectacleFrame, is_wire: bool) -> tuple[Finish, ...]:
    metal = Finish("Frame", frame.colour, 0.35, metallic=0.8)
    clear = Finish("Lenses", np.full(3, 0.02), 0.05, alpha=0.08)
    lens = clear if frame.tint is None else Finish("Lenses", frame.tint, 0.08, alpha=0.92)
    return metal if is_wire else Finish("Frame", frame.colour, 0.25, specular=0.3), lens


def _resting_on(face: np.ndarray, front: Front, places: np.ndarray, depth: float) -> Front:
    """Return the front, moved forward until the frame at places (n, 2) clears brows, nose and cheeks."""
    points = front.at(np.vstack([places, places * (-1, 1)]))
    ahead = face[face[:, 2] > front.origin[2] - 45]
    gaps, nearest = cKDTree(ahead[:, :2]).query(points[:, :2], 3)
    heights = np.average(ahead[nearest, 2], 1, 1 / (gaps + 0.1) ** 2)
    sunk = np.percentile(heights - points[:, 2], 97) + depth / 2 + _CLEARANCE_MM
    return Front(front.origin + np.array([0, 0, np.clip(sunk, 0, np.ptp(_BEFORE_PUPILS_MM))]))


def _tube(path: np.ndarray, up: np.ndarray, sizes: np.ndarray, closed: bool = False) -> _Piece:
    """Sweep a rounded rectangle along `path` (n, 3). `sizes` (n, 2) are along `up`, and across."""
    along = unit(np.roll(path, -1, 0) - np.roll(path, 1, 0) if closed else np.gradient(path, axis=0))
    across = unit(np.cross(along, up))
    axes = (
        np.stack([np.cross(across, along), across], 1) * np.broadcast_to(sizes, (len(path), 2))[..., None] / 2
    )
    turn = (np.arange(_SECTION_POINTS) + 0.5) * 2 * np.pi / _SECTION_POINTS
    section = np.column_stack([np.cos(turn), np.sin(turn)])
    rings = path[:, None] + np.sign(section) * np.abs(section) ** 0.45 @ axes
    quads = grid_quads(len(path), _SECTION_POINTS, closed, True)
    if not closed:
        cap = np.array([[0, 1, 2, 3], [0, 3, 4, 7], [4, 5, 6, 7]])
        quads = np.vstack([quads, cap, cap[:, ::-1] + (len(path) - 1) * _SECTION_POINTS])
    return _Piece(rings.reshape(-1, 3), quads)


def _rim(front: Front, rim: np.ndarray, frame: SpectacleFrame, depth: float) -> _Piece:
    height = (rim[:, 1] - rim[:, 1].min()) / np.ptp(rim[:, 1])
    widths = frame.lower_mm + (frame.upper_mm - frame.lower_mm) * smoothstep((height - 0.45) / 0.35)
    depths = np.minimum(depth, 1.0 + 1.2 * widths)
    return _tube(front.at(rim), np.array([0, 0, 1.0]), np.column_stack([depths, widths]), closed=True)


def _lens(front: Front, rim: np.ndarray) -> _Piece:
    """Return a convex sheet, whose innermost ring is closed by a fan of quads."""
    middle, count = rim.mean(0), len(rim)
    rings = front.at(middle + _LENS_RINGS[:, None, None] * (rim - middle))
    rings[..., 2] += _LENS_BULGE_MM * (1 - _LENS_RINGS[:, None] ** 2)
    centre = front.at(middle) + np.array([0, 0, _LENS_BULGE_MM])
    last = (len(rings) - 1) * count
    fan = last + (np.arange(0, count, 2)[:, None] + np.array([2, 1, 0])) % count
    fan = np.column_stack([fan, np.full(len(fan), last + count)])
    quads = np.vstack([grid_quads(len(rings), count, closed_columns=True), fan])
    return _Piece(np.vstack([rings.reshape(-1, 3), centre]), quads, _LENS)


def _rim_x(rim: np.ndarray, y: float, outer: bool) -> float:
    """Return |x| at which the rim's outer or inner side has the height y."""
    x = np.abs(rim[:, 0])
    top, bottom = rim[:, 1].argmax(), rim[:, 1].argmin()
    side = np.r_[bottom : len(rim), : top + 1] if outer else np.arange(bottom, top - 1, -1)
    return float(np.interp(y, rim[side, 1], x[side]))


def _bridge_line(rim: np.ndarray, frame: SpectacleFrame) -> np.ndarray:
    """Return (9, 2): the bridge's arch, from its middle to the left rim."""
    share, drop = np.linspace(0, 1, 9), 1.8
    return np.column_stack([share * _rim_x(rim, frame.bridge - drop, False), frame.bridge - drop * share**2])


def _bridge(front: Front, rim: np.ndarray, frame: SpectacleFrame, depth: float) -> _Piece:
    half = _bridge_line(rim, frame)[::2]
    line = np.vstack([half[:0:-1] * (-1, 1), half])
    flare = (line[:, 0] / line[-1, 0]) ** 2
    path = front.at(line) + np.outer(1 - flare, (0, 0, 1.2))
    heights = max(0.75 * frame.bridge_mm, 1.3) * (1 + 0.4 * flare**2)
    return _tube(path, np.array([0, 1.0, 0]), np.column_stack([heights, np.full(len(path), 0.9 * depth)]))


def _arm(
    front: Front,
    rim: np.ndarray,
    frame: SpectacleFrame,
    depth: float,
    face: np.ndarray,
    ear_top: np.ndarray,
    ear_front: np.ndarray,
) -> _Piece:
    """Return the end piece and the arm, which runs beside the temple, over the ear's root and down behind."""
    side, middle = np.sign(rim[0, 0]), front.origin[0]
    start = front.at(np.array([side * _rim_x(rim, frame.hinge, True), frame.hinge]))
    height, thickness = np.clip(1.35 * frame.upper_mm, 1.6, 7), np.clip(0.7 * frame.upper_mm, 1.2, 3)
    bend = ear_top[1:] + np.array([-1.0, -4.0])
    straight = np.linspace(start[1:] - np.array([0, 9]), bend, _ARM_POINTS - len(_HOOK))
    line = np.vstack([straight, bend + _HOOK])
    along = line[:, 1]

    beside = face[side * (face[:, 0] - middle) > 30]
    gaps, nearest = cKDTree(beside[:, 1:]).query(line, 4)
    skull = (
        np.average(side * (beside[nearest, 0] - middle), 1, 1 / (gaps + 0.5) ** 2)
        + max(thickness, 2.4) / 2
        + 1.2
    )
    hinge = max(abs(start[0] - middle) + 3 + frame.upper_mm / 2, skull.max() - 14)
    # An arm is stiff: it bows from the hinge to where it touches, and then keeps to the skull.
    touch = int(np.argmax(skull + 0.5 * (along < ear_front[2] + 12) - 99 * (along > ear_front[2] + 30)))
    bow = hinge + (skull[touch] - hinge) * np.sin(np.minimum(np.arange(len(line)) / touch, 1) * np.pi / 2)
    reach = np.where(np.arange(len(line)) < touch, np.maximum(bow, skull), skull)
    reach[1:-1] = (reach[:-2] + 2 * reach[1:-1] + reach[2:]) / 4
    corner = np.array(
        [[abs(start[0] - middle), start[2]], [hinge - 2.5, start[2] - 0.9], [hinge - 0.4, start[2] - 3.2]]
    )
    path = np.vstack(
        [
            np.column_stack([middle + side * corner[:, 0], np.full(3, start[1]), corner[:, 1]]),
            np.column_stack([middle + side * reach, line]),
        ]
    )
    share = np.linspace(0, 1, len(path))
    heights = np.interp(share, (0.15, 0.6, 0.75, 0.97, 1), (height, max(0.6 * height, 1.6), 3.2, 4.2, 2.5))
    widths = np.interp(share, (0, 0.1, 0.6, 0.75), (depth, thickness, thickness, max(thickness, 2.4)))
    return _tube(path, np.array([0, 1.0, 0]), np.column_stack([heights, widths]))


def _nose_pad(front: Front, rim: np.ndarray, face: np.ndarray) -> _Piece:
    """Return a wire from the rim to the side of the nose, which swells there into a pad."""
    side, y = np.sign(rim[0, 0]), rim[:, 1].mean() + 2
    start = front.at(np.array([side * _rim_x(rim, y, False), y]))
    seat = face[np.linalg.norm(face - (start + np.array([-2 * side, -3, -4])), axis=1).argmin()]
    seat = seat + 1.2 * unit(start - seat)
    down = np.outer([-3.0, -1.5, 1.5, 3.5], (0.2 * side, -1, 0.25))
    sizes = np.array([[0.9, 0.9], [1, 0.9], [3.6, 1.2], [3.6, 1.2], [1.5, 0.8]])
    return _tube(np.vstack([start, seat + down]), np.array([0.6 * side, 0.1, -0.8]), sizes)


def _facing_out(piece: _Piece) -> _Piece:
    """Turn the quads so that a solid's normals point out of it, and a lens's forward."""
    corners = piece.vertices[piece.quads] - piece.vertices.mean(0)
    normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])
    outward = normals[:, 2].sum() if piece.finish == _LENS else (normals * corners.mean(1)).sum()
    return piece if outward > 0 else piece._replace(quads=piece.quads[:, ::-1])


def _joined(rest: np.ndarray, pieces: list[_Piece], finishes: tuple[Finish, ...]) -> Accessory:
    starts = np.cumsum([0, *(len(piece.vertices) for piece in pieces)])
    return Accessory(
        rest,
        np.vstack([piece.vertices for piece in pieces]),
        np.vstack([piece.quads + start for piece, start in zip(pieces, starts, strict=False)]),
        finishes,
        np.concatenate([np.full(len(piece.quads), piece.finish) for piece in pieces]),
    )
