"""The shape of headwear on the hair's chart: where it covers the head, and how far it stands off.

A photo gives its hem in front and its bulk at the outline. The back is the plainest that fits those.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..geometry.fades import ramp
from ..geometry.filters import distance_to
from ..geometry.transforms import unit
from ..hair.chart import COLUMNS, ROW_MM, blur, degrees_from_front, interpolate
from ..hair.skull import Skull, draped
from ..landmarks.parts import FACE, Part
from .sight import Sight

# Heights are over the eyes of the standard head.
_HEM_DEGREES, _HEM_MM = (0, 45, 75, 95, 120, 150, 180), (50, 42, 27, 20, 6, -12, -18)  # of a usual cap
_CROWN_MM, _BROWS_MM, _CHIN_MM, _SCARF_END_MM = 85.0, 24.0, -118.0, -185.0
_CLOTH_MM, _USUAL_BULK_MM, _MOST_BULK_MM, _MOST_BULK_AT_NECK_MM = 4.5, 14.0, 90.0, 22.0
_ROUNDING_MM = 40.0  # from its hem, cloth swells to its whole bulk over this distance
_DRAPE_MM_A_ROW, _HANG_MM_A_ROW = 2.5, 0.9  # by which cloth falls inward, in front and behind
_ODDS_IF_WORN = 3.0
_LEAST_NODES = 600  # a hair band or a bow is no shell


@dataclass(frozen=True, eq=False)
class Shell:
    """Grids are the chart's."""

    skull: Skull
    cover: np.ndarray  # from 0 to 1; the hem is at a half. A scarf's goes on below `last_row`
    from_hem: np.ndarray  # mm
    radii: np.ndarray
    last_row: int
    is_scarf: bool  # whether it hangs round the face and neck, as a hood does too


def find_shell(skull: Skull, sights: list[Sight]) -> Shell | None:
    """Return the headwear that the photos show, or None if it covers too little."""
    is_scarf = _hangs_beside_face(skull, sights)
    cover = _cover(skull, sights, is_scarf)
    seen = max(sight.share(skull.points[cover > 0.5], Part.HEADWEAR).sum() for sight in sights)
    if seen < _LEAST_NODES:
        return None
    from_hem = ROW_MM * distance_to(np.tile(cover <= 0.5, 3))[:, COLUMNS:-COLUMNS]
    over_ears = skull.bare + (skull.with_ears - skull.bare) * ramp(from_hem - 6, 12)
    lining = blur(draped(over_ears, _DRAPE_MM_A_ROW) if is_scarf else over_ears, 3.0)
    swell = np.sqrt(1 - (1 - np.minimum(from_hem / _ROUNDING_MM, 1)) ** 2)
    bulk = _bulk(skull, sights, lining, cover, is_scarf)
    radii = lining + _CLOTH_MM + (bulk - _CLOTH_MM) * swell
    if is_scarf:  # behind the jaw it hangs from the skull, and does not cling to the neck
        behind = ramp(np.abs(degrees_from_front()) - 75, 60) * swell
        radii = blur(radii + behind * (draped(radii, _HANG_MM_A_ROW) - radii), (2.0, 0.0))
    radii = blur(radii, 1.2)
    radii = np.maximum(radii, blur(np.maximum(radii, over_ears + _CLOTH_MM), 0.7))
    heights = skull.places[..., 1].mean(1)
    return Shell(skull, cover, from_hem, radii, int(np.argmax(heights < _SCARF_END_MM)), is_scarf)


def facing(points: np.ndarray, sight: Sight) -> np.ndarray:
    """Return the cosine at which the camera sees each node of a surface (rows, columns, 3)."""
    normals = unit(np.cross(np.gradient(points, axis=0), np.roll(points, -1, 1) - np.roll(points, 1, 1)))
    return (normals * unit(sight.camera.position - points)).sum(-1)


def _cloth(is_scarf: bool) -> tuple[Part, ...]:
    """Nothing tells where a scarf ends and the clothes begin."""
    return (Part.HEADWEAR, Part.CLOTHES) if is_scarf else (Part.HEADWEAR,)


def _given_worn(share: np.ndarray) -> np.ndarray:
    """Return a pixel's probability of being cloth, once it is known that headwear is worn."""
    return _ODDS_IF_WORN * share / (1 + (_ODDS_IF_WORN - 1) * share)


