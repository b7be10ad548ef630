"""The lids' part of the expression keys, fitted to one face: they shut, and stay outside the eyeball."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..geometry.laplacians import neighbours
from ..geometry.mesh import SurfacePoints, closest_points
from ..landmarks.names import BROW, LOWER_LID, UPPER_LID, sided
from ..models.eyes import (
    INNER_EDGE,
    LASH_LINE,
    MARGIN,
    SIDES,
    Globe,
    Lids,
    has_detailed_eyes,
    lid_loops,
    posed_globe,
    sclera_vertices,
)
from ..models.morphable import MorphableModel
from .projection import per_model

_LID_KEYS = ("eye", "cheekSquint", "browDown", "noseSneer")
_LID_REACH_MM = (8.0, 18.0)  # from a lid landmark: fully adapted, and not at all
_CLEARANCE_MM = 0.6  # for a plain ball, whose facets stand off its sphere
_DETAILED_CLEARANCE_MM = 0.3
_GRAZE_MM = 0.3  # a lid that rests no deeper in a detailed eye than this is kept from going deeper
_LIFT_SHARES = np.array([1, 0.9, 0.75, 0.55, 0.3])  # of the inner edge's lift, for the loops from it outward
_STILL_MM = 0.05  # a key that moves a lid less than this is left alone
# How much of its margin's travel each loop takes in a blink. The tarsal plate moves as one.
_UPPER_SHARES = np.array([0.6, 0.95, 1, 1, 1, 0.97, 0.86, 0.7, 0.52, 0.33, 0.16])
_LOWER_SHARES = np.array([0.5, 0.9, 1, 1, 1, 0.95, 0.8, 0.6, 0.4, 0.22, 0.08])
_LOWER_LID_SHARE = 0.1  # of the opening, which the lower lid closes
_OVERLAPS_MM = {INNER_EDGE: 0.7, MARGIN: 0.45, LASH_LINE: -0.1}  # of shut lids; straight edges need some
_OVERHANG_MM = 0.25  # the shut upper lid stands this far before the lower
_UNFOLDING_PASSES = 3


def fit_eyelids(model: MorphableModel, vertices: np.ndarray, keys: np.ndarray) -> None:
    """Adapt `keys` (expressions, vertices, 3) in place to the resting face `vertices`, all in mm."""
    detailed = has_detailed_eyes(model)
    for eye in _eyes(model):
        lids = np.ix_(eye.keys, eye.lids)
        keys[lids] += eye.warp @ eye.marks.on(vertices - model.mean)
        if detailed:
            loops, blink = lid_loops(model, eye.side), f"eyeBlink{eye.side.title()}"
            shut = blink_offsets(vertices, loops, posed_globe(model, eye.side, vertices))
            keys[model.expression_names.index(blink), loops.loops] = shut
        else:
            keys[lids] *= eye.gain
        if len(sclera_vertices(model, eye.side)):
            keys[lids] += _lift_over_ball(model, vertices, keys, eye)


def follow_lids(model: MorphableModel, keys: np.ndarray) -> None:
    """Give lashes and wet lines, in place, whatever `keys` add to the model's own keys of the lids."""
    if has_detailed_eyes(model):
        riders, margins, weights = _riders(model)
        keys[:, riders] = model.expressions[:, riders] + weights @ (
            keys[:, margins] - model.expressions[:, margins]
        )


