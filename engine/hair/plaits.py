"""Plaits: the guides of loose hair, gathered by their roots and braided in three strands."""

import numpy as np

from ..geometry.fades import smoothstep
from ..geometry.transforms import unit
from .curves import arc_lengths, cluster, resampled, smoothed
from .growing import Guides
from .volume import Volume

_PLAITS, _GUIDES, _POINTS = 170, 9, 64  # the last two for each plait, and for each guide
_RADIUS_MM, _TURN_MM = 3.4, 30.0  # a strand is back in its place after one turn
_GATHER_MM, _RISE_MM = 16.0, 120.0  # from a root to its plait, and to its full height off the head
THICKNESS_MM = 2.2  # each guide is drawn as one cord, since a tuft is wider than a plait
_CREASE = 0.7  # how much darker the log colour is where a strand passes under the others


def plaited(guides: Guides, volume: Volume) -> tuple[Guides, np.ndarray]:
    """Return the braided guides, and a factor (n, points, 1) on their colour that shows the braid."""
    random, lengths = np.random.default_rng(2), arc_lengths(guides.points)[:, -1]
    groups = cluster(guides.points[:, 0], _PLAITS, rounds=4)
    members = [np.flatnonzero(groups == group) for group in range(groups.max() + 1)]
    leaders = np.repeat([one[np.argsort(lengths[one])[int(0.8 * len(one))]] for one in members], _GUIDES)
    chosen = np.concatenate([random.choice(one, _GUIDES, replace=len(one) < _GUIDES) for one in members])

    both = np.dstack([smoothed(guides.points[leaders], 2), guides.lifts[leaders], guides.tail[leaders]])
    axes, lifts, tail = np.split(resampled(both, np.linspace(0, 1, _POINTS)), [3, 6], 2)
    # Plaits lie on the scalp, where loose hair stands off it; lower down they hang in layers.
    kept = np.repeat(random.random(len(members)), _GUIDES)[:, None] * smoothstep(arc_lengths(axes) / _RISE_MM)
    kept = np.where(tail > 0, 1, kept[..., None] ** 0.7)
    axes, lifts = axes - (1 - kept) * lifts, kept * lifts
    runs, chart = arc_lengths(axes), volume.skull.chart
    along = unit(np.gradient(axes, axis=1))
    across = unit(np.cross(along, chart.rays(*chart.locate(axes)[:2])[1]))
    outward = np.cross(across, along)

    # Seen along the plait, each strand runs a figure of eight, a third of a turn after the last.
    starts = np.repeat(random.random(len(members)), _GUIDES) + np.arange(len(chosen)) % 3 / 3
    phases = 2 * np.pi * (runs / _TURN_MM + starts[:, None])[..., None]
    section = np.sin(phases) * across + (0.6 * np.sin(2 * phases) + 0.9) * outward
    braid = axes + _RADIUS_MM * (section + random.normal(0, 0.22, (len(chosen), 1, 3)))
    loose = 1 - smoothstep(runs / _GATHER_MM)[..., None]
    points = braid + loose * (guides.points[chosen, :1] - braid[:, :1])
    made = Guides(
        points.astype(np.float32),
        guides.triangles[chosen],
        guides.roots[chosen],
        np.zeros(len(chosen)),
        groups[chosen],
        lifts,
        tail[..., 0],
    )
    return made, np.exp(_CREASE * np.sin(2 * phases) * (1 - loose)).astype(np.float32)