def _hangs_beside_face(skull: Skull, sights: list[Sight]) -> bool:
    beside, degrees = skull.chart.surface(skull.bare + 12), degrees_from_front()
    low = np.abs(skull.places[..., 1] + 45) < 25
    sides = [beside[low & (np.abs(degrees - side) < 15)] for side in (-85, 85)]
    return max(sight.share(side, Part.HEADWEAR).mean() for sight in sights for side in sides) > 0.5


def _cover(skull: Skull, sights: list[Sight], is_scarf: bool) -> np.ndarray:
    """Return the share of each node that is covered: as seen, or else as such headwear usually is."""
    points, y = skull.chart.surface(blur(skull.bare, 1.5) + _CLOTH_MM), skull.places[..., 1]
    degrees = np.abs(degrees_from_front())
    seen, weight = np.zeros((2, *y.shape))
    for sight in sights:
        own = ramp(facing(points, sight) - 0.3, 0.3) * sight.within(points)
        own = own * (1 - sight.share(points, Part.BACKGROUND, Part.COVER))
        own = own * (1 - (y < _CHIN_MM) * sight.share(points, *FACE, Part.BEARD))  # the chin hides the neck
        seen, weight = seen + own * _given_worn(sight.share(points, *_cloth(is_scarf))), weight + own
    seen, weight = seen / (weight + 1e-6), np.minimum(weight, 1)
    if is_scarf:
        usual = ramp(np.hypot(degrees / 62, (y + 28) / 88) - 1, 0.1)
    else:
        hem = np.interp(degrees, _HEM_DEGREES, _HEM_MM)
        temples = weight * (np.abs(degrees - 50) < 20) * (np.abs(y - hem) < 45)
        lower = 90 * (temples * (seen - (y > hem))).sum() / (temples.sum() + 1)
        usual = ramp(y - hem + np.clip(lower, -12, 10), 8)
        weight = weight * ramp(_CROWN_MM - y, 10)  # whatever is worn on the head covers its top
    eyes = ramp(_BROWS_MM - np.abs(y), 8) * ramp(42 - degrees, 8)
    cover = blur((weight * seen + (1 - weight) * usual) * (1 - eyes), (1.2, 2.0) if is_scarf else (1.5, 3.5))
    # One piece, with one opening.
    covered = _largest(~_largest(cover <= 0.5))
    return np.where(covered == (cover > 0.5), cover, covered)


def _largest(chosen: np.ndarray) -> np.ndarray:
    pieces, count = ndimage.label(chosen)
    return pieces == 1 + np.bincount(pieces.ravel())[1:].argmax() if count else chosen


def _bulk(
    skull: Skull, sights: list[Sight], lining: np.ndarray, cover: np.ndarray, is_scarf: bool
) -> np.ndarray:
    """Return how far each node stands off the lining, from the outline of cloth and hair in the photos."""
    points, outward = skull.chart.surface(lining), skull.chart.node_rays[1]
    steps = np.arange(_CLOTH_MM, _MOST_BULK_MM, 2.0)
    total, weight = np.zeros((2, *lining.shape))
    for sight in sights:
        sideways = np.abs((outward * unit(sight.camera.position - points)).sum(-1)) < 0.12
        nodes = sideways & (cover > 0.5)
        rays = points[nodes, None] + steps[:, None] * outward[nodes, None]
        if not len(rays):
            continue
        last = (
            np.cumprod(sight.share(rays, Part.HAIR, *_cloth(is_scarf)) > 0.5, 1)
            .sum(1)
            .clip(0, len(steps) - 1)
        )
        is_cut = ~sight.within(rays[np.arange(len(rays)), last])
        trust = np.where(is_cut | (last == 0), 0.1, 1.0)
        total[nodes] += trust * np.where(is_cut, np.maximum(steps[last], _USUAL_BULK_MM), steps[last])
        weight[nodes] += trust
    y = skull.places[..., 1]
    most = np.interp(y, (_CHIN_MM, -10), (_MOST_BULK_AT_NECK_MM, _MOST_BULK_MM))  # lower down are shoulders
    measured = np.minimum(np.where(weight > 0, total / (weight + 1e-9), _USUAL_BULK_MM), most)
    bulk = interpolate(measured, 0.3 * np.minimum(weight, 1) + 0.001)
    under_chin = ramp(60 - np.abs(degrees_from_front()), 60) * ramp(-60 - y, 40)
    return np.maximum(bulk * (1 - 0.6 * under_chin), _CLOTH_MM)
