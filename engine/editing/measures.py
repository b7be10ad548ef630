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


class Measure(NamedTuple):
    group: str
    label: str
    unit: str
    description: str
    formula: Callable[[Side], np.ndarray]  # the measure is its mean over the two sides


def _width(stem: str) -> Callable[[Side], np.ndarray]:
    return lambda p: 2 * p[stem][X]


def _hook(p: Side) -> np.ndarray:
    ridge = ("nose_bridge_upper", "nose_bridge_lower")
    return np.mean([p.bulge(stem, "nose_root", "nose_tip", facing=_RIDGE_NORMAL) for stem in ridge], 0)


def _eye_opening(p: Side) -> np.ndarray:
    gaps = [p.rise(Y, f"lid_lower_{end}", f"lid_upper_{end}") for end in ("inner", "outer")]
    return np.mean(gaps, 0)


# fmt: off
MEASURES = {
    "face_width": Measure(
        "Face", "Width", "mm", "Width of the face in front of the ears", _width("jaw_2")),
    "face_length": Measure(
        "Face", "Length", "mm", "From the root of the nose to the bottom of the chin",
        lambda p: p.rise(Y, "chin", "nose_root")),
    "cheekbones": Measure(
        "Face", "Cheekbone", "mm", "How far the cheekbones stand out",
        lambda p: p.bulge("cheekbone", "eye_outer", "jaw_2", "nostril_outer", facing=(0.7, 0, 0.7))),
    "cheek_fullness": Measure(
        "Face", "Cheeks", "mm", "Hollow to full cheeks",
        lambda p: p.bulge("cheek", "mouth_corner", "jaw_3", facing=(0.85, -0.2, 0.5))),
    "neck_width": Measure(
        "Face", "Neck", "mm", "Width of the neck", _width("neck")),
    "forehead_width": Measure(
        "Forehead", "Width", "mm", "Width of the forehead at the temples", _width("temple")),
    "forehead_height": Measure(
        "Forehead", "Height", "mm", "From the root of the nose to the top of the head",
        lambda p: p.rise(Y, "nose_root", "crown")),
    "forehead_slope": Measure(
        "Forehead", "Slope", "°", "Upright to receding forehead",
        lambda p: -p.angle(Z, Y, "brow_inner", "forehead")),
    "brow_height": Measure(
        "Forehead", "Brows", "mm", "Height of the eyebrows above the corners of the eyes",
        lambda p: p.bulge("brow_middle", "eye_inner", "eye_outer", facing=(0, 1, 0))),
    "brow_tilt": Measure(
        "Forehead", "Brow Tilt", "°", "Outer ends of the eyebrows down or up",
        lambda p: p.angle(Y, X, "brow_inner", "brow_outer")),
    "eye_size": Measure(
        "Eyes", "Size", "mm", "Each eye from corner to corner",
        lambda p: p.length("eye_inner", "eye_outer")),
    "eye_opening": Measure(
        "Eyes", "Opening", "mm", "Narrow to round eyes: the height between the lids", _eye_opening),
    "eye_spacing": Measure(
        "Eyes", "Spacing", "mm", "Between the middles of the eyes",
        lambda p: p["eye_inner"][X] + p["eye_outer"][X]),
    "eye_tilt": Measure(
        "Eyes", "Tilt", "°", "Outer corners of the eyes down or up",
        lambda p: p.angle(Y, X, "eye_inner", "eye_outer")),
    "eye_depth": Measure(
        "Eyes", "Depth", "mm", "How deep the eyes lie under the brow",
        lambda p: p.bulge("brow_inner_mid", "eye_inner", "eye_outer", facing=(0, 0, 1))),
    "nose_width": Measure(
        "Nose", "Width", "mm", "Across the wings of the nose", _width("nose_wing")),
    "nose_length": Measure(
        "Nose", "Length", "mm", "From the root of the nose to its base",
        lambda p: p.rise(Y, "nose_base", "nose_root")),
    "nose_hook": Measure(
        "Nose", "Hook", "mm", "Scooped to hooked: how far the ridge rises above a straight line", _hook),
    "nose_projection": Measure(
        "Nose", "Depth", "mm", "How far the tip stands in front of the nostrils",
        lambda p: p.rise(Z, "nostril_outer", "nose_tip")),
    "nose_tilt": Measure(
        "Nose", "Tip Tilt", "mm", "Drooping to upturned tip: its height above the nostrils",
        lambda p: p.rise(Y, "nostril_outer", "nose_tip")),
    "nose_bridge": Measure(
        "Nose", "Bridge", "mm", "Flat to high bridge, from the inner corners of the eyes",
        lambda p: p.rise(Z, "eye_inner", "nose_root")),
    "mouth_width": Measure(
        "Mouth", "Width", "mm", "From corner to corner", _width("mouth_corner")),
    "lip_fullness": Measure(
        "Mouth", "Lips", "mm", "Height of both lips together",
        lambda p: p.rise(Y, "lip_lower_mid", "lip_upper_peak")),
    "mouth_height": Measure(
        "Mouth", "Height", "mm", "How far the mouth sits above two thirds of the way from chin to nose",
        lambda p: p.rise(Y, "chin", "lip_upper_inner") - p.rise(Y, "chin", "nose_base") * 2 / 3),
    "mouth_projection": Measure(
        "Mouth", "Depth", "mm", "How far the lips stand in front of the nostrils and chin",
        lambda p: (p.rise(Z, "nostril_outer", "lip_upper") + p.rise(Z, "chin", "lip_lower")) / 2),
    "mouth_corners": Measure(
        "Mouth", "Corners", "mm", "Corners of the resting mouth down or up",
        lambda p: p.rise(Y, "lip_upper_inner", "mouth_corner")),
    "jaw_width": Measure(
        "Jaw and Chin", "Jaw", "mm", "Across the corners of the jaw", _width("jaw_5")),
    "jaw_slope": Measure(
        "Jaw and Chin", "Jaw Slope", "mm", "Square to steep jaw line: its corners' height above the chin",
        lambda p: p.rise(Y, "chin", "jaw_5")),
    "chin_width": Measure(
        "Jaw and Chin", "Chin", "mm", "Pointed to broad chin", _width("jaw_8")),
    "chin_projection": Measure(
        "Jaw and Chin", "Chin Jut", "mm", "Receding to jutting chin, from the corners of the eyes",
        lambda p: p.bulge("chin", "eye_inner", "eye_outer", facing=(0, 0, 1))),
    "ear_size": Measure(
        "Ears", "Size", "mm", "From the top of the ear to the lobe",
        lambda p: p.length("ear_lobe", "ear_top")),
    "ear_flare": Measure(
        "Ears", "Flare", "mm", "How far the ears stick out",
        lambda p: p.rise(X, "ear_front", "ear_top")),
}
# fmt: on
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
        values = [np.mean([MEASURES[name].formula(side) for side in sides], 0) for name in self.names]
        return np.moveaxis(np.reshape(values, (len(values), *positions.shape[:-2])), 0, -1)


@per_model
def ruler(model: MorphableModel) -> Ruler:
    """Find the measuring points on a model's mean face."""
    points = dict(zip(model.landmark_names, model.landmarks.on(model.mean), strict=True))
    derived = _derived_vertices(model, points)
    extra = SurfacePoints.at_vertices(np.array(list(derived.values()), int))
    points |= dict(zip(derived, extra.on(model.mean), strict=True))
    return Ruler(
        tuple(name for name, measure in MEASURES.items() if _can_take(measure, points)),
        tuple(points),
        model.landmarks.joined(extra),
    )


def _can_take(measure: Measure, points: Points) -> bool:
    try:
        for side in ("left", "right"):
            measure.formula(Side(points, side))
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
