"""What the photos show of hair at points on the face."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..appearance.shots import Crop, Shot
from ..appearance.visibility import DepthMap
from ..geometry.fades import ramp
from ..geometry.filters import box, eroded
from ..geometry.mesh import SurfacePoints, vertex_normals
from ..geometry.sampling import bilinear
from ..geometry.transforms import unit
from ..landmarks.parts import FACE, Part
from ..models.morphable import MorphableModel
from ..opencv import cv2
from .finding import HairView

_PIXELS_PER_MM = 2.0
_BLACK_LEVEL = 0.012
_WIDEST_BROW_MM, _GRAIN_MM = 19.0, 4.0
_MIRRORED = 0.02  # what the other side of the face is worth, beside a sight of the point itself
_SEEN, _CLEARANCE_MM = 0.015, 5.0


class Evidence(NamedTuple):
    """For each point."""

    darkness: np.ndarray  # in log brightness, below that of the skin above and beneath
    roughness: np.ndarray  # of log brightness, in its smoothest direction, so that creases have none
    thick: np.ndarray  # the network's probability of a thick beard
    colours: np.ndarray  # (n, 3) linear
    darkest: np.ndarray  # (n, 3): the same within a millimetre, which is nearer to that of a single hair
    seen: np.ndarray  # whether it or its mirror image was; the rest have the values of the nearest that was


def read_evidence(
    model: MorphableModel, points: SurfacePoints, shots: Sequence[Shot], views: Sequence[HairView]
) -> Evidence:
    both = points.joined(SurfacePoints(model.twins[points.corners], points.weights))
    sums = sum(_weighted_sight(model, both, shot, view) for shot, view in zip(shots, views, strict=True))
    own, mirrored = np.split(np.asarray(sums), 2)
    sums = own + _MIRRORED * mirrored
    values, seen = sums[:, 1:] / (sums[:, :1] + 1e-9), np.maximum(own[:, 0], mirrored[:, 0]) > _SEEN
    if seen.any() and not seen.all():
        places = points.on(model.mean)
        values[~seen] = values[seen][cKDTree(places[seen]).query(places[~seen], 12)[1] % seen.sum()].mean(1)
    return Evidence(values[:, 0], values[:, 1], values[:, 2], values[:, 3:6], values[:, 6:], seen)


def _weighted_sight(model: MorphableModel, points: SurfacePoints, shot: Shot, view: HairView) -> np.ndarray:
    """(n, 10): how well the photo shows each point, and that weight times each field of `Evidence`."""
    camera, positions = shot.camera, points.on(shot.vertices)
    normals = unit(points.on(vertex_normals(shot.vertices, model.triangles)))
    pixels = camera.project(positions)
    facing = (unit(camera.position - positions) * normals).sum(1)
    parts = view.parts.at(pixels)
    # An outline is rough too, so the skin must go on for a little past the point.
    beyond = view.parts.at(camera.project(positions + _CLEARANCE_MM * normals))
    skin = np.minimum(*(shares[:, [*FACE, Part.NECK, Part.BEARD]].sum(1) for shares in (parts, beyond)))
    bare = ramp(skin - 0.75, 0.3) * shot.usable(pixels)
    visible = DepthMap(shot.vertices, model.part_triangles("skin"), camera, 0.7).sees(positions, normals)
    # The head is fitted best, and its texture taken, from the front.
    weights = bare * visible * ramp(facing - 0.4, 0.2) * facing**4 * max(unit(camera.position)[2], 0.2) ** 3

    crop = Crop(shot, _PIXELS_PER_MM)
    picture = np.array(cv2.split(crop.linear())) * view.exposure.astype(np.float32)[:, None, None]
    brightness = np.log(picture[1] + np.float32(_BLACK_LEVEL))
    smooth, brow = box(brightness, 3), np.ones((round(_WIDEST_BROW_MM * _PIXELS_PER_MM) | 1, 3), np.uint8)
    darkness = cv2.morphologyEx(smooth, cv2.MORPH_CLOSE, brow) - smooth
    maps = np.array([darkness, _roughness(brightness), *picture, *eroded(picture, 3)])
    values = bilinear(maps.transpose(1, 2, 0), *crop.spots(pixels).T)
    return (
        np.column_stack([np.ones(len(values)), values[:, :2], parts[:, Part.BEARD], values[:, 2:]])
        * weights[:, None]
    )


def _roughness(brightness: np.ndarray) -> np.ndarray:
    """The root of the structure tensor's smaller eigenvalue."""
    down, across = np.gradient(brightness - box(brightness, 5))
    tensor = np.array([across**2 + down**2, across**2 - down**2, 2 * across * down])
    total, first, second = box(tensor, round(_GRAIN_MM * _PIXELS_PER_MM) | 1)
    return np.sqrt(np.maximum(total - cv2.magnitude(first, second), 0) / 2)