def blink_offsets(vertices: np.ndarray, lids: Lids, globe: Globe) -> np.ndarray:
    """(loops, spokes, 3) mm that roll the upper lid over the globe until it meets the lower."""
    rest = vertices[lids.loops].astype(float)
    upper, lower = lids.upper[1:-1], lids.lower[1:-1]

    def across(points: np.ndarray, spokes: np.ndarray, facing: np.ndarray) -> np.ndarray:
        """From the `spokes` of one loop straight up or down to the other lid."""
        other = points[facing][np.argsort(points[facing, 0])]
        met = [np.interp(points[spokes, 0], other[:, 0], other[:, axis]) for axis in range(3)]
        return np.column_stack(met) - points[spokes]

    rise = np.zeros(rest.shape[:2])
    opening = np.maximum(across(rest[MARGIN], lower, lids.upper)[:, 1], 0)
    rise[:, lower] = np.outer(_LOWER_SHARES, _LOWER_LID_SHARE * opening)
    shut = rolled(rest, rise, globe)

    edges = np.array(list(_OVERLAPS_MM))
    drops = np.array([across(shut[k], upper, lids.lower)[:, 1] - more for k, more in _OVERLAPS_MM.items()])
    nearest_edge = np.clip(np.arange(len(rest)), edges[0], edges[-1]) - edges[0]
    rise[:, upper] = _UPPER_SHARES[:, None] * np.minimum(drops, 0)[nearest_edge]
    shut = rolled(rest, rise, globe)
    overhang = across(shut[LASH_LINE], upper, lids.lower)[:, 2] + _OVERHANG_MM
    shut[:, upper, 2] += np.outer(_UPPER_SHARES**2, overhang)

    # The crease opens out: each loop above the lashes moves in depth toward the line between its neighbours.
    for _ in range(_UNFOLDING_PASSES):
        below, own, above = (shut[LASH_LINE + 1 + step : len(rest) - 2 + step, upper] for step in range(3))
        gaps = np.linalg.norm([own - below, above - own], axis=-1)
        between = (below[..., 2] * gaps[1] + above[..., 2] * gaps[0]) / gaps.sum(0)
        shut[LASH_LINE + 2 : -1, upper, 2] += 0.7 * np.maximum(between - own[..., 2], 0)
    return shut - rest


def rolled(points: np.ndarray, rise: np.ndarray, globe: Globe) -> np.ndarray:
    """Points (..., 3) raised by `rise` (...) mm, turning about the globe's horizontal axis."""
    arms = points - globe.centre[0]
    height = arms[..., 1] + rise
    # Near the axis, at the eye's corners, a turn would fling a point in depth.
    depth_squared = np.maximum(arms[..., 2] ** 2 + arms[..., 1] ** 2 - height**2, arms[..., 2] ** 2 / 4)
    forward = (depth_squared - arms[..., 2] ** 2) / np.maximum(np.sqrt(depth_squared) + arms[..., 2], 12)
    return points + np.stack([np.zeros_like(rise), rise, forward], -1)


class _Eye(NamedTuple):
    side: str
    marks: SurfacePoints
    keys: np.ndarray
    lids: np.ndarray
    warp: np.ndarray  # (keys, lids, marks)
    gain: np.ndarray  # (keys, lids, 1)


@per_model
def _eyes(model: MorphableModel) -> list[_Eye]:
    """The landmarks bend the space around each eye, and a key's path bends with it.

    So an upper lid that reaches the lower on the average face reaches it on any.
    """
    eyes = []
    for side, sign in SIDES.items():
        names = tuple(dict.fromkeys(sided(side, f"{UPPER_LID} {LOWER_LID} {BROW}")))
        if not set(names) <= set(model.landmark_names):
            continue
        points = model.landmark_points(*names)
        marks = points.on(model.mean).astype(float)
        distances = np.linalg.norm(model.mean[:, None] - marks[:6], axis=2).min(1)
        near = (model.mean[:, 0] * sign > 0) & (distances < _LID_REACH_MM[1])
        lids = np.flatnonzero(model.part_mask("skin", "sockets") & near)
        other = "Right" if side == "left" else "Left"
        chosen = [name.startswith(_LID_KEYS) and not name.endswith(other) for name in model.expression_names]
        if has_detailed_eyes(model):
            chosen |= (
                np.abs(model.expressions[:, lid_loops(model, side).loops[MARGIN]]).max((1, 2)) > _STILL_MM
            )
        keys = np.flatnonzero(chosen)
        start = model.mean[lids]
        warp = _shares(marks, start + model.expressions[np.ix_(keys, lids)]) - _shares(marks, start)
        warp *= np.interp(distances[lids], _LID_REACH_MM, [1, 0])[:, None]
        # A round eye shuts last beside its inner corner, so the blink goes a little further there.
        last = model.mean_landmarks(*sided(side, "eye_inner lid_upper_inner"))[:, 0].mean()
        blinks = [model.expression_names[key].startswith("eyeBlink") for key in keys]
        gain = 1 + 0.18 * np.outer(blinks, np.exp(-(((start[:, 0] - last) / 3.0) ** 2)))[..., None]
        eyes.append(_Eye(side, points, keys, lids, warp, gain))
    return eyes


