"""The eyeballs of built-in-2: an opaque ball with a flat iris, in a clear film that bulges as a cornea."""

from dataclasses import replace

import numpy as np

from ...engine.appearance.eyes.images import FILM_TILE
from ...engine.geometry.mesh import SurfacePoints
from ...engine.geometry.transforms import unit
from ...engine.models.eyes import (
    CORNEA_RADIUS_MM,
    GLOBE_RADIUS_MM,
    INNER_EDGE,
    IRIS_RADIUS_MM,
    LINING,
    MARGIN,
    PUPIL_RADIUS_MM,
    Globe,
    lid_loops,
)
from ...engine.models.morphable import MorphableModel
from .assembly import mirrored_components, with_pair
from .pieces import Piece, grid_quads

CENTRE = np.array([31.24, 33.9, 69.9])  # of the left eye: behind built-in-1's pupil, and snug in its lids
_LIMBUS_MM = np.sqrt(GLOBE_RADIUS_MM**2 - IRIS_RADIUS_MM**2)  # before the centre
_CORNEA_CENTRE_MM = _LIMBUS_MM - np.sqrt(CORNEA_RADIUS_MM**2 - IRIS_RADIUS_MM**2)
_APEX_MM = _CORNEA_CENTRE_MM + CORNEA_RADIUS_MM
GLOBE = Globe(CENTRE[None], np.array([GLOBE_RADIUS_MM]), CENTRE[None] + (0, 0, _APEX_MM))

_SPOKES = 16
# Rings, by their distance from the line of sight, and then by their angle from it.
_BALL_RINGS_MM = (PUPIL_RADIUS_MM, 3.1, 4.4, 5.5, 6.3, 7.4, 9.0)
_FILM_RINGS_MM = (1.7, 2.5, 3.7, 5.1, 6.3, 7.4, 9.0)
_SCLERA_DEGREES = (62, 76, 90, 115, 145)
_FILM_MM = 0.06  # above the white
_IRIS_RISE = 0.16  # toward the pupil, in mm per mm: it lies on the lens
_PUPIL_CHANGE = 0.6  # of its radius, at the slider's ends
_TILE, _TILE_MARGIN = 0.22, 0.005  # of the UV square
_IRIS_SHARE = 0.52  # of the tile's width
_RIM_CHANGE_MM = 0.09  # a standard deviation, so that no face differs from built-in-1's by half a millimetre
_GROWTH_SPREAD = 0.035  # an adult eye is 24 mm across, give or take 0.8


def with_eyeballs(model: MorphableModel, first: MorphableModel) -> MorphableModel:
    """Append both eyes, at rest in every key. The pupils' landmarks go to the corneas' tips."""
    shift, growth = _carriage(model, first)

    def carried(points: np.ndarray) -> np.ndarray:
        return shift[:, None] + growth[:, None, None] * _swell(points)

    rim = lid_loops(model, "left").loops[LINING : MARGIN + 1].ravel()
    model = _with_rim_on_ball(model, rim, carried(model.mean[rim]))
    for piece in (_ball(), _film()):
        twin = piece.mirrored()
        twin = replace(twin, uvs=twin.uvs * (-1, 1) + (1, 0))
        model = with_pair(model, piece, carried(piece.vertices), twin=twin)

    corners, weights = model.landmarks.corners.copy(), model.landmarks.weights.copy()
    for side, sign in (("left", 1), ("right", -1)):
        tip = np.linalg.norm(
            model.mean - (CENTRE + np.array([0, 0, _APEX_MM])) * (sign, 1, 1), axis=1
        ).argmin()
        row = model.landmark_names.index(f"pupil_{side}")
        corners[row], weights[row] = tip, (1, 0, 0)
    return replace(model, landmarks=SurfacePoints(corners, weights))


def pupil_offsets(model: MorphableModel) -> np.ndarray:
    """(vertices, 3) mm that widen the pupils, bunching the iris toward its rim."""
    arms = model.mean - CENTRE * np.column_stack([np.sign(model.mean[:, 0]), np.ones((len(model.mean), 2))])
    radii = np.hypot(arms[:, 0], arms[:, 1])
    spread = np.interp(radii, [0, PUPIL_RADIUS_MM, 5.5], [0, _PUPIL_CHANGE * PUPIL_RADIUS_MM, 0])
    on_iris = model.part_mask("eyes") & (arms[:, 2] > 0)
    return arms * (1, 1, 0) * (on_iris * spread / np.maximum(radii, 1e-6))[:, None]


def _normals(points: np.ndarray) -> np.ndarray:
    """(n, 3): the way in which height above the left eye grows, which on the cornea is not its radius."""
    return unit(
        np.column_stack([GLOBE.heights(points + step) - GLOBE.heights(points - step) for step in np.eye(3)])
    )


def _swell(points: np.ndarray) -> np.ndarray:
    """(n, 3) mm that points of the left eye move as it doubles. Iris and cornea keep their size."""
    arms = points - CENTRE
    front = np.hypot(arms[:, :1], arms[:, 1:2]) < np.where(arms[:, 2:] > 0, 6.5, 0)
    return np.where(front, (0, 0, GLOBE_RADIUS_MM**2 / _LIMBUS_MM), arms)


def _with_rim_on_ball(model: MorphableModel, rim: np.ndarray, ball: np.ndarray) -> MorphableModel:
    """Have the vertices `rim` keep their height above the eye, which moves by `ball`, within a limit."""
    normals = _normals(model.mean[rim])
    lag = ((ball - model.identity[:, rim]) * normals).sum(2)
    lag *= np.minimum(1, _RIM_CHANGE_MM / np.linalg.norm(lag, axis=0))
    identity = model.identity.copy()
    identity[:, rim] += lag[..., None] * normals
    identity[:, model.twins[rim]] += mirrored_components(model, lag[..., None] * normals)
    return replace(model, identity=identity)


