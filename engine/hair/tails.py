"""Hair that is tied back: finding the tail or bun in side views, and leading strands through it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..geometry.fades import ramp, smoothstep
from ..geometry.transforms import unit
from .chart import read
from .curves import along, smoothed
from .sighting import Sighting
from .skull import Skull
from .volume import Volume, fit_volume

_CELL_MM = 3.0
_SIDE_VIEW = 0.5  # the sine of the least turn that shows what is behind the head
_PROFILE = 0.87
_SMALLEST_MM2 = 600.0
_LONGEST_BUN_MM = 125.0
_BAND_MM = 11.0  # the radius of the hair where it is tied
_WIDEST_SWING_MM = 56.0
_LOWEST_KNOT_MM = 26.0
_SECTIONS = 24


@dataclass(frozen=True, eq=False)
class Tail:
    """A tube from the tie outward, with elliptic sections."""

    centres: np.ndarray  # (sections, 3) mm
    spans: np.ndarray  # (sections, 3): from the centre to the outer edge, as a side view sees it
    widths: np.ndarray  # (sections,): from the centre to the left
    is_bun: bool = False

    @property
    def tie(self) -> np.ndarray:
        return self.centres[0]


def plain_tail(skull: Skull, is_bun: bool, length: float = 175.0) -> Tail:
    """A ponytail or a bun at the back of the head, for when no photo shows one."""
    shares = np.linspace(0, 1, _SECTIONS)
    row, column, _ = skull.chart.locate(skull.from_standard(np.array([0.0, 14, -100])))
    tie = skull.chart.place(row, column, read(skull.bare, row, column) + 5)
    if is_bun:
        centres = tie + np.outer(shares, (0, 2, -48))
        radii = _BAND_MM + 23 * np.sin(np.pi * (0.04 + 0.96 * shares)) ** 0.6 - 7 * shares**4
    else:
        back = 38 * (1 - np.exp(-shares * 9)) - 22 * shares**1.5
        centres = tie + np.column_stack([0 * shares, -length * shares**1.35, -back])
        radii = np.interp(shares, (0, 0.08, 0.3, 0.7, 1), (_BAND_MM, _BAND_MM + 2, 23, 21, 11))
    spans = np.cross(unit(np.gradient(centres, axis=0)), (-1, 0, 0)) * radii[:, None]
    return Tail(centres, spans, radii, is_bun)


def top_knot(loose: Volume, sightings: Sequence[Sighting]) -> tuple[Volume, Tail] | None:
    """A bun on the crown and the hair under it, if the outline is far higher there than beside it."""
    skull, top, sides = loose.skull, loose.crown_thickness, loose.side_thickness
    if top < sides + _LOWEST_KNOT_MM:
        return None
    at = skull.chart.locate(skull.from_standard(np.array([0.0, 100, -52])))[:2]
    tie, outward = skull.chart.place(*at, read(skull.bare, *at) + 0.7 * sides), skull.chart.rays(*at)[1]
    shares, height = np.linspace(0, 1, _SECTIONS), min(top - 0.5 * sides, 80)
    radii = _BAND_MM + 0.5 * height * np.sin(np.pi * (0.04 + 0.96 * shares)) ** 0.6
    spans = np.outer(radii, np.cross(outward, (-1, 0, 0)))
    cap = fit_volume(skull, sightings, tied=True)
    under = replace(cap, outer=np.minimum(cap.outer, skull.bare + sides))
    return under, Tail(tie + np.outer(height * shares, outward), spans, radii, True)


def find_tail(cap: Volume, sightings: Sequence[Sighting]) -> Tail | None:
    """The hair that side views show behind `cap`, taken to be in the head's middle plane."""
    chart = cap.skull.chart
    y, z = np.meshgrid(np.arange(190, -340, -_CELL_MM), np.arange(30, -270, -_CELL_MM), indexing="ij")
    plane = chart.centre + np.stack([0 * y, y, z], -1)
    hair, weights = np.zeros(y.shape), np.full(y.shape, 1e-3)
    for sighting in side_views(sightings):
        seen, weight = sighting.at(plane), sighting.toward[0] ** 8
        hair, weights = hair + weight * seen.hair, weights + weight * (seen.hair + seen.empty)
    row, column, radius = chart.locate(plane)
    height = radius - read(np.where(cap.cover > 0.5, cap.outer, cap.skull.bare), row, column)
    found = (hair / weights > 0.5) & (height > 0)
    near_scalp = (height < 14) & (read(cap.skull.rise, row, column) > 0)
    # A tight band narrows a tail, or hides a piece of it. So a second try bridges gaps and takes thin hair.
    for hairy, cells in ((found, 5), (ndimage.binary_closing(found, iterations=3), 2)):
        region = _largest_touching(ndimage.binary_opening(hairy & (height > 3), iterations=cells), near_scalp)
        if (region & (height > 24)).sum() * _CELL_MM**2 >= _SMALLEST_MM2:
            break
    else:
        return None
    region = ndimage.binary_dilation(region, iterations=3, mask=found)
    contact = region & near_scalp
    # A tail rests on the head below its tie, so the tie is near the top of where they touch.
    first, last = np.percentile(row[contact], (2, 98))
    is_bun = np.ptp(plane[region], axis=0).max() < _LONGEST_BUN_MM
    if max(abs(one.toward[0]) for one in sightings) < _PROFILE:  # which alone shows how far back hair is
        length = chart.centre[1] - plane[region][:, 1].min()
        return plain_tail(cap.skull, bool(length < _LONGEST_BUN_MM), float(length))
    at = np.array((first + last) / 2 if is_bun else min(first + 3.5, (first + last) / 2)), np.array(-0.5)
    tie = chart.place(*at, read(cap.outer, *at) - 3)
    return (_bun if is_bun else _hanging)(tie, chart.rays(*at)[1], plane[region])