def _shares(marks: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(..., marks): how much of each mark's displacement a point takes, by a spline seen from the front."""

    def terms(places: np.ndarray) -> np.ndarray:
        distances = np.sqrt(((places[..., None, :2] - marks[:, :2]) ** 2).sum(-1) + 2.0**2)
        return np.concatenate([distances, np.ones_like(distances[..., :1])], -1)

    system = np.vstack([terms(marks), np.r_[np.ones(len(marks)), 0]])
    return terms(points) @ np.linalg.pinv(system)[:, :-1]


def _lift_over_ball(model: MorphableModel, vertices: np.ndarray, keys: np.ndarray, eye: _Eye) -> np.ndarray:
    """What to add to the keys so that a lid outside the eyeball stays outside, at the end and halfway."""
    lids, moves = vertices[eye.lids], keys[np.ix_(eye.keys, eye.lids)]
    resting = posed_globe(model, eye.side, vertices).heights(lids)
    clearance = _DETAILED_CLEARANCE_MM if has_detailed_eyes(model) else _CLEARANCE_MM
    least = np.where(
        resting > (-_GRAZE_MM if has_detailed_eyes(model) else 0), np.minimum(resting, clearance), -np.inf
    )
    lift = np.zeros(moves.shape[:2])
    for value in (0.5, 1.0):
        globe = posed_globe(model, eye.side, vertices + value * keys[eye.keys])
        lift = np.maximum(lift, (least - globe.heights(lids + value * moves)) / value)
    if has_detailed_eyes(model):  # the margin rises as one, or its inner edge would pass through it
        margin = np.searchsorted(eye.lids, lid_loops(model, eye.side).loops[INNER_EDGE : LASH_LINE + 3])
        lift[:, margin] = np.maximum(lift[:, margin], _LIFT_SHARES[:, None] * lift[:, margin[:1]])
    return lift[..., None] * globe.outward(lids + moves)


@per_model
def _riders(model: MorphableModel) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The vertices of lashes, wet lines and lid shadows, those of the lids' margins, and weights between."""
    pieces = connected_components(neighbours(model.triangles, len(model.mean)), directed=False)[1]
    skin_and_films = pieces[model.landmark_points("eye_inner_left", "pupil_left", "pupil_right").corners]
    riders = np.flatnonzero(model.part_mask("lashes", "tears", "sockets") & ~np.isin(pieces, skin_and_films))
    roots = np.unique(pieces, return_index=True)[1][pieces[riders]]  # a lash's first vertex
    places = model.mean[np.where(model.part_mask("lashes")[riders], roots, riders)]
    margins = np.array([lid_loops(model, side).loops[INNER_EDGE : LASH_LINE + 1] for side in SIDES])
    triangles = model.triangles[np.isin(model.triangles, margins).all(1)]
    shares = np.zeros((len(model.mean), margins.size), np.float32)
    shares[margins.ravel(), np.arange(margins.size)] = 1
    return (
        riders,
        margins.ravel(),
        closest_points(model.mean, triangles, places).on(shares).astype(np.float32),
    )