def _carriage(model: MorphableModel, first: MorphableModel) -> tuple[np.ndarray, np.ndarray]:
    """Each component's shift (components, 3) and relative growth (components,) of the left ball.

    Across, it goes with built-in-1's pupil. Depth and size are those that best keep the lids on it.
    """
    shift = first.landmark_points("pupil_left").on(first.identity)[:, 0].astype(float) * (1, 1, 0)
    edge = lid_loops(model, "left").loops[[LINING, INNER_EDGE]].ravel()
    normals = _normals(model.mean[edge])
    rises = ((model.identity[:, edge] - shift[:, None]) * normals).sum(2)
    terms = np.column_stack([normals[:, 2], (_swell(model.mean[edge]) * normals).sum(1)])
    growth = np.linalg.lstsq(terms, rises.T, rcond=None)[0][1]
    growth *= min(1, _GROWTH_SPREAD / np.linalg.norm(growth))
    shift[:, 2] = (rises - np.outer(growth, terms[:, 1])) @ normals[:, 2] / (normals[:, 2] ** 2).sum()
    return shift, growth


def _ball() -> Piece:
    across, quads, angles = _disc(_BALL_RINGS_MM, _SCLERA_DEGREES)
    radii = np.linalg.norm(across, axis=1)
    iris = _LIMBUS_MM - 0.1 + _IRIS_RISE * (IRIS_RADIUS_MM - np.maximum(radii, PUPIL_RADIUS_MM))
    in_iris = angles < np.arcsin(IRIS_RADIUS_MM / GLOBE_RADIUS_MM)
    depths = np.where(in_iris, iris, GLOBE_RADIUS_MM * np.cos(angles))
    # The iris is mapped flat. The white gets fewer texels the further back it lies.
    beyond = np.interp(np.degrees(angles), [29.2, 76, 90, 145], [_IRIS_SHARE, 0.88, 0.94, 1])
    reach = np.where(in_iris, _IRIS_SHARE * radii / IRIS_RADIUS_MM, beyond)
    uvs = across * (reach / np.maximum(radii, 1e-9))[:, None] / 2 + 0.5
    colours = np.where(in_iris[:, None], (0.1, 0.05, 0.025), (0.6, 0.55, 0.52))
    piece = Piece(np.column_stack([across, depths]) + CENTRE, quads, uvs[quads], colours, "eyes")
    return piece.placed_in_uv(1 - _TILE - _TILE_MARGIN, _TILE_MARGIN, _TILE, _TILE)


def _film() -> Piece:
    across, quads, angles = _disc(_FILM_RINGS_MM, _SCLERA_DEGREES[:3])
    radii = np.linalg.norm(across, axis=1)
    on_cornea = radii < IRIS_RADIUS_MM
    cornea = _CORNEA_CENTRE_MM + np.sqrt(np.maximum(CORNEA_RADIUS_MM**2 - radii**2, 0))
    vertices = np.column_stack([across, np.where(on_cornea, cornea, GLOBE_RADIUS_MM * np.cos(angles))])
    vertices[~on_cornea] *= 1 + _FILM_MM / GLOBE_RADIUS_MM
    colours = np.where(on_cornea[:, None], (0.1, 0.05, 0.025), (0.6, 0.55, 0.52))
    # It mirrors most where lamps show, above the pupil, and least over the pupil, which the room would grey.
    shine = np.where(on_cornea, np.interp(across[:, 1], [-4, -1.5, 0.7, 1.7], [0.1, 0, 0.04, 1]), 0.3)
    uvs = np.column_stack([across[:, 0] / (2 * GLOBE_RADIUS_MM) + 0.5, shine + 0.002 * across[:, 1]])
    piece = Piece(vertices + CENTRE, quads, uvs[quads], colours, "tears")
    return piece.placed_in_uv(*FILM_TILE)


def _disc(rings_mm: tuple[float, ...], degrees: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rings round a square grid, which has no pole to pinch the highlight.

    Returns places (n, 2) across the line of sight, the quads, and each place's angle from that line.
    """
    side = _SPOKES // 4
    square = np.stack(np.meshgrid(*[np.linspace(-1, 1, side + 1)] * 2, indexing="ij"), -1).reshape(-1, 2)
    level, turn = np.abs(square).max(1), np.arctan2(square[:, 1], square[:, 0])
    border = np.flatnonzero(level == 1)
    border = border[np.argsort(turn[border])]
    turn[border] = np.round(turn[border] * _SPOKES / (2 * np.pi)) * 2 * np.pi / _SPOKES
    level[level < 1] = np.linalg.norm(square[level < 1], axis=1) ** 0.6 * 0.8
    circle = np.column_stack([np.cos(turn), np.sin(turn)])

    ring_angles = np.r_[np.arcsin(np.divide(rings_mm, GLOBE_RADIUS_MM)), np.radians(degrees)]
    angles = np.r_[np.arcsin(level * rings_mm[0] / GLOBE_RADIUS_MM), np.repeat(ring_angles[1:], _SPOKES)]
    directions = np.vstack([circle, np.tile(circle[border], (len(ring_angles) - 1, 1))])
    numbers = np.r_[border, np.arange(len(square), len(angles))]
    quads = np.vstack([grid_quads(side + 1, side + 1), numbers[grid_quads(len(ring_angles), _SPOKES, True)]])
    return GLOBE_RADIUS_MM * np.sin(angles)[:, None] * directions, quads, angles
