"""The edges of a head's ears, jaw, neck and scalp as one camera sees them, and where the photo has them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from PIL import Image

from ..geometry.camera import Camera
from ..geometry.depth import DepthBuffer
from ..geometry.folds import Hinges
from ..geometry.mesh import SurfacePoints
from ..geometry.transforms import unit
from ..landmarks.names import JAW
from ..landmarks.outline import sample_colours
from ..landmarks.parts import FACE, Part, Parts
from ..landmarks.visibility import is_masked
from ..models.morphable import MorphableModel
from ..photos import Photo
from .head_regions import Region, head_regions
from .outline_paths import outline_paths
from .response import bearing

NOTHING = -1  # behind an edge of the silhouette
_BUFFER_PIXELS, _BUFFER_MM, _MIDDLE = 200, 360.0, np.array([0.0, 5.0, 10.0])
_BESIDE_MM = 3.0  # how far to either side of an edge the model is looked at
_LEAST_FREE = 0.15
_FRONTAL_DEGREES = 22.0  # further round, the near jaw has no edge that two people would draw alike
_SEARCH_MM = np.arange(-26.0, 26.5, 1.0)
_SIDE_STEPS = 4  # of the search, on each side of an edge, that say what lies there
_SHARPEN_MM, _SHARPEN_SPREAD_MM = np.arange(-6.0, 6.1, 0.5), 2.6
_SEEN_EAR = 0.7  # a probability
_CLEAR_CONTRAST = 5.0  # sRGB steps for each mm


class Edges(NamedTuple):
    """Points at which the head passes in front of another of its regions, or of nothing."""

    points: SurfacePoints
    pixels: np.ndarray  # (n, 2)
    normals: np.ndarray  # (n, 2) in the photo, outward
    lengths: np.ndarray  # (n,) mm as seen
    region: np.ndarray  # (n,) as `HeadRegions.labels`
    alone: np.ndarray  # (n,) bool: whether none of the head lies behind
    pixels_per_mm: float


class FoundEdges(NamedTuple):
    """What the photo shows along each edge's normal."""

    offsets: np.ndarray  # (n,) mm outward to where the part ends
    clarity: np.ndarray  # (n,) 0 to 1: how surely it ends there
    inside: np.ndarray  # (n, kinds of part): their probabilities just inside that place
    outside: np.ndarray  # (n, kinds of part)
    sharpness: np.ndarray  # (n,) 0 to 1: how clean an edge the pixels have there


@lru_cache(maxsize=2)
def _hinges(model: MorphableModel) -> Hinges:
    return Hinges.of(model.part_triangles("skin"))


def head_edges(model: MorphableModel, vertices: np.ndarray, camera: Camera) -> Edges:
    """The head's silhouette away from eyes, nose and mouth, its ears' rims, and a frontal jaw line."""
    hinges, regions = _hinges(model), head_regions(model)
    pixels_per_mm = float(camera.focal / -camera.to_camera_space(_MIDDLE)[2])
    side = _BUFFER_MM * pixels_per_mm
    small = camera.cropped(camera.project(_MIDDLE) - side / 2, _BUFFER_PIXELS / side)
    buffer = DepthBuffer(vertices, hinges.triangles.T, small, (_BUFFER_PIXELS, _BUFFER_PIXELS))
    labels = buffer.raster.paint(regions.labels[buffer.raster.points.corners[:, :1]], NOTHING)[:, :, 0]

    projected = camera.project(vertices)
    ends = hinges.folds(projected)
    ends = ends[regions.free[ends].min(1) > _LEAST_FREE]
    jaw, jaw_steps = _jaw_line(model, projected)
    points = SurfacePoints(ends[:, [0, 1, 1]], np.tile([0.5, 0.5, 0], (len(ends), 1))).joined(jaw)
    steps = np.vstack([projected[ends[:, 1]] - projected[ends[:, 0]], jaw_steps])
    on_jaw = np.arange(len(points)) >= len(ends)
    region = np.where(on_jaw, Region.FACE, regions.labels[points.corners[:, 0]])

    normals, places = unit(steps)[:, ::-1] * (-1, 1), points.on(vertices)
    outward = _BESIDE_MM * (normals * (1, -1)) @ camera.rotation[:2]
    before, behind = (buffer.read(labels, places + sign * outward).astype(int) for sign in (-0.6, 1))
    alone = behind == NOTHING
    rim = (before == Region.EAR) & (behind != Region.EAR) & buffer.visible(places + outward, 0.0)
    frontal = abs(bearing(camera, _MIDDLE)) < _FRONTAL_DEGREES
    kept = np.select([on_jaw, region == Region.EAR], [frontal & ~alone, rim], alone & (before != Region.EAR))
    points, lengths = points[kept], np.linalg.norm(steps[kept], axis=1) / pixels_per_mm
    return Edges(
        points, points.on(projected), normals[kept], lengths, region[kept], alone[kept], pixels_per_mm
    )


