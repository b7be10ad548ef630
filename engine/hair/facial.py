"""Brows and beard as short strands, rooted on the skin wherever the photos show them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..appearance.regions import Layout
from ..appearance.shots import Shot
from ..geometry.fades import ramp
from ..geometry.mesh import SurfacePoints, triangle_normals, vertex_normals
from ..geometry.transforms import unit
from ..landmarks.names import BROW, sided
from ..landmarks.parts import Part
from ..models.morphable import PARTS, MorphableModel
from .colour import body_colour
from .facial_evidence import Evidence, read_evidence
from .finding import FoundHair

POINTS = 4  # along each strand
_FOLLICLES_PER_MM2 = 0.8  # of which the thickest beard uses all
_BROW_CROWDING = 2.0  # times as many in a brow
_BROW_RADIUS_MM, _BEARD_RADIUS_MM = 0.04, 0.05
_FAINTEST_BROW, _DARKEST_BROW = 0.15, 1.3  # of `Evidence.darkness`
_STUBBLE_ROUGHNESS = (0.005, 0.03)  # beyond the cheeks', from the first hairs to a full growth
_STUBBLE_MM, _THICK_MM, _LONGEST_MM = (1.5, 4.5), 9.0, 70.0
_FEWEST_HAIRS = 200


class Strands(NamedTuple):
    roots: SurfacePoints
    triangles: np.ndarray  # (n,) into the model's
    points: np.ndarray  # (n, POINTS, 3) mm on the head at rest, from the root
    colours: np.ndarray  # (n, 3) linear
    radius: float  # mm


class FacialHair(NamedTuple):
    brows: Strands
    beard: Strands  # none on a shaved face


class _Growth(NamedTuple):
    """For each follicle."""

    chance: np.ndarray  # that it has a hair
    heading: np.ndarray  # (n, 3), on the left half of the head; its part along the skin counts
    length: np.ndarray  # mm
    lift: float  # the tangent of the angle at which hairs leave the skin
    disorder: float
    colours: np.ndarray  # (n, 3)
    radius: float


def facial_hair(model: MorphableModel, shots: Sequence[Shot], found: FoundHair, seed: int = 0) -> FacialHair:
    """`found` is what `find_hair` made of the same shots."""
    random = np.random.default_rng(seed)
    triangles, roots = _follicles(model, random)
    layout = Layout(model, roots.on(model.mean))
    evidence = read_evidence(model, roots, shots, found.views)
    rest = shots[0].vertices if shots[0].rest is None else shots[0].rest
    normals = unit(roots.on(vertex_normals(rest, model.triangles)))

    def grown(growth: _Growth, fewest: int) -> Strands:
        has_hair = random.random(len(roots)) < growth.chance
        rows = np.flatnonzero(has_hair & (has_hair.sum() >= fewest))
        heading = growth.heading[rows] * np.where(layout.places[rows, :1] < 0, (-1, 1, 1), 1)
        points = roots[rows].on(rest)[:, None] + _curves(
            normals[rows], heading, growth.length[rows], growth, random
        )
        colours = growth.colours[rows] * np.exp(random.normal(0, 0.2, (len(rows), 1)))
        return Strands(roots[rows], triangles[rows], points, colours.clip(0, 0.9), growth.radius)

    return FacialHair(
        grown(_brows(model, layout, evidence), 0),
        grown(_beard(model, layout, evidence, found, rest), _FEWEST_HAIRS),
    )


def _follicles(model: MorphableModel, random: np.random.Generator) -> tuple[np.ndarray, SurfacePoints]:
    """Spread evenly over the face and throat, and more closely round the brows."""
    layout = Layout(model, model.mean)
    brows = layout.face() * (np.abs(layout.y - 20) < 22)
    density = np.max([_BROW_CROWDING * (brows > 0.3), layout.beard() > 0.02, 0.1 * layout.face()], 0)
    areas = np.linalg.norm(triangle_normals(model.mean, model.triangles), axis=1) / 2
    counts = areas * (model.triangle_parts == PARTS.index("skin")) * density[model.triangles].max(1)
    triangles = np.searchsorted(np.cumsum(counts), np.arange(0.5, counts.sum(), 1 / _FOLLICLES_PER_MM2))
    return triangles, SurfacePoints(model.triangles[triangles], random.dirichlet(np.ones(3), len(triangles)))


def _brows(model: MorphableModel, layout: Layout, evidence: Evidence) -> _Growth:
    """Hairs stand up at the inner end, and then lie outward, leaning in from both edges."""
    line = Layout(model, model.mean_landmarks(*sided("left", BROW)))
    order = np.argsort(line.x)
    across, height = line.x[order], line.y[order]
    below = np.interp(layout.x, across, height) - layout.y
    along = (layout.x - across[0]) / (across[-1] - across[0])
    zone = ramp(below + 5, 4) * ramp(13 - below, 4) * ramp(layout.y - 10, 4) * ramp(layout.z - 45, 10)
    zone *= ramp(1.12 - along, 0.12) * ramp(along + 0.15, 0.25)
    core = zone > 0.5
    darkest = max(np.quantile(evidence.darkness[core], 0.92), _FAINTEST_BROW)
    share = np.clip(evidence.darkness / darkest, 0, 1)
    chance = zone * ramp(share - 0.52, 0.6) * np.interp(darkest, (_FAINTEST_BROW, _DARKEST_BROW), (0.25, 0.9))
    middle = np.average(below, weights=chance + 1e-9)
    slope = (np.interp(layout.x + 6, across, height) - np.interp(layout.x - 2, across, height)) / 8
    angle = np.arctan(slope) + np.radians(
        np.interp(along, (0, 0.12, 0.3, 1), (65, 35, 5, -8)) + np.clip(below - middle, -4, 4) * 5
    )
    heading = np.column_stack([np.cos(angle), np.sin(angle), -np.cos(angle) * along.clip(0, 1)])
    colour = np.quantile(evidence.darkest[core], 0.06, axis=0)
    length = np.interp(along, (0, 0.3, 1), (3.5, 6, 4))
    return _Growth(
        chance, heading, length, 0.3, 0.14, np.broadcast_to(colour, heading.shape), _BROW_RADIUS_MM
    )


def _beard(
    model: MorphableModel, layout: Layout, evidence: Evidence, found: FoundHair, rest: np.ndarray
) -> _Growth:
    """Stubble is told by being rougher than the cheeks above it, and a thick beard by the network."""
    zone = ramp(layout.beard() - 0.3, 0.5) * (1 - layout.lips())
    cheeks = (layout.upper_face() > 0.7) & (layout.y < -15) & (layout.features() < 0.2)
    rougher = evidence.roughness - np.quantile(evidence.roughness[cheeks], 0.7)
    stubble = np.interp(rougher, _STUBBLE_ROUGHNESS, (0, 1))
    thick = ramp(evidence.thick - 0.5, 0.6)
    # Freckles, pores and wrinkles are rough too.
    likely = ramp(0.7 - np.mean([view.parts.female for view in found.views]), 0.3)
    stubble *= likely * ramp(np.average(stubble, weights=zone * evidence.seen + 1e-9) - 0.06, 0.05)
    hanging = _hanging(model, found, rest) * ramp(-85 - layout.y, 50)
    length = np.interp(stubble, (0, 1), _STUBBLE_MM) * (1 - thick) + (_THICK_MM + hanging) * thick
    over_lip = ramp(layout.y + 72, 10) * ramp(32 - layout.x, 10)
    heading = np.column_stack(
        [0.03 * np.minimum(layout.x, 20) * over_lip, -np.ones_like(zone), 0.2 * ramp(layout.x - 40, 30)]
    )
    rough = (zone > 0.5) & (stubble * zone >= np.quantile((stubble * zone)[zone > 0.5], 0.8))
    single = np.minimum(
        body_colour(evidence.darkest[rough]),
        np.sqrt(body_colour(evidence.darkest[rough]) * found.colour.root),
    )
    colours = single + thick[:, None] * (evidence.colours - single)
    return _Growth(
        zone * np.maximum(0.6 * stubble, thick), heading, length, 0.9, 0.35, colours, _BEARD_RADIUS_MM
    )


def _hanging(model: MorphableModel, found: FoundHair, rest: np.ndarray) -> float:
    """How far a thick beard reaches below the chin, in mm."""
    drops = np.arange(0.0, _LONGEST_MM, 2.0)
    line = model.landmark_points("chin").on(rest) - np.outer(drops, (0, 1, 0))
    shares = []
    for view in found.views:
        spots = view.parts.window.to_picture(view.camera.project(line) / len(view.mask))
        shares.append(view.parts.at(np.column_stack([spots.real, spots.imag]))[:, Part.BEARD])
    return float(np.mean(shares, 0).sum() * drops[1])


def _curves(
    normals: np.ndarray,
    heading: np.ndarray,
    lengths: np.ndarray,
    growth: _Growth,
    random: np.random.Generator,
) -> np.ndarray:
    """(n, POINTS, 3) from the root: each hair rises from the skin, and bends over towards its heading."""
    wanted = (
        unit(heading)[:, None]
        + growth.disorder * random.standard_normal((len(normals), POINTS - 1, 3)).cumsum(1) * 0.6
    )
    inward = np.minimum((wanted * normals[:, None]).sum(2, keepdims=True), 0)
    lifts = growth.lift * np.linspace(1.5, 0.1, POINTS - 1)[:, None]
    steps = unit(wanted + normals[:, None] * (lifts - inward))
    sizes = lengths * random.uniform(0.7, 1.2, len(lengths)) / (POINTS - 1)
    return np.pad(steps.cumsum(1), ((0, 0), (1, 0), (0, 0))) * sizes[:, None, None]
