"""Which way the hair runs: a plain way of combing it, turned to agree with the strands in the photos."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..geometry.fades import ramp
from ..geometry.transforms import unit
from .chart import SHAPE, blur, dilate, gradient, interpolate, nearest_nodes, read
from .sighting import Sighting
from .volume import Volume

STEP_MM = 4.0
_WHORL = np.array([8.0, 92.0, -58.0])  # on the standard head
_DOWN, _BACK = np.array([0.0, -1, 0]), np.array([0.0, 0, -1])
_PARTINGS_MM = (-36.0, -20.0, 0.0, 20.0, 36.0)
_EDGE = 0.45  # the cover at which a strand ends


@dataclass(frozen=True, eq=False)
class Combing:
    volume: Volume
    parting: float | None = None  # its x on the standard head
    swept: bool = False  # back from the forehead. With neither, hair runs forward from the crown
    tie: np.ndarray | None = None  # (3,): the point that it is gathered at
    turns: np.ndarray = field(default_factory=lambda: np.zeros(SHAPE))  # radians, about the outward ray

    def directions(self, points: np.ndarray, outward: np.ndarray, turns: np.ndarray) -> np.ndarray:
        """Unit vectors (..., 3) across the rays `outward` at these points."""
        along = self._plain(points, outward)
        return along * np.cos(turns)[..., None] + np.cross(outward, along) * np.sin(turns)[..., None]

    def from_source(self, points: np.ndarray) -> np.ndarray:
        """How far points (n, 3) of the scalp are from the parting or the crown, where the hair opens."""
        x, y, z = self.volume.skull.standard(points).T
        if self.parting is not None:
            behind = np.minimum(z - (0 if self.tie is not None else _WHORL[2]), 0)
            return np.hypot(x - self._parting_at(z), behind) + np.maximum(50 - y, 0)
        if self.swept or self.tie is not None:
            return np.full(len(points), np.inf)
        return 0.5 * np.hypot(x - _WHORL[0], z - _WHORL[2]) + np.maximum(60 - y, 0)

    def _parting_at(self, z: np.ndarray) -> np.ndarray:
        """It leans toward the crown, and is not ruled straight."""
        return (self.parting or 0.0) * (0.7 + 0.3 * ramp(z, 120)) + 1.2 * np.sin(z / 3.1) + np.sin(z / 7.3)

    @cached_property
    def _toward_tie(self) -> np.ndarray:
        """The way that heat would leave the scalp through the tie, which leads round the ears."""
        assert self.tie is not None
        volume, sink = self.volume, np.zeros(SHAPE)
        sink.ravel()[nearest_nodes(*volume.skull.chart.locate(self.tie[None])[:2])] = 1
        sink, conductance = (
            dilate(sink, 1),
            np.maximum(volume.cover, blur(sink, 3) * 20).clip(0, 1) ** 2 + 1e-3,
        )
        return unit(gradient(interpolate(sink, 10 * sink + 1e-4 * conductance, conductance=conductance)))

    def _plain(self, points: np.ndarray, outward: np.ndarray) -> np.ndarray:
        def across(vectors: np.ndarray) -> np.ndarray:
            return vectors - outward * (vectors * outward).sum(-1, keepdims=True)

        volume = self.volume
        places = volume.skull.standard(points)
        x, y, z = (places[..., axis, None] for axis in range(3))
        brow = ramp(z - 25, 70) * ramp(y - 25, 40)  # the front of the top
        back = unit(across(_BACK - 1.5 * _DOWN * brow))
        aside = np.zeros_like(back)
        if self.parting is not None:
            line = self._parting_at(z)
            behind = np.minimum(z - _WHORL[2] - 15, 0)  # where the parting has ended
            aside = np.concatenate(
                [x - line, np.minimum(y - 105, 0) * ramp(-behind - 15, 30) * 2, behind], -1
            )
            aside = unit(across(unit(aside) + _DOWN * ramp(np.abs(x - line) - 70, 80)))
        if self.tie is not None:
            gathered = unit(read(self._toward_tie, *volume.skull.chart.locate(points)[:2]))
            return unit(across(gathered + brow * (0.8 * back + 2 * aside * ramp(y - 55, 40))))
        if self.parting is not None:
            along = aside + 0.45 * brow * (1 - 2.6 * volume.fringe) * back
        elif self.swept:
            along = unit(back + across(np.concatenate([x / 130, 0 * y, 0 * z], -1)))
            along = along + 1.5 * ramp(-z - 45, 60) * unit(across(_DOWN))
        else:
            along = unit(across(places - _WHORL))
        temple = ramp(np.abs(x) - 55, 30) * ramp(y + 15, 30) * ramp(75 - y, 50) * ramp(z + 25, 40)
        falling = ramp(55 - y, 70) * (0.8 + 3 * ramp(-y - 10, 60) + 2 * ramp(-z - 50, 40))
        along = along + across(_BACK) * 0.5 * ramp(-z - 10, 40) * ramp(60 - y, 50) * ramp(y + 70, 50)
        tucked = temple * volume.bare_ears * (2.6 if volume.is_long else 1.1)
        return unit(unit(along) + across(_DOWN * falling + _BACK * tucked))


def match_combing(
    volume: Volume,
    sightings: Sequence[Sighting],
    parting: float | None,
    tie: np.ndarray | None,
    curl: float = 0.0,
) -> Combing:
    """The plain combing that agrees best with the photos, and then the smooth turn that mends the rest."""
    outward = volume.skull.chart.node_rays[1]
    points = volume.skull.chart.surface(volume.inner + 0.8 * volume.thickness)
    lifted = [_lifted_flow(sighting, points, outward) for sighting in sightings]

    def misses(combing: Combing) -> np.ndarray:
        """Σ weight · exp(2i · angle from the combing to the photo's strands), which ignores their sign."""
        along = combing.directions(points, outward, np.zeros(SHAPE))
        beside = np.cross(outward, along)
        parts = (w * ((seen * along).sum(-1) + 1j * (seen * beside).sum(-1)) ** 2 for seen, w in lifted)
        return sum(parts, np.zeros(SHAPE, complex)) * volume.cover

    top = ramp(volume.skull.places[..., 1] - 45, 30) * np.sqrt(1 - outward[..., 1] ** 2)
    total = sum((weight * top * volume.cover).sum() for _, weight in lifted) + 1e-9
    best = max(
        _candidates(volume, parting, tie, curl),
        key=lambda one: (misses(one[0]).real * top).sum() / total + one[1],
    )[0]
    miss = misses(best)
    miss = blur(miss.real, 0.8) + 1j * blur(miss.imag, 0.8)
    turns = np.angle(miss) / 2
    # Strands across the combing could turn it either way, so they count for little.
    weights = np.abs(miss) * np.cos(turns) ** 2
    slack = 0.03 if tie is None else 0.15
    turns = interpolate(turns * weights / (weights + slack), weights + slack)
    # Hanging hair falls; turned as one side of it is seen, it would open gaps on the other.
    return replace(
        best, turns=turns * (1 - 0.75 * ramp(10 - volume.skull.places[..., 1], 80) * volume.length)
    )


def _candidates(
    volume: Volume, parting: float | None, tie: np.ndarray | None, curl: float
) -> list[tuple[Combing, float]]:
    """Each with a head start, by how usual it is for such hair."""
    if tie is not None:
        return [(Combing(volume, parting, tie=tie), 0.0)]
    long, bare_brow = volume.is_long, volume.fringe < 0.3
    if not long and (curl > 0.7 or volume.fullness < 0.4):
        return [(Combing(volume), 0.0)]
    if parting is not None and long:
        return [(Combing(volume, parting), 0.0)]
    found = [(Combing(volume, x), 0.0 if long else -0.15) for x in _PARTINGS_MM]
    if parting is not None:
        found.append((Combing(volume, parting), 0.05))
    if not (long and bare_brow):
        found.append((Combing(volume), 0.0))
    if bare_brow:
        found.append((Combing(volume, swept=True), -0.05))
    return found


def _lifted_flow(
    sighting: Sighting, points: np.ndarray, outward: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The directions on the hair's surface that the photo's strands show, and their weights."""
    view, camera, flat = sighting.view, sighting.camera, points.reshape(-1, 3)
    found = sighting.pixels(np.dstack([view.strands.real, view.strands.imag]), flat) @ np.array([1, 1j])
    angle = np.angle(found) / 2
    in_picture = np.column_stack([np.cos(angle), -np.sin(angle), 0 * angle]) @ camera.rotation
    plane = np.cross(in_picture, camera.position - flat).reshape(points.shape)
    weights = np.abs(found).reshape(SHAPE) * ramp(sighting.facing - 0.3, 0.5) * sighting.at(points).hair
    return unit(np.cross(plane, outward)), weights


def trace(
    combing: Combing, roots: np.ndarray, turns: np.ndarray, longest: float, slides: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Follow the combing from roots (n, 3), each off it by its `turns`, to the hair's edge or its tie.

    With `slides`, a strand that meets the edge at a slant runs along it, as long hair does round a face.
    Returns points (n, steps, 3) on the hair's inner surface, STEP_MM apart, and each path's length.
    """
    volume, chart = combing.volume, combing.volume.skull.chart
    fields = np.dstack(
        [volume.inner, volume.cover, combing.turns, 5 * gradient(blur(volume.cover, 1.0))]
    ).astype(np.float32)
    paths = np.repeat(roots[:, None], int(longest / STEP_MM) + 2, 1).astype(np.float32)
    lengths, active, points = np.zeros(len(roots)), np.arange(len(roots)), roots
    heading, before, last = np.zeros_like(roots), np.zeros(len(roots)), np.zeros(len(roots), int)
    for step in range(1, paths.shape[1]):
        row, column, _ = chart.locate(points)
        here, (starts, outward) = read(fields, row, column), chart.rays(row, column)
        points, cover, inward = starts + outward * here[:, :1], here[:, 1], here[:, 3:]
        going = (cover > _EDGE) | (cover >= before) & (step < 4)
        if combing.tie is not None:
            to_tie = combing.tie - points
            going = np.linalg.norm(to_tie - outward * (to_tie * outward).sum(1)[:, None], axis=1) > 9
            going |= np.linalg.norm(to_tie, axis=1) > 60
        hanging = 1 - 0.8 * ramp(chart.centre[1] - 40 - points[:, 1], 80)
        turn = here[:, 2] + turns[active] * hanging
        if combing.tie is not None:
            turn *= ramp(np.linalg.norm(to_tie, axis=1) - 60, 80)
        along = combing.directions(points, outward, turn)
        if slides:
            leaving = np.minimum((along * unit(inward)).sum(1), 0)
            glancing = 1.0 if combing.tie is not None else ramp(leaving + 0.8, 0.2)
            near = (
                ramp((0.85 if combing.tie is None else 0.7) - cover, 0.4)
                * glancing
                * (np.linalg.norm(inward, axis=1) > 0.01)
            )
            along = unit(along - unit(inward) * (1.15 * leaving * near)[:, None])
        heading = unit(along + 0.6 * heading)
        paths[active, step - 1], last[active] = points, step - 1
        active, points, heading, before = active[going], points[going], heading[going], cover[going]
        if not len(active):
            break
        lengths[active] = (step - (step == paths.shape[1] - 1)) * STEP_MM
        points = points + STEP_MM * heading
    held = np.minimum(np.arange(last.max() + 2), last[:, None])
    return paths[np.arange(len(roots))[:, None], held], lengths
