"""Moves a character's eyes, teeth and other loose pieces with its new face and its expressions."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...geometry.mesh import vertex_normals
from ...geometry.transforms import unit
from ...models.eyes import sclera_vertices
from .matching import Matcher
from .pieces import (
    Eyeball,
    Riders,
    affine_field,
    find_eyeball,
    mouth_groups,
    mouth_shares,
    seat_eyeball,
)
from .surfaces import Person, Surface

_LID_REACH = 1.8  # in the eyeball's radii, from its centre
_CLEARANCE_MM = 0.4  # of a lid over the eyeball
_LINING_COSINE = -0.3  # between a normal and the way out of the eyeball


class Head(NamedTuple):
    surface: Surface  # the skin and the loose pieces, as they were
    skin: np.ndarray  # (n,): which vertices are the skin
    outer: np.ndarray  # (skin,): which of those show
    moves: np.ndarray  # (1 + keys, n, 3): the new face, then each expression


def carry_pieces(matcher: Matcher, head: Head, warped: np.ndarray, body: np.ndarray) -> float:
    """Fill in the pieces' moves, and keep the lids outside the eyeballs. Returns how far those moved, in mm.

    `warped` (n, 3) has the vertices roughly on the person. `body` (m, 3) is the skin that does not move.
    """
    pieces, free, shift = head.surface.pieces(), ~head.skin, 0.0
    for side in matcher.person.globes:
        own, distance = _carry_eye(matcher, head, side, pieces, free)
        free[own], shift = False, max(shift, distance)
    shares = mouth_shares(matcher.person, Surface(warped, head.surface.triangles), pieces, free)
    if shares.any():
        _carry_mouth(matcher.person, head, warped, shares)
    if (free := free & ~shares.any(1)).any():
        riders = Riders(head.surface.only(free), np.vstack([head.surface.points[head.skin], body]))
        moves = np.pad(np.hstack(list(head.moves[:, head.skin])), ((0, len(body)), (0, 0)))
        head.moves[:, free] = riders.follow(moves).reshape(free.sum(), -1, 3).transpose(1, 0, 2)
    return shift


def _carry_eye(
    matcher: Matcher, head: Head, side: str, pieces: np.ndarray, free: np.ndarray
) -> tuple[np.ndarray, float]:
    """Returns the eyeball's vertices, and how far it moved."""
    person, points, moves = matcher.person, head.surface.points, head.moves
    globe = person.globes[side]
    socket = cKDTree((points + moves[0])[head.skin]).query(globe.centre[0], 60)[1]
    was = globe._replace(centre=globe.centre - moves[0, head.skin][socket].mean(0))
    old = find_eyeball(points, pieces, free, was)
    if old is None or side not in matcher.openings:
        return np.zeros(0, int), 0.0
    edges = np.vstack([edge.on(person.surface.points) for edge in matcher.openings[side]])
    ball, places = seat_eyeball(old, points, globe, edges)
    moves[0, ball.vertices] = places - points[ball.vertices]
    if person.keys:
        own = sclera_vertices(person.model, side)
        offsets = np.array([key[own] for key in person.keys.values()])
        moves[1:, ball.vertices] = affine_field(
            person.vertices[own] - globe.centre, offsets, places - ball.centre
        )

    _fit_lids(head, old, ball)
    return ball.vertices, float(np.linalg.norm(ball.centre - old.centre))


def _fit_lids(head: Head, old: Eyeball, ball: Eyeball) -> None:
    """In every key, keep the lids outside the ball, and their lining from coming out through them."""
    points, moves = head.surface.points, head.moves
    arms, outer = points - old.centre, np.zeros(len(points), bool)
    outer[head.skin] = head.outer
    lids = np.flatnonzero(
        head.skin & (np.linalg.norm(arms, axis=1) < _LID_REACH * old.radius) & (arms[:, 2] > 0)
    )
    facing = (vertex_normals(*head.surface)[lids] * unit(arms[lids])).sum(1)
    facing *= np.sign(facing[outer[lids]].sum())
    heights, lining = old.heights(points, points[lids]), ~outer[lids] & (facing < _LINING_COSINE)
    least = np.where(lining | (heights < -_CLEARANCE_MM), -np.inf, np.minimum(heights, _CLEARANCE_MM))
    most = np.where(lining, 0, np.inf)

    def correction(shape: np.ndarray) -> np.ndarray:
        heights = ball.heights(shape, shape[lids])
        return (np.clip(heights, least, most) - heights)[:, None] * unit(shape[lids] - ball.centre)

    moves[0, lids] += correction(points + moves[0])
    for key in moves[1:]:
        if np.abs(key[lids]).max(initial=0) > 0.1:
            for value in (0.5, 1.0):  # a key moves in a straight line, which cuts through the ball halfway
                key[lids] += correction(points + moves[0] + value * key) / value


def _carry_mouth(person: Person, head: Head, warped: np.ndarray, shares: np.ndarray) -> None:
    """Teeth, gums and tongue keep their shape and bite, and come no further forward than the person's."""
    own, points = np.flatnonzero(shares.any(1)), head.surface.points
    front = own[points[own, 2] > points[own, 2].max() - 10]
    widths = [np.ptp(one[own, 0]) for one in (points, warped)]
    middle = points[front].mean(0)
    places = (points[own] - middle) * widths[1] / widths[0] + warped[front].mean(0)
    ours = mouth_groups(person)
    places[:, 2] -= max(places[:, 2].max() - person.vertices[np.concatenate(ours), 2].max(), 0)
    head.moves[0, own] = places - points[own]
    for number, group in enumerate(ours if person.keys else ()):
        offsets = np.array([key[group] for key in person.keys.values()])
        head.moves[1:, own] += shares[own, number, None] * affine_field(
            person.vertices[group], offsets, places
        )
