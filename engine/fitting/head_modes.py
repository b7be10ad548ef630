"""The ways in which ears, jaw, neck and skull vary beyond a built-in head's components.

The components were chosen for the face, and tie the rest of the head to it. These modes free it again.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ..geometry.fades import smoothstep
from ..geometry.mesh import vertex_normals
from ..geometry.transforms import unit
from ..models.morphable import MorphableModel
from .head_regions import EAR_CENTRE, EAR_FORWARD, EAR_HALF_HEIGHT, EAR_UP, HeadRegions, Region, head_regions

X, Y, Z = np.eye(3)
_NECK_AXIS_Z = -12.0
_SKULL_CENTRE = np.array([0.0, 50.0, 0.0])
_SWELLING_SPACING_MM, _SWELLING_WIDTH_MM, _SWELLING_MM = 30.0, 20.0, 1.3


class Spread(NamedTuple):
    """Of a mode among people, in the unit of its field."""

    deviation: float
    usual: float = 0.0  # what the average person needs on top of a fit of the face
    uneven: float = 0.0  # the deviation of half the difference between the two sides


SPREADS = {
    "ear_height": Spread(1.8, usual=1.0, uneven=1.2),  # mm
    "ear_depth": Spread(2.0),  # mm forward
    "ear_length": Spread(0.07, uneven=0.015),  # as a share, like the next five
    "ear_width": Spread(0.04),
    "ear_flare": Spread(0.22, usual=0.05, uneven=0.07),
    "ear_top_flare": Spread(0.22, uneven=0.05),
    "ear_lobe_flare": Spread(0.3, uneven=0.07),
    "ear_roundness": Spread(0.2),
    "ear_root": Spread(1.3, usual=2.0),  # mm shorter at each end, so that rim and lobe stand free
    "ear_lean": Spread(0.1),  # radians
    "ear_lobe": Spread(1.8),  # mm longer
    "neck_girth": Spread(0.08),  # as a share, like the next
    "neck_width": Spread(0.04),
    "throat": Spread(4.0),  # mm forward
    "under_chin": Spread(4.0),  # mm lower
    "jaw_line": Spread(1.5, usual=3.0),  # mm of hollow under the jaw and behind its angle
    "face_width": Spread(2.0, uneven=0.5),  # mm on each side, like the next two
    "jaw_width": Spread(2.5, uneven=0.7),
    "skull_width": Spread(2.5),
    "skull_height": Spread(4.5),  # mm
    "skull_back": Spread(5.0, usual=2.5),  # mm
}


class HeadModes(NamedTuple):
    offsets: np.ndarray  # (modes, vertices, 3) mm, one deviation each; those of SPREADS come first
    usual: np.ndarray  # (modes,) deviations
    bends: np.ndarray  # (2, vertices, 3): the foot of the neck 1 mm to the side and forward, as a pose


@lru_cache(maxsize=2)
def head_modes(model: MorphableModel) -> HeadModes:
    free = np.flatnonzero(head_regions(model).free)  # the other vertices never move
    regions = HeadRegions(*(values[free] for values in head_regions(model)))
    side = np.sign(model.mean[free, :1].round(2))
    folded = model.mean[free] * np.hstack([side, np.ones((len(side), 2))])  # all is drawn on the left half
    fields = _ear_fields(folded, regions) | _broad_fields(folded, regions)
    even = [fields[name] * spread.deviation for name, spread in SPREADS.items()]
    odd = [fields[name] * spread.uneven * side for name, spread in SPREADS.items() if spread.uneven]
    normals = vertex_normals(model.mean, model.part_triangles("skin"))[free]
    moves = np.array([*even, *odd, *_swellings(model.mean[free], normals, folded, regions)], np.float32)
    offsets, bends = (np.zeros((count, *model.mean.shape), np.float32) for count in (len(moves), 2))
    offsets[:, free] = moves * (regions.free[:, None] * np.hstack([side, np.ones((len(side), 2))]))
    bends[:, free] = (
        np.array([X, Z])[:, None] * (regions.free * np.maximum(regions.below_jaw, 0) / 70)[:, None]
    )
    usual = np.zeros(len(offsets))
    usual[: len(SPREADS)] = [spread.usual / spread.deviation for spread in SPREADS.values()]
    return HeadModes(offsets, usual, bends)


def _ear_fields(points: np.ndarray, regions: HeadRegions) -> dict[str, np.ndarray]:
    """The skin around an ear slides with it."""
    arms = points - EAR_CENTRE
    up, forward, out = (arms @ EAR_UP)[:, None], (arms @ EAR_FORWARD)[:, None], regions.standing_out[:, None]
    near = (smoothstep((3.4 - regions.from_ear) / 2.2) * smoothstep((points[:, 0] - 30) / 25))[:, None]
    close = near * smoothstep((2.2 - regions.from_ear) / 1.1)[:, None]
    return {
        "ear_height": near * (Y + 0.1 * X),  # the skull widens upward
        "ear_depth": near * Z,
        "ear_length": close * up * EAR_UP,
        "ear_width": close * (forward - 10) * EAR_FORWARD,  # from its root, in front
        "ear_flare": out * X,
        "ear_top_flare": out * up / 25 * X,
        "ear_lobe_flare": out * smoothstep(-up / 22) * X,
        "ear_roundness": out * (np.abs(up) / EAR_HALF_HEIGHT) ** 3 * -X,  # the rim's ends lean in
        "ear_root": close * _bell(out, 0, 7) * np.clip(up / EAR_HALF_HEIGHT, -1, 1) * -EAR_UP,
        "ear_lean": close * (forward * EAR_UP - up * EAR_FORWARD),
        "ear_lobe": close * smoothstep((-up - 10) / 18) * -EAR_UP,
    }


def _broad_fields(points: np.ndarray, regions: HeadRegions) -> dict[str, np.ndarray]:
    x, y, z = points.T[:, :, None]
    neck = smoothstep((regions.below_jaw[:, None] + 8) / 36)
    from_axis = (points - _NECK_AXIS_Z * Z) * (1, 0, 1)
    middle = np.exp(-((x / 42) ** 2))
    beside = np.minimum(x / 65, 1) * X
    behind = np.maximum(-z - 15, 0) / 80
    return {
        "neck_girth": neck * from_axis,
        "neck_width": neck * x * X,
        "throat": neck * middle * smoothstep((z + 10) / 40) * Z,
        "under_chin": middle * _bell(z, 48, 24) * smoothstep((-y - 55) / 25) * (0.4 * Z - Y),
        "jaw_line": beside * _bell(regions.below_jaw[:, None], 16, 13) * _bell(z, 15, 42) * -1.3,
        "face_width": beside * _bell(y, -5, 45) * _bell(z, 15, 70),
        "jaw_width": beside * _bell(y, -52, 26) * _bell(z, 35, 45),
        "skull_width": beside * smoothstep(y / 60),
        "skull_height": np.maximum(y - _SKULL_CENTRE[1], 0) / 90 * Y,
        "skull_back": behind * smoothstep((y + 50) / 70) * -Z,
    }


def _swellings(mean: np.ndarray, normals: np.ndarray, points: np.ndarray, regions: HeadRegions) -> np.ndarray:
    """(n, vertices, 3): smooth bumps all over the free skin, for what the named modes leave out."""
    skin = np.flatnonzero((regions.free > 0.3) & (regions.labels != Region.EAR) & (mean[:, 0] > -0.01))
    centres, distances = [], np.full(len(skin), np.inf)
    while distances.max() > _SWELLING_SPACING_MM:
        centres.append(skin[distances.argmax()])
        distances = np.minimum(distances, np.linalg.norm(points[skin] - points[centres[-1]], axis=1))
    bumps = _bell(cdist(points[centres], points), 0, 2**0.5 * _SWELLING_WIDTH_MM)
    # One direction for each, so that an ear is carried along whole. The midline may not part.
    directions = unit(bumps[:, skin] @ normals[skin])[:, None]
    parting = np.column_stack([smoothstep(points[:, 0] / 25), np.ones((len(points), 2))])
    return _SWELLING_MM * bumps[:, :, None] * directions * parting


def _bell(values: np.ndarray, centre: float, width: float) -> np.ndarray:
    return np.exp(-(((values - centre) / width) ** 2))
