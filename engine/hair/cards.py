"""Cards: narrow strips of triangles along locks of hair, which give an exported shell its ragged outline."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.mesh import vertex_normals
from ..geometry.transforms import unit
from .chart import COLUMNS, ROW_MM, read
from .curves import arc_lengths, cluster, group_means, resampled, smoothed
from .painting import BEARD_STRIPS, SCALP_STRIPS, STRIP_POINTS, strip_places
from .shades import GREY
from .shell import Envelope, Patch
from .skull import Skull
from .tufts import Tufts, curl_size

_SHORTEST_MM = 6.0  # shorter hair is only painted
_SEGMENT_MM = 22.0
_LOOSEST_MM = 3.0  # a card that stands farther off the shell is seen to float
_FEWEST_GUIDES, _FEWEST_CARDS = 40, 8
_TAIL_MM2, _BEARD_HAIR_MM2 = 3e4, 1.5  # the area of a tail's cards, and of a beard's for each hair


class Cards(NamedTuple):
    patch: Patch
    roots: np.ndarray  # (vertices, 3): of each vertex's card
    strips: range  # of the texture
    colours: np.ndarray  # (strips, STRIP_POINTS, 3)
    waves: np.ndarray  # (strips, 2); see `painting.paint_strips`


class _Plan(NamedTuple):
    budget: int  # triangles
    area: float  # of all cards, mm²
    start: float  # the share of a guide's length at which its card starts
    strips: range
    placed: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # from guides to middle lines and normals


def scalp_cards(envelope: Envelope, tufts: Tufts, budget: int, random: np.random.Generator) -> Cards | None:
    """Along the guides that lie outermost."""
    chart = envelope.skull.chart
    row, column, radius = chart.locate(tufts.points)
    shows = radius > read(envelope.radii - 0.2 * envelope.heights, row, column)
    outermost = (shows[:, shows.shape[1] // 2 :].mean(1) > 0.3) | (tufts.tail[:, -1] > 0)

    def placed(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points, on_tail = lines[..., :3], lines[..., 6] > 0
        row, column, radius = chart.locate(points)
        rings = np.rint(lines[..., 6] * 10).astype(int)
        off_axis = points - group_means(points.reshape(-1, 3), rings.ravel())[rings]
        outward = np.where(on_tail[..., None], unit(off_axis), chart.rays(row, column)[1])
        # A card starts in the shell, and then stays over it.
        clearance = np.outer(random.uniform(0.5, 1.5, len(lines)), np.linspace(-0.5, 1.5, lines.shape[1]))
        floor = np.where(on_tail, 0, read(envelope.radii, row, column) + clearance)
        ceiling = np.where(on_tail, np.inf, floor + _LOOSEST_MM)
        return chart.place(row, column, np.clip(radius, floor, ceiling)), outward

    # Path tracers give up after a few transparent layers, so the cards cover the hair about once.
    area = (envelope.covered * envelope.radii).sum() * ROW_MM * 2 * np.pi / COLUMNS
    plan = _Plan(budget, 0.85 * area + _TAIL_MM2 * tufts.tail.max(), 0.2, SCALP_STRIPS, placed)
    return _cards(tufts, outermost, plan, random)


def beard_cards(skull: Skull, tufts: Tufts, budget: int, random: np.random.Generator) -> Cards | None:
    skin = skull.model.part_mask("skin")
    normals, finder = vertex_normals(skull.vertices, skull.triangles)[skin], cKDTree(skull.vertices[skin])

    def placed(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return lines[..., :3], np.repeat(normals[finder.query(lines[:, :1, :3])[1]], lines.shape[1], 1)

    long = arc_lengths(tufts.points)[:, -1] > _SHORTEST_MM
    plan = _Plan(min(budget, int(long.sum()) // 2), _BEARD_HAIR_MM2 * long.sum(), 0.0, BEARD_STRIPS, placed)
    return _cards(tufts, long, plan, random)


def _cards(tufts: Tufts, wanted: np.ndarray, plan: _Plan, random: np.random.Generator) -> Cards | None:
    """One for each cluster of the `wanted` guides."""
    lengths = arc_lengths(tufts.points)[:, -1]
    wanted = wanted & (lengths > _SHORTEST_MM)
    if wanted.sum() < _FEWEST_GUIDES:
        return None
    guides, lengths = tufts.channels[wanted], lengths[wanted]
    turn, radius = curl_size(tufts.curl)
    # A card bends round a curl, and so covers only a turn or two of it. Coils are painted on straight cards.
    bends = _SEGMENT_MM > turn / 3.5 > 6
    segment_mm = turn / 3.5 if bends else _SEGMENT_MM
    most = 6 if bends else np.clip(plan.budget // 160, 2, 10)
    segments = int(np.clip(np.percentile(lengths, 75) * (1 - plan.start) / segment_mm + 1.5, 1, most))
    count = min(plan.budget // (2 * segments), len(guides))
    if count < _FEWEST_CARDS:
        return None
    marks = resampled(guides[..., :3], np.array([0.1, 0.5, 1.0])).reshape(len(guides), -1)
    groups = cluster(marks, count)
    order = np.lexsort([np.linalg.norm(marks - group_means(marks, groups)[groups], axis=1), groups])
    leaders = order[np.searchsorted(groups[order], np.arange(groups.max() + 1))]
    spans = np.minimum(
        segments * segment_mm / lengths[leaders] if bends else np.ones(len(leaders)), 1 - plan.start
    )
    starts = 1 - spans - (1 - spans - plan.start) * random.random(len(leaders)) ** 2
    lengths, shares = lengths[leaders] * spans, np.linspace(0, 1, segments + 1)
    lines, outward = plan.placed(resampled(guides[leaders], starts[:, None] + np.outer(spans, shares)))
    widths = np.clip(plan.area / lengths.sum(), 4 + radius, 22) * random.uniform(0.7, 1.3, len(lines))
    tilted = unit(outward + random.normal(0, 0.15 + 0.3 * tufts.curl, (len(lines), 1, 3)))
    side = unit(smoothed(unit(np.cross(np.gradient(lines, axis=1), tilted))))
    side *= np.outer(widths, 0.5 - 0.1 * shares)[..., None]

    along = plan.start + (1 - plan.start) * np.linspace(0, 1, STRIP_POINTS)
    colours = group_means(resampled(guides, along)[..., 3:6], groups)
    colours = colours**0.65 * colours.mean(0) ** 0.35  # a card is wider than its tuft, and would be a patch
    colours += tufts.grey * (np.array(GREY) - colours)
    looks = np.log(colours[:, 3::4] + 0.005).reshape(len(lines), -1)
    strip = cluster(np.column_stack([looks, 3 * tufts.curl * np.log(lengths)]), len(plan.strips))
    waves = np.column_stack([np.minimum(lengths / turn, 12), np.minimum(radius / widths, 0.3) * tufts.curl])
    first = (2 * (segments + 1) * np.arange(len(lines))[:, None] + 2 * np.arange(segments)).ravel()
    patch = Patch(
        np.stack([lines - side, lines + side], 2).reshape(-1, 3),
        (first[:, None] + (0, 1, 3, 0, 3, 2)).reshape(-1, 3),
        strip_places(plan.strips[0] + strip[:, None, None], np.arange(2.0), shares[:, None]).reshape(-1, 2),
        np.repeat(unit(outward + 0.5 * tilted).reshape(-1, 3), 2, 0),
    )
    roots = np.repeat(lines[:, 0], 2 * segments + 2, 0)
    used = plan.strips[: strip.max() + 1]
    return Cards(patch, roots, used, group_means(colours, strip), group_means(waves, strip))