def _largest_touching(mask: np.ndarray, zone: np.ndarray) -> np.ndarray:
    """The largest piece of `mask` that reaches into `zone`; empty if none does."""
    labels = ndimage.label(mask)[0]
    touching = np.unique(labels[zone & mask])
    return labels == max(touching, key=lambda label: (labels == label).sum(), default=-1)


def swung(tail: Tail, sightings: Sequence[Sighting]) -> Tail:
    """A ponytail moved to the side on which the photos show it, as when it lies toward one shoulder."""
    if tail.is_bun:
        return tail
    swings = np.linspace(-_WIDEST_SWING_MM, _WIDEST_SWING_MM, 15)
    shifts = np.outer(swings, smoothstep(np.linspace(0, 1.3, _SECTIONS)))[..., None] * np.array([1, 0, 0])
    across = np.linspace(-1, 1, 5)[:, None, None, None]
    points = tail.centres + shifts + across * np.outer(tail.widths, (1, 0, 0))
    seen = [sighting.at(points) for sighting in sightings]
    scores = (
        sum((one.hair - 1.5 * one.empty).mean((0, 2)) for one in seen) - 0.08 * (swings / swings[-1]) ** 2
    )
    return replace(tail, centres=tail.centres + shifts[np.argmax(scores)])


def side_views(sightings: Sequence[Sighting]) -> list[Sighting]:
    return [sighting for sighting in sightings if abs(sighting.toward[0]) > _SIDE_VIEW]


def _bun(tie: np.ndarray, outward: np.ndarray, points: np.ndarray) -> Tail:
    """Sections across the ray through the tie."""
    centres, radii = _sections((points - tie) @ outward, points)
    shares = np.linspace(0, 1, _SECTIONS)
    centres += (tie - centres) * ramp(0.1 - shares, 0.3)[:, None]
    radii = np.minimum(radii, 60) * np.interp(shares, (0, 0.25, 0.9, 1), (0.5, 1, 1, 0.6))
    return Tail(centres, np.outer(radii, np.cross(outward, (-1, 0, 0))), np.minimum(radii, 48), True)


def _hanging(tie: np.ndarray, outward: np.ndarray, points: np.ndarray) -> Tail:
    """Sections along arcs about the tie, since a tail leaves it in any direction and then falls."""
    distances = np.linalg.norm(points - tie, axis=1)
    centres, radii = _sections(distances, points)
    steps = np.linspace(0, distances.max(), _SECTIONS)
    tied = 1 - smoothstep((steps - 8) / 36)
    centres += tied[:, None] * (tie + np.outer(steps, outward) - centres)
    centres = smoothed(centres[None], 2)[0]
    radii += tied * (_BAND_MM - radii)
    spans = np.cross(unit(np.gradient(centres, axis=0)), (-1, 0, 0)) * radii[:, None]
    return Tail(centres, spans, np.minimum(radii, 13 + 0.45 * radii))


def _sections(levels: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The middle and half the width of a region of cells `points`, at even steps of their `levels` in mm."""
    steps = np.linspace(0, levels.max(), _SECTIONS)
    near = np.exp(-0.5 * ((levels - np.maximum(steps, levels.min() + 6)[:, None]) / 6) ** 2) + 1e-12
    widths = near.sum(1) * _CELL_MM**2 / (6 * np.sqrt(2 * np.pi))
    return near @ points / near.sum(1, keepdims=True), widths / 2 + 2


def lead_through(
    tail: Tail, arrivals: np.ndarray, locks: np.ndarray, count: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Strands (n, count, 3) from the tie on, and how far along the tail each point is, from 0 to 1.

    `arrivals` (n, 3) point from the tie to where each strand came from, which is its side of the tail.
    """
    total, lock_count = len(arrivals), locks.max() + 1
    upward = unit(tail.spans[0])
    turn = np.arctan2(arrivals @ upward, arrivals[:, 0])
    turn = np.angle(np.bincount(locks, np.cos(turn)) + 1j * np.bincount(locks, np.sin(turn)))
    turn += random.normal(0, 0.5, lock_count)
    depth = random.uniform(0.05, 1, lock_count) ** 0.3
    ends = 1 - 0.45 * random.random(lock_count) ** 2.5
    if tail.is_bun:
        depth, ends = 0.75 + 0.28 * depth**3, 0.75 + 0.25 * ends
    shares = np.linspace(0, 1, count) * (ends[locks] * random.uniform(0.92, 1, total))[:, None]
    twist = (4.2 if tail.is_bun else random.normal(0, 0.6, lock_count)[locks, None]) * shares
    section = (depth * np.exp(1j * turn))[locks, None] * np.exp(1j * twist)
    section += 0.13 * (random.normal(size=(total, 2)) @ np.array([1, 1j]))[:, None] * ramp(1.15 - shares, 0.8)
    tube = np.column_stack([tail.centres, tail.spans, tail.widths])
    at = along(np.broadcast_to(tube, (total, *tube.shape)), shares * (_SECTIONS - 1))
    points = at[..., :3] + at[..., 3:6] * section.imag[..., None]
    points[..., 0] += at[..., 6] * section.real
    return points, shares
