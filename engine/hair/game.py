"""Hair for formats that have no strands: a textured shell, and cards for its locks and its outline."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.fades import smoothstep
from ..geometry.filters import box, dilated, eroded, gaussian
from ..geometry.transforms import unit
from . import painting
from .cards import beard_cards, scalp_cards
from .chart import read
from .curves import arc_lengths
from .shades import GREY, STRAND_VARIATION
from .shell import Envelope, Patch, shell, tube
from .skull import Skull
from .tufts import Tufts

TRIANGLES, FEWEST_TRIANGLES = 6000, 400
_PAINTED_MM, _PAINTED_POINTS = 1.3e6, 4e5  # of all strands that are painted on the shell
_SHEEN, _DEEPENING = 0.04, 0.25
_FIRM_SCALP_MM = 25.0  # this far inside the hairline, no expression moves the skin


class GameHair(NamedTuple):
    vertices: np.ndarray  # (n, 3) mm
    triangles: np.ndarray
    uvs: np.ndarray  # (n, 2)
    normals: np.ndarray  # (n, 3): those of the mass of hair, so that cards do not shade as planes
    soft: np.ndarray  # which triangles are the shell's edge, whose alpha is blended and not cut
    anchors: np.ndarray  # (n,): the head's vertex that each moves with
    picture: np.ndarray  # (height, width, 4) sRGB bytes with straight alpha, top row first


def game_hair(
    skull: Skull, scalp: Tufts | None, beard: Tufts | None, budget: int = TRIANGLES
) -> GameHair | None:
    """At most `budget` triangles, or None if there is no hair that the skin's colour does not show."""
    random, skin = np.random.default_rng(0), skull.model.part_mask("skin")
    whiskers = beard and beard_cards(skull, beard, budget // 5 if scalp else budget, random)
    budget -= len(whiskers.patch.triangles) if whiskers else 0
    colours, waves = (
        np.full((painting.STRIPS, painting.STRIP_POINTS, 3), 0.05),
        np.zeros((painting.STRIPS, 2)),
    )
    patches, anchors, locks, disc = [], [], None, None
    if scalp:
        scalp = _with_sheen(skull, scalp)
        strands = _painted_strands(scalp, random)
        on_tail = strands.tail > 0
        envelope = Envelope(skull, strands.points[~on_tail], 0.97)
        patches.append(shell(envelope, int((0.5 - 0.2 * scalp.curl) * budget)))
        disc = _paint_shell(envelope, strands)
        if on_tail.sum() > 100:
            patches.append(tube(strands.points[on_tail], strands.tail[on_tail], budget // 16))
            colours[painting.TAIL_STRIP] = 0.8 * strands.colours[on_tail].mean(0)
        if locks := scalp_cards(envelope, scalp, budget - sum(len(one.triangles) for one in patches), random):
            patches.append(locks.patch)
        firm = skin & ~skull.ear_vertices & (skull.above_hairline(skull.vertices) > _FIRM_SCALP_MM)
        anchors += [_nearest(skull, firm, one.vertices) for one in patches]
    if whiskers:
        patches.append(whiskers.patch)
        anchors.append(_nearest(skull, skin, whiskers.roots))
    if not patches:
        return None
    for cards in filter(None, (locks, whiskers)):
        colours[cards.strips], waves[cards.strips] = cards.colours, cards.waves
    picture, alpha = painting.paint_strips(colours, waves, random)
    if disc:
        picture[:, : painting.HEIGHT], alpha[:, : painting.HEIGHT] = disc
    return _joined(patches, np.concatenate(anchors), picture, alpha)


def _with_sheen(skull: Skull, tufts: Tufts) -> Tufts:
    """Paint on the glints of the locks' crests, which a flat surface cannot give and dark hair is read by."""
    row, column, _ = skull.chart.locate(tufts.points)
    outward, heading = skull.chart.rays(row, column)[1], unit(np.gradient(tufts.points, axis=1))
    slope = (heading * unit(outward + np.array([0, 0.35, 0]))).sum(-1)
    # Neighbours glint together, and locks apart.
    lock = np.sin(tufts.points[:, :1] @ np.array([0.37, 0.29, 0.41]))
    glint = (np.exp(-(((slope + 0.15 * lock) / 0.16) ** 2)) * (0.6 + 0.4 * np.cos(5 * lock)))[..., None]
    # The mesh has no light bouncing inside it, which deepens the strands' colour.
    deep = tufts.colours + _DEEPENING * (tufts.colours - tufts.colours.mean(2, keepdims=True))
    return tufts._replace(colours=np.maximum(deep, 0) * (0.88 + 0.2 * glint) + _SHEEN * glint)


def _painted_strands(tufts: Tufts, random: np.random.Generator) -> Tufts:
    """Several strands for each guide."""
    copies = min(
        _PAINTED_MM / (arc_lengths(tufts.points)[:, -1].sum() + 1), _PAINTED_POINTS / tufts.tail.size
    )
    strands = np.tile(tufts.channels, (int(np.clip(copies, 2, 16)), 1, 1))
    count, size = strands.shape[:2]
    points = strands[..., :3] + random.normal(0, 1.5, (count, 1, 3)) * np.linspace(1, 0.4, size)[:, None]
    colours = strands[..., 3:6] * np.exp(STRAND_VARIATION * (random.random((count, 1, 1)) - 0.5))
    greyed = np.minimum(colours.mean(2, keepdims=True) / (colours.mean() + 1e-9), 1.3) * GREY
    colours = np.where(random.random((count, 1, 1)) < tufts.grey, greyed, colours)
    return tufts._replace(points=points, colours=colours, tail=strands[..., 6])


def _paint_shell(envelope: Envelope, strands: Tufts) -> tuple[np.ndarray, np.ndarray]:
    """The disc's colour and alpha. It is solid where strands crowd, and shows single ones at its edge."""
    # Where a strand enters the tail, it stops on the shell.
    last = np.maximum.accumulate(np.where(strands.tail > 0, 0, np.arange(strands.tail.shape[1])), 1)
    row, column, radius = envelope.skull.chart.locate(np.take_along_axis(strands.points, last[..., None], 1))
    places = painting.disc_places(np.minimum(row, envelope.last_row), column, envelope.last_row)
    heights = radius - read(envelope.skull.bare, row, column)
    picture, there = painting.draw(places, heights, strands.colours, painting.HEIGHT)
    solid = smoothstep((gaussian(there, 3.5) - 0.42) / 0.3)
    enclosed = eroded(dilated(solid[::4, ::4], 11), 15).repeat(4, 0).repeat(4, 1)
    shaded = min(0.8 + strands.curl, 1) * box(enclosed, 9)  # the skin in a parting
    return picture, np.max([solid, shaded, 0.8 * gaussian(there, 0.6)], 0)


def _nearest(skull: Skull, allowed: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.flatnonzero(allowed)[cKDTree(skull.vertices[allowed]).query(points)[1]]


def _joined(patches: list[Patch], anchors: np.ndarray, picture: np.ndarray, alpha: np.ndarray) -> GameHair:
    """Without the shell's triangles that are wholly clear."""
    starts = np.cumsum([0, *(len(one.vertices) for one in patches)])
    triangles = np.vstack([one.triangles + start for one, start in zip(patches, starts, strict=False)])
    vertices, _, places, normals = (np.concatenate(column) for column in zip(*patches, strict=True))
    weights = np.random.default_rng(0).dirichlet(np.full(3, 0.6), 48)
    x, y = np.moveaxis((weights @ places[triangles]).astype(int), -1, 0)
    on_shell = x[:, 0] < painting.HEIGHT
    kept, soft = ~on_shell | (alpha[y, x].max(1) > 0.05), on_shell & (alpha[y, x].min(1) < 0.9)
    used, triangles = np.unique(triangles[kept], return_inverse=True)
    uvs = places[used] / (painting.WIDTH, -painting.HEIGHT) + (0, 1)
    encoded = painting.encoded(picture, alpha)
    return GameHair(
        vertices[used], triangles.reshape(-1, 3), uvs, normals[used], soft[kept], anchors[used], encoded
    )
