"""Lengths and angles of a face, taken between named points of its surface."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ..geometry.mesh import SurfacePoints
from ..models.morphable import MorphableModel
from .projection import per_model

X, Y, Z = range(3)
Points = Mapping[str, np.ndarray]


class _Derived(NamedTuple):
    """A place without a landmark: the skin vertex nearest to a blend of landmarks, plus a shift."""

    blend: dict[str, float]
    shift: tuple[float, float, float]  # outward, up and forward, in distances between the outer eye corners


_DERIVED = {
    "cheekbone": _Derived({"eye_outer": 0.6, "jaw_3": 0.2, "nostril_outer": 0.2}, shift=(0.12, -0.05, 0.1)),
    "cheek": _Derived({"mouth_corner": 0.55, "jaw_3": 0.45}, shift=(0.1, 0.0, 0.07)),
    "temple": _Derived({"brow_outer": 1.0}, shift=(0.08, 0.3, -0.17)),
    "forehead": _Derived({"brow_inner": 1.0}, shift=(0.0, 0.5, -0.05)),
    "neck": _Derived({"jaw_4": 1.0}, shift=(-0.05, -0.45, -0.45)),
    "crown": _Derived({"nose_root": 1.0}, shift=(0.1, 1.25, -0.95)),
}
_RIDGE_NORMAL = (0, 0.57, 0.82)  # the average nose's ridge leans 35° from upright


class Side:
    """The points of one side, mirrored to the left, so that one formula serves both."""

    def __init__(self, points: Points, side: str) -> None:
        self._points, self._side = points, side

    def __getitem__(self, stem: str) -> np.ndarray:
        """(3, ...) coordinates in mm of the point named `stem`, or `stem` and the side."""
        point = self._points[stem if stem in self._points else f"{stem}_{self._side}"]
        return np.moveaxis(point * (-1 if self._side == "right" else 1, 1, 1), -1, 0)

    def rise(self, axis: int, start: str, end: str) -> np.ndarray:
        """Signed millimetres from `start` to `end` along one axis."""
        return self[end][axis] - self[start][axis]

    def length(self, start: str, end: str) -> np.ndarray:
        return np.linalg.norm(self[end] - self[start], axis=0)

    def angle(self, towards: int, along: int, start: str, end: str) -> np.ndarray:
        """Degrees by which the line leans from one axis towards another."""
        return np.degrees(np.arctan2(self.rise(towards, start, end), np.abs(self.rise(along, start, end))))

    def bulge(self, stem: str, *rim: str, facing: tuple[float, float, float]) -> np.ndarray:
        """How far a point stands out from the centroid of the `rim` points, in mm along `facing`."""
        return np.tensordot(facing, self[stem] - np.mean([self[name] for name in rim], 0), 1)


def _width(stem: str) -> Callable[[Side], np.ndarray]:
    return lambda p: 2 * p[stem][X]


def _hook(p: Side) -> np.ndarray:
    ridge = ("nose_bridge_upper", "nose_bridge_lower")
    return np.mean([p.bulge(stem, "nose_root", "nose_tip", facing=_RIDGE_NORMAL) for stem in ridge], 0)


def _eye_opening(p: Side) -> np.ndarray:
    gaps = [p.rise(Y, f"lid_lower_{end}", f"lid_upper_{end}") for end in ("inner", "outer")]
    return np.mean(gaps, 0)


_FORMULAS: dict[str, Callable[[Side], np.ndarray]] = {  # a measure is the mean over the two sides
    "face_width": _width("jaw_2"),
    "face_length": lambda p: p.rise(Y, "chin", "nose_root"),
    "cheekbones": lambda p: p.bulge("cheekbone", "eye_outer", "jaw_2", "nostril_outer", facing=(0.7, 0, 0.7)),
    "cheek_fullness": lambda p: p.bulge("cheek", "mouth_corner", "jaw_3", facing=(0.85, -0.2, 0.5)),
    "neck_width": _width("neck"),
    "forehead_width": _width("temple"),
    "forehead_height": lambda p: p.rise(Y, "nose_root", "crown"),
    "forehead_slope": lambda p: -p.angle(Z, Y, "brow_inner", "forehead"),
    "brow_height": lambda p: p.bulge("brow_middle", "eye_inner", "eye_outer", facing=(0, 1, 0)),
    "brow_tilt": lambda p: p.angle(Y, X, "brow_inner", "brow_outer"),
    "eye_size": lambda p: p.length("eye_inner", "eye_outer"),
    "eye_opening": _eye_opening,
    "eye_spacing": lambda p: p["eye_inner"][X] + p["eye_outer"][X],
    "eye_tilt": lambda p: p.angle(Y, X, "eye_inner", "eye_outer"),
    "eye_depth": lambda p: p.bulge("brow_inner_mid", "eye_inner", "eye_outer", facing=(0, 0, 1)),
    "nose_width": _width("nose_wing"),
    "nose_length": lambda p: p.rise(Y, "nose_base", "nose_root"),
    "nose_hook": _hook,
    "nose_projection": lambda p: p.rise(Z, "nostril_outer", "nose_tip"),
    "nose_tilt": lambda p: p.rise(Y, "nostril_outer", "nose_tip"),
    "nose_bridge": lambda p: p.rise(Z, "eye_inner", "nose_root"),
    "mouth_width": _width("mouth_corner"),
    "lip_fullness": lambda p: p.rise(Y, "lip_lower_mid", "lip_upper_peak"),
    "mouth_height": lambda p: p.rise(Y, "chin", "lip_upper_inner") - p.rise(Y, "chin", "nose_base") * 2 / 3,
    "mouth_projection": lambda p: (
        (p.rise(Z, "nostril_outer", "lip_upper") + p.rise(Z, "chin", "lip_lower")) / 2
    ),
    "mouth_corners": lambda p: p.rise(Y, "lip_upper_inner", "mouth_corner"),
    "jaw_width": _width("jaw_5"),
    "jaw_slope": lambda p: p.rise(Y, "chin", "jaw_5"),
    "chin_width": _width("jaw_8"),
    "chin_projection": lambda p: p.bulge("chin", "eye_inner", "eye_outer", facing=(0, 0, 1)),
    "ear_size": lambda p: p.length("ear_lobe", "ear_top"),
    "ear_flare": lambda p: p.rise(X, "ear_front", "ear_top"),
}
# The first measure's slider scales the second in proportion. The second's own slider moves it alone.
CARRIES = {"face_width": "jaw_width", "face_length": "nose_length", "eye_size": "eye_opening"}


class Ruler(NamedTuple):
    """The measures that a model has the landmarks for, and the surface points they are taken between."""

    names: tuple[str, ...]
    point_names: tuple[str, ...]
    points: SurfacePoints

    def read(self, vertices: np.ndarray) -> np.ndarray:
        """The values (..., measures), each in its unit, of faces (..., vertices, 3) in mm."""
        return self.read_points(self.points.on(vertices))

    def read_points(self, positions: np.ndarray) -> np.ndarray:
        """The same from the positions (..., points, 3) of `points` alone."""
        points = dict(zip(self.point_names, np.moveaxis(positions.astype(float), -2, 0), strict=True))
        sides = [Side(points, side) for side in ("left", "right")]
        values = [np.mean([_FORMULAS[name](side) for side in sides], 0) for name in self.names]
        return np.moveaxis(np.reshape(values, (len(values), *positions.shape[:-2])), 0, -1)


@per_model
def ruler(model: MorphableModel) -> Ruler:
    """Find the measuring points on a model's mean face."""
    points = dict(zip(model.landmark_names, model.landmarks.on(model.mean), strict=True))
    derived = _derived_vertices(model, points)
    extra = SurfacePoints.at_vertices(np.array(list(derived.values()), int))
    points |= dict(zip(derived, extra.on(model.mean), strict=True))
    return Ruler(
        tuple(name for name, formula in _FORMULAS.items() if _can_take(formula, points)),
        tuple(points),
        model.landmarks.joined(extra),
    )


def _can_take(formula: Callable[[Side], np.ndarray], points: Points) -> bool:
    try:
        for side in ("left", "right"):
            formula(Side(points, side))
    except KeyError:
        return False
    return True


def _derived_vertices(model: MorphableModel, points: Points) -> dict[str, int]:
    skin = np.flatnonzero(model.part_mask("skin"))
    found = {}
    for side, sign in (("left", 1), ("right", -1)):
        p = Side(points, side)
        for stem, (blend, shift) in _DERIVED.items():
            try:
                place = sum(share * p[name] for name, share in blend.items())
                place = (place + 2 * p["eye_outer"][X] * np.array(shift)) * (sign, 1, 1)
            except KeyError:
                continue
            distances = np.linalg.norm(model.mean[skin] - place, axis=1)
            # A model of the face alone has no neck or crown.
            if distances.min() < 0.5 * p["eye_outer"][X]:
                found[f"{stem}_{side}"] = int(skin[distances.argmin()])
    return found