def _jaw_line(model: MorphableModel, projected: np.ndarray) -> tuple[SurfacePoints, np.ndarray]:
    """Where the face's edge bulges out most at each jaw landmark, and the steps (n, 2) along it in pixels."""
    steps, paths = np.gradient(model.landmark_points(*JAW).on(projected), axis=0), outline_paths(model)
    reach = paths.on(projected).reshape(len(JAW), -1, 2) @ (steps[:, ::-1] * (-1, 1))[:, :, None]
    return paths[np.arange(len(JAW)) * reach.shape[1] + reach[:, :, 0].argmax(1)][1:-1], steps[1:-1]


def sight_edges(
    edges: Edges, photo: Photo, parts: Parts, reach_mm: np.ndarray, mask: Image.Image | None = None
) -> FoundEdges:
    """Search along each edge's normal for the end of its part, within about `reach_mm` (n,).

    The scalp is taken to end where the person does, hair included. Nothing is seen where `mask` is black.
    """
    strides = edges.normals * edges.pixels_per_mm
    rays = edges.pixels[:, None] + _SEARCH_MM[:, None] * strides[:, None]
    chances = parts.at(rays.reshape(-1, 2)).reshape(*rays.shape[:2], -1)
    own = (chances * _own_kinds(edges, chances.shape[2])[:, None]).sum(2)
    # An ear that does not show still ends within the person's outline.
    astray = (edges.region == Region.EAR) & (own.max(1, initial=0) < _SEEN_EAR)
    astray &= edges.alone & (chances[:, len(_SEARCH_MM) // 2, Part.BACKGROUND] > 0.5)
    own[astray] = 1 - chances[astray, :, Part.BACKGROUND]

    # The fall in the part's probability across each place, less a little for being far away.
    sums, count = np.cumsum(np.pad(own, ((0, 0), (1, 0))), 1), _SIDE_STEPS
    falls = (2 * sums[:, count:-count] - sums[:, : -2 * count] - sums[:, 2 * count :]) / count
    places = _SEARCH_MM[count - 1 : -count] + 0.5
    best = (falls * np.exp(-0.5 * (places / reach_mm[:, None]) ** 2)).argmax(1)
    rows, around = np.arange(len(best))[:, None], best[:, None] + np.arange(2 * count)
    # Where the probability passes halfway between its two levels, to a fraction of a step.
    window = own[rows, around]
    high, low = window.max(1, keepdims=True), window.min(1, keepdims=True)
    offsets = places[best] - count + ((window - low) / (high - low + 1e-6)).sum(1)
    inside, outside = (chances[rows, around[:, part]].mean(1) for part in (slice(2), slice(-2, None)))

    shift, sharpness = _sharpened(photo, edges.pixels + offsets[:, None] * strides, strides)
    found = (edges.pixels + offsets[:, None] * strides) / photo.size
    margin = count * edges.pixels_per_mm / np.array(photo.size)
    shown = ((found > margin) & (found < 1 - margin)).all(1) & ~is_masked(mask, found)
    clarity = shown * np.maximum(window[:, 0] - window[:, -1], 0)
    return FoundEdges(offsets + shift, clarity, inside, outside, sharpness)


def _own_kinds(edges: Edges, count: int) -> np.ndarray:
    """(n, kinds of part): 1 for those that lie inside each edge."""
    own = np.zeros((len(edges.region), count))
    own[:, Part.EAR] = edges.region == Region.EAR
    own[:, [*FACE, Part.GLASSES]] = ((edges.region != Region.EAR) | edges.alone)[:, None]
    own[:, Part.BEARD] = edges.region != Region.EAR
    own[:, Part.NECK] = edges.alone  # against the background, skin is skin
    own[:, Part.HAIR] = own[:, Part.HEADWEAR] = edges.region == Region.SCALP
    return own


def _sharpened(photo: Photo, pixels: np.ndarray, strides: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mm along `strides` to the steepest change of colour nearby, and how clean it is, from 0 to 1."""
    rays = pixels[:, None] + _SHARPEN_MM[:, None] * strides[:, None]
    pixels_per_mm = float(np.linalg.norm(strides, axis=1).max(initial=0))
    colours = sample_colours(photo.image, rays, max(1, int(0.7 * pixels_per_mm)))
    slopes = np.linalg.norm(colours[:, 2:] - colours[:, :-2], axis=2)
    weights = slopes**3 * np.exp(-0.5 * (_SHARPEN_MM[1:-1] / _SHARPEN_SPREAD_MM) ** 2)
    contrast = (slopes.max(1, initial=0) - np.median(slopes, 1)) / _CLEAR_CONTRAST
    sharpness = contrast**2 / (contrast**2 + 4)
    return sharpness * (weights @ _SHARPEN_MM[1:-1]) / (weights.sum(1) + 1e-6), sharpness
