"""Guide strands: rooted on the scalp, layered through the volume, and gathered into locks."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..geometry.fades import ramp, smoothstep
from ..geometry.mesh import SurfacePoints
from ..geometry.transforms import unit
from .chart import blur, read
from .combing import STEP_MM, Combing, trace
from .curves import along, arc_lengths, cluster, group_means, resampled, smoothed
from .tails import Tail, lead_through
from .tufts import curl_size
from .volume import Volume

_CANDIDATES = 11000  # roots tried; most of those away from the hairline are dropped
_INNER_SHARE = 0.26
_LONGEST_MM = 520.0
_WANDER_MM = np.array([4.0, 2.0, 4.0])
_HANKS = 56  # groups of locks that keep together
_CELL_MM = 9.0
_DENSE = 32  # points on a strand while it is shaped


@dataclass(frozen=True, eq=False)
class Guides:
    """Strands that each stand for a tuft."""

    points: np.ndarray  # (n, k, 3) mm on the head at rest; the first is the root
    triangles: np.ndarray  # (n,): the model's triangle under each root
    roots: SurfacePoints
    fineness: np.ndarray  # (n,): 0 for a full tuft, and more for the small ones of the hairline
    locks: np.ndarray  # (n,): each one's lock, counted from 0
    lifts: np.ndarray  # (n, k, 3) mm: how far each point stands off the head, or off the tail's axis
    tail: np.ndarray  # (n, k): 0 on the head, and up to 1 along a tail or bun


def grow(combing: Combing, tail: Tail | None, curl: float, seed: int = 0) -> Guides | None:
    """Fill the combing's volume with guides. None if it has no hair on the scalp."""
    volume, random = combing.volume, np.random.default_rng(seed)
    skull, chart = volume.skull, volume.skull.chart
    triangles, on_skin, inside = _roots(combing, random)
    if len(triangles) < 50:
        return None
    roots = on_skin.on(skull.vertices)
    long = tail is not None or volume.is_long
    coiled = float(ramp(curl - 0.8, 0.2))  # such hair makes an even mass
    loose = 0.35 if tail is not None else 0.6 if long else 1.0  # how far locks go their own ways
    patches = cluster(roots, len(roots) // 9)
    turns = (0.2 + 0.3 * curl) * loose * random.normal(size=patches.max() + 1)[patches]
    paths, room = trace(combing, roots, turns, _LONGEST_MM if long else 200.0, slides=long)
    if tail is None:
        lengths = _cut(volume, paths, room, patches, curl, long, random)
    else:  # sideburns and the finest hairs of the hairline are too short to be tied
        _, y, z = skull.standard(roots).T
        wisps = (np.linalg.norm(paths[:, -1] - tail.tie, axis=1) > 45) | (y < 5) & (z > -20)
        wisps |= random.random(len(roots)) < 0.45 * (1 - inside)
        lengths = np.where(wisps, np.minimum(room, random.uniform(8, 26, len(roots))), room)

    shares = np.linspace(0, 1, _DENSE) ** 1.4
    base = smoothed(along(paths, np.outer(lengths / STEP_MM, shares)), 3)
    locks = cluster(np.hstack([base[:, 0], 0.7 * base[:, _DENSE // 2], 0.4 * base[:, -1]]), len(roots) // 11)
    row, column, _ = chart.locate(base)
    inner, thickness = np.moveaxis(read(np.dstack([volume.inner, volume.thickness]), row, column), -1, 0)
    layers = _layers(volume, roots, np.outer(lengths, shares), locks, inside, long, random)
    layers += 0.6 * coiled * (shares**0.7 - layers) * inside[:, None]
    layers = _filled(base, layers, _within(volume, base) if long else 1.0) * _taper(volume, base, long)
    thickness = np.maximum(thickness - 0.7 * curl_size(curl)[1], 0.7 * thickness)  # curls add the rest
    points = chart.place(row, column, inner + 0.6 + (thickness - 0.6) * layers)
    points += (roots - points[:, 0])[:, None] * np.exp(-np.outer(np.maximum(lengths, 8), shares) / 3)[
        ..., None
    ]
    points = _gathered(
        points,
        locks,
        shares,
        loose * (0.6 if long else 0.5 - 0.3 * coiled) * (0.3 + 0.7 * volume.fullness),
        random,
    )
    hanks = cluster(group_means(base[:, [0, _DENSE // 2, -1]].reshape(-1, 9), locks), _HANKS)[locks]
    points = _gathered(points, hanks, shares, 0.16 * (1 - coiled) * volume.fullness, random)

    on_tail = np.zeros(points.shape[:2])
    if tail is not None:
        arrivals = unit(points[:, -6] - tail.tie)
        rest, progress = lead_through(tail, arrivals, locks, _DENSE, random)
        near = smoothstep(1 - (lengths[:, None] * (1 - shares)) / 22)[..., None] * (shares > 0)[:, None]
        rest[wisps], progress[wisps] = points[wisps, -1:], 0
        points += (rest[:, 1:2] - points[:, -1:]) * near
        points, on_tail = np.hstack([points, rest[:, 2:]]), np.hstack([on_tail, progress[:, 2:]])
    hanging = 1.0 if tail is None else smoothstep(on_tail[..., None] / 0.5) * (not tail.is_bun)
    points += (_wandered(points, locks, random) + _wandered(points, hanks, random)) * hanging
    count = int(np.clip(np.percentile(arc_lengths(points)[:, -1], 80) / 15 + 3, 4, 24))
    both = resampled(np.dstack([smoothed(points), on_tail]), np.linspace(0, 1, count) ** 1.25)
    points = _outside(volume, both[..., :3], 0.6)
    lifts = _lifts(volume, tail, points, both[..., 3])
    return Guides(
        points.astype(np.float32), triangles, on_skin, 0.65 * (1 - inside), locks, lifts, both[..., 3]
    )


def _roots(combing: Combing, random: np.random.Generator) -> tuple[np.ndarray, SurfacePoints, np.ndarray]:
    """Their triangles and places, and from 0 to 1 how far inside the hairline each is.

    Near the hairline there are more guides with smaller tufts, which thin out over a few mm. So there
    are at the parting, whose few roots must cover all that lies below them.
    """
    volume, skull = combing.volume, combing.volume.skull
    # Hair that is seen a little past the usual hairline grows there; hair far past it has fallen there.
    fallen = blur(volume.overhang, 2)
    grown = volume.cover * ramp(skull.rise + 17 - 15 * fallen, 10) * skull.off_ears
    triangles, points = skull.scatter(_CANDIDATES, random)
    row, column, _ = skull.chart.locate(points.on(skull.vertices))
    density = smoothstep((read(blur(grown, 0.7), row, column) - 0.28) / 0.62)
    inside = smoothstep((read(blur(grown, 1.8), row, column) - 0.55) / 0.42)
    if not volume.is_long and combing.tie is None:  # a short cut fades out at the nape
        _, y, z = skull.standard(points.on(skull.vertices)).T
        wide = smoothstep((read(blur(grown, 4), row, column) - 0.5) / 0.42)
        inside *= 1 - (1 - wide) * ramp(-y - 25, 30) * ramp(-z - 30, 20)
    even = (np.arange(_CANDIDATES) * 0.6180340) % 1
    sparse = inside * smoothstep(combing.from_source(points.on(skull.vertices)) / 14)
    kept = np.flatnonzero(even < density * (1 + (_INNER_SHARE - 1) * sparse))
    return triangles[kept], points[kept], inside[kept]


def _cut(
    volume: Volume,
    paths: np.ndarray,
    room: np.ndarray,
    patches: np.ndarray,
    curl: float,
    long: bool,
    random: np.random.Generator,
) -> np.ndarray:
    """How far each strand runs along its path, which has `room` mm before the hair's edge.

    Thick hair is long, unless it is coiled and stands up; so is hair that hangs far past the scalp.
    """
    skull = volume.skull
    row, column, _ = skull.chart.locate(paths[:, ::2])
    rise, thickness = np.moveaxis(
        read(np.dstack([skull.rise, blur(volume.thickness, 2)]), row, column), -1, 0
    )
    overhang = 2 * STEP_MM * ((rise < -6) & (np.arange(rise.shape[1]) * 2 * STEP_MM < room[:, None])).sum(1)
    lying = np.interp(curl, (0.4, 0.7, 0.9), (1.4 + 0.6 * volume.fullness, 1.3, 0.4))
    wanted = lying * (thickness[:, 0] - 1) + 2.2 * overhang + 150 * long * (curl < 0.8)
    by_patch = random.random(patches.max() + 1)[patches]
    wanted *= 0.8 + 0.4 * by_patch
    ragged = np.minimum(0.3 * room, 6 + 0.45 * overhang) * (
        0.7 * by_patch**2 + 0.3 * random.random(len(room))
    )
    return np.maximum(np.minimum(wanted, room - ragged), 1.0)


def _layers(
    volume: Volume,
    roots: np.ndarray,
    runs: np.ndarray,
    locks: np.ndarray,
    inside: np.ndarray,
    long: bool,
    random: np.random.Generator,
) -> np.ndarray:
    """From 0 on the scalp to 1 on the outline, after each strand has `runs` (n, k) mm behind it.

    A strand rises as those that are rooted after it come under it, so the crown's lie on top of the nape's.
    """
    by_lock = random.random(locks.max() + 1)[locks, None]
    height = volume.skull.standard(roots)[:, 1:2]
    lead = 2.5 + 25 * ramp(40 - height, 120) if long else (0.3 + 0.7 * by_lock[::-1]) * runs[:, -1:] + 1
    if not long:  # with no hair coming over from behind, that at the brow must stand up by itself
        lead = lead * (
            1 - 0.92 * ramp(30 - volume.skull.above_hairline(roots)[:, None], 40) * ramp(height - 45, 20)
        )
    rising = runs / (runs + lead)
    top = (1.05 - 0.4 * by_lock**1.5) * random.uniform(0.85, 1, (len(roots), 1))
    under = np.where(
        random.random(len(roots)) < 0.2 + 0.35 * (1 - inside), random.uniform(0.15, 0.7, len(roots)), 1
    )
    # Locks weave over and under one another.
    phase = random.uniform(0, 2 * np.pi, locks.max() + 1)[locks, None]
    weave = 1 + 0.12 * np.sin(phase + runs / 22) * long
    own = top * weave
    if long:  # at a parting all locks lie level
        own = 1 + (own - 1) * smoothstep(runs / 140)
    return rising / np.maximum(rising[:, -1:], 0.6 if long else 0.05) * own * under[:, None]


def _filled(base: np.ndarray, layers: np.ndarray, share: np.ndarray | float) -> np.ndarray:
    """Raise the `layers` of strands along `base` where none gets to the outline: at a quiff or a parting."""
    places = np.moveaxis(base - base.min((0, 1)), -1, 0) / _CELL_MM
    cells = tuple(np.rint(places).astype(int))
    top = np.zeros([axis.max() + 1 for axis in cells])
    np.maximum.at(top, cells, layers)
    reached, there = (ndimage.gaussian_filter(one, 0.6) for one in (top, 1.0 * (top > 0)))
    reached = ndimage.map_coordinates(reached / (there + 1e-9), places, order=1, mode="nearest")
    return np.minimum(layers / np.clip(reached, 0.4, 1) ** share, 1.1)


def _within(volume: Volume, points: np.ndarray) -> np.ndarray:
    """From 0 at the hair's edge to 1 well inside it."""
    return smoothstep((read(blur(volume.cover, 2.5), *volume.skull.chart.locate(points)[:2]) - 0.6) / 0.4)


def _taper(volume: Volume, points: np.ndarray, long: bool) -> np.ndarray:
    """The share of the thickness that is used: a cut lies closer at its edge, but a quiff does not."""
    row, column, _ = volume.skull.chart.locate(points)
    edge = 1 - smoothstep((read(blur(volume.cover, 2), row, column) - 0.25) / 0.65)
    places = volume.skull.standard(points)
    in_front = ramp(places[..., 2] - 45, 20)
    share = 1 - edge * (0.8 * volume.fringe * in_front + (0.1 if long else 0.8) * (1 - in_front))
    if long:  # it leaves the hairline flat, where a wig has a rim
        share *= 1 - 0.75 * (1 - _within(volume, points)) * ramp(places[..., 1] - 25, 30) * ramp(
            read(volume.skull.rise, row, column) + 12, 16
        )
    return share


def _wandered(points: np.ndarray, locks: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Offsets that swing each lock slowly off its course, the more the farther it is from its roots."""
    runs = arc_lengths(points)[..., None]
    phases, paces = random.uniform([[0.0], [0.6]], [[2 * np.pi], [1.4]], (locks.max() + 1, 2, 3))[
        locks
    ].transpose(1, 0, 2)
    return np.sin(phases[:, None] + paces[:, None] * runs / 38) * _WANDER_MM * smoothstep(runs / 260)


def _gathered(
    points: np.ndarray, locks: np.ndarray, shares: np.ndarray, strength: float, random: np.random.Generator
) -> np.ndarray:
    """Draw each lock's strands together toward their tips."""
    pull = strength * random.uniform(0.5, 1.4, locks.max() + 1)[locks] * (random.random(len(locks)) > 0.12)
    offsets = group_means(points, locks)[locks] - points
    # A short strand cannot reach far.
    reach = np.minimum(0.5 * arc_lengths(points) / (np.linalg.norm(offsets, axis=2) + 1e-6), 1)
    return points + offsets * (np.minimum(pull, 0.9)[:, None] * shares**0.8 * reach)[..., None]


def _outside(volume: Volume, points: np.ndarray, margin: float) -> np.ndarray:
    """Lift all but the roots clear of the head."""
    row, column, radius = volume.skull.chart.locate(points)
    lifted = volume.skull.chart.place(
        row, column, np.maximum(radius, read(volume.inner, row, column) + margin)
    )
    return np.hstack([points[:, :1], lifted[:, 1:]])


def _lifts(volume: Volume, tail: Tail | None, points: np.ndarray, progress: np.ndarray) -> np.ndarray:
    chart = volume.skull.chart
    row, column, radius = chart.locate(points)
    lifts = (
        chart.rays(row, column)[1] * np.maximum(radius - read(volume.inner, row, column) - 1, 0)[..., None]
    )
    if tail is not None:
        centres = np.broadcast_to(tail.centres, (len(points), *tail.centres.shape))
        off_axis = points - along(centres, progress * (len(tail.centres) - 1))
        lifts = np.where(progress[..., None] > 0, off_axis, lifts)
        lifts *= smoothstep(np.linalg.norm(points - tail.tie, axis=2) / 40)[..., None]  # the band holds it
    lifts[:, 0] = 0
    return lifts
