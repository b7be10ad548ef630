"""A photo's ears, jaw, neck and scalp as measurements of how far vertices should move across it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image

from ..geometry.camera import Camera
from ..geometry.mesh import SurfacePoints
from ..geometry.transforms import unit
from ..landmarks.parts import Part, Parts
from ..landmarks.visibility import is_masked
from ..models.morphable import MorphableModel
from ..photos import Photo
from .head_edges import head_edges, sight_edges
from .head_regions import Region, head_regions
from .pins import Pin

_WORN = [Part.CLOTHES, Part.HEADWEAR, Part.JEWELLERY, Part.COVER]


class _Trust(NamedTuple):
    """In the edges of one region."""

    noise_mm: float  # of a clean edge
    reach_mm: float  # how far off it may be at first
    against_hair: float  # the share of the trust that is left where hair may lie over it, or only behind it


# In the order of `HeadRegions.labels`: face, ear, neck, scalp.
_TRUST = np.array([_Trust(1.2, 7, 0.25), _Trust(1.5, 8, 0.45), _Trust(1.5, 13, 0.6), _Trust(2.0, 20, 0)])
_AGAINST_CLOTHES = 0.05
_BLURRED_NOISE = 1.8  # times the noise, where the pixels have no clean edge
_SHARED_ERROR_MM = 15.0  # an edge's error stays the same over this length
_SHORT_HAIR_MM = 3.5  # its usual thickness
_LONGER_HAIR_MM = 6.0  # hair that is so much thicker says little of the skull
_SHOULDERS_MM = (55.0, 80.0)  # below the jaw: the neck's outline turns into theirs
_EAR_POINT_MM, _EAR_ACROSS_MM = 2.2, 6.0  # the noise of an ear's point: outward, and along the rim
_INSIDE_MM = 1.5  # an ear's top and lobe are found so far short of where they turn away
_BEYOND_FACE_MM = 0.6  # the face's edge is found so far outside the London set's points
_MOST_EAR_MISS_MM = 14.0
_PIN_MM = 0.1


class Measured(NamedTuple):
    """Points of the head that should move across the line of sight."""

    points: SurfacePoints
    directions: np.ndarray  # (n, 3) in head space
    misses: np.ndarray  # (n,) mm along them
    weights: np.ndarray  # (n,) 1 / mm of noise

    def slopes(self, basis: np.ndarray) -> np.ndarray:
        """(n, k) in noise units, for a `basis` (k, vertices, 3)."""
        return np.einsum("knj,nj->nk", self.points.on(basis), self.directions * self.weights[:, None])

    def joined(self, other: "Measured") -> "Measured":
        return Measured(
            self.points.joined(other.points), *map(np.concatenate, zip(self[1:], other[1:], strict=True))
        )


def measure_edges(
    model: MorphableModel,
    vertices: np.ndarray,
    camera: Camera,
    photo: Photo,
    parts: Parts,
    mask: Image.Image | None,
    tolerance: float,
) -> Measured:
    """From the head's edges to the photo's. `tolerance` runs from 1, at first, towards 0."""
    edges = head_edges(model, vertices, camera)
    noise, reach, against_hair = _TRUST[edges.region].T
    seen = sight_edges(edges, photo, parts, reach * (0.5 + 0.5 * tolerance), mask)
    covering = seen.inside[:, [Part.HAIR, Part.BEARD, Part.HEADWEAR]].sum(1)
    directions = _across_sight(camera, edges.points.on(vertices), edges.normals)
    misses = seen.offsets - covering * _SHORT_HAIR_MM - (edges.region == Region.FACE) * _BEYOND_FACE_MM

    # A part may go on behind what covers it, and hair may be of any thickness: each bounds it from one side.
    hair, clothes = seen.outside[:, Part.HAIR], seen.outside[:, _WORN].sum(1)
    inward = 1 - hair * (1 - against_hair) - clothes * (1 - _AGAINST_CLOTHES)
    outward = 1 / (1 + (covering * misses / _LONGER_HAIR_MM) ** 2) ** 2
    trust = seen.clarity * np.where(misses < 0, inward, outward)
    trust /= 1 + (misses / (reach * (0.3 + tolerance))) ** 2
    trust /= (_BLURRED_NOISE + (1 - _BLURRED_NOISE) * seen.sharpness) * (1 + covering)
    trust *= np.interp(head_regions(model).below_jaw[edges.points.corners[:, 0]], _SHOULDERS_MM, (1, 0.2))
    weights = trust * np.sqrt(edges.lengths / _SHARED_ERROR_MM) / noise
    return Measured(edges.points, directions, misses, weights)


def measure_ears(
    model: MorphableModel,
    vertices: np.ndarray,
    camera: Camera,
    photo: Photo,
    parts: Parts,
    mask: Image.Image | None,
    tolerance: float,
) -> Measured:
    """From the highest, lowest and outermost vertex of each ear to those points in the photo."""
    is_ear, projected = head_regions(model).labels == Region.EAR, camera.project(vertices)
    middle, above, before = camera.project(np.array([[0, 0, 0], [0, 20, 0], [0, 0, 60.0]]))
    up, beyond = unit(above - middle), _INSIDE_MM / 20 * np.linalg.norm(above - middle)
    right = up[::-1] * (-1, 1)
    chosen, normals, points, weights = [], [], [], []
    for ear in parts.ears:
        own = np.flatnonzero(is_ear & ((model.mean[:, 0] > 0) == (ear.side == "left")))
        out = right * np.sign((projected[own].mean(0) - before) @ right)
        for point, normal in ((ear.top, up), (ear.lobe, -up), (ear.outer, out)):
            chosen += [own[(projected[own] @ normal).argmax()]] * 2
            normals += [normal, normal[::-1] * (-1, 1)]
            points += [point + beyond * normal * (normal is not out)] * 2
            weights += [ear.confidence / _EAR_POINT_MM, ear.confidence / _EAR_ACROSS_MM * (normal is not out)]
    index, towards, pixels = np.array(chosen, int), np.reshape(normals, (-1, 2)), np.reshape(points, (-1, 2))
    shown = ((pixels > 0) & (pixels < photo.size)).all(1) & ~is_masked(mask, pixels / photo.size)
    measured = _to_pixels(vertices, camera, index, pixels, towards, shown * np.array(weights))
    doubt = 1 + (measured.misses / (_MOST_EAR_MISS_MM * (0.4 + tolerance))) ** 2
    return measured._replace(weights=measured.weights / doubt)


def measure_pins(vertices: np.ndarray, camera: Camera, pins: Sequence[Pin]) -> Measured:
    """From the artist's pinned vertices to their pixels, across the photo and down it."""
    index = np.repeat(np.array([pin.vertex for pin in pins], int), 2)
    pixels, axes = (
        np.repeat([pin.pixel for pin in pins], 2, 0).reshape(-1, 2),
        np.tile(np.eye(2), (len(pins), 1)),
    )
    return _to_pixels(vertices, camera, index, pixels, axes, np.full(len(index), 1 / _PIN_MM))


def _to_pixels(
    vertices: np.ndarray,
    camera: Camera,
    index: np.ndarray,
    pixels: np.ndarray,
    normals: np.ndarray,
    weights: np.ndarray,
) -> Measured:
    """From the vertices `index` (n,) to `pixels` (n, 2), along `normals` (n, 2) in the photo."""
    points = vertices[index]
    mm_per_pixel = -camera.to_camera_space(points)[:, 2] / camera.focal
    misses = ((pixels - camera.project(points)) * normals).sum(1) * mm_per_pixel
    return Measured(SurfacePoints.at_vertices(index), _across_sight(camera, points, normals), misses, weights)


def _across_sight(camera: Camera, points: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """(n, 3) in head space: the gradient of each point's place along its `normal` in the photo, in mm."""
    seen, flat = camera.to_camera_space(points), normals * (1, -1)
    return np.column_stack([flat, -(flat * seen[:, :2]).sum(1) / seen[:, 2]]) @ camera.rotation
