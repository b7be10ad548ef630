"""The person's texture in a character's UV map."""

from typing import NamedTuple

import numpy as np

from ...appearance.texturing.atlas import rasterise_flat
from ...geometry.filters import nearest_covered
from ...geometry.mesh import vertex_normals
from ...geometry.sampling import bilinear
from ...geometry.transforms import unit
from .face import Transfer
from .surfaces import Surface

_TORN = 4.0  # a triangle that is this much longer in the person's map than is usual lies across a seam
_MARGIN_TEXELS = 8


class Painted(NamedTuple):
    """Top row first."""

    colours: np.ndarray  # (size, size, 3) sRGB bytes
    shares: np.ndarray  # (size, size): 1 on the head, falling to 0 over the neck
    overlap: float  # the share of the triangles' area that lies on other triangles in the map


def paint(
    result: Transfer, skin: Surface, uvs: np.ndarray, texture: np.ndarray, own_uvs: np.ndarray, size: int
) -> Painted:
    """`skin` is the character after the transfer, with the triangles to paint; `uvs` (t, 3, 2) are theirs.

    `texture` (height, width, 3) is the person's, for the UVs `own_uvs` of the model's polygon corners.
    """
    matcher, points = result.matcher, result.placement.inverse().apply(skin.points)
    normals = vertex_normals(points, skin.triangles)
    normals *= np.sign((normals * (points - matcher.person.vertices.mean(0))).sum() or 1)

    def looked_up(places: np.ndarray, facing: np.ndarray) -> np.ndarray:
        matches = matcher.match(places, facing)
        return matcher.person.uvs_at(own_uvs, matches.triangles, matches.points)

    used, corners = np.unique(skin.triangles.ravel(), return_inverse=True)
    sources = looked_up(points[used], normals[used])[corners].reshape(-1, 3, 2)
    lengths = [
        np.linalg.norm(one - np.roll(one, 1, 1), axis=2).max(1) for one in (sources, points[skin.triangles])
    ]
    stretch = lengths[0] / np.maximum(lengths[1], 1e-6)
    torn = stretch > _TORN * np.quantile(stretch, 0.25)

    raster = rasterise_flat(uvs.reshape(-1, 2), np.arange(len(corners)).reshape(-1, 3), size)
    if not raster.mask.any():
        return Painted(np.zeros((size, size, 3), np.uint8), np.zeros((size, size), np.float32), 0.0)
    at, anew = raster.points.on(sources.reshape(-1, 2)), torn[raster.triangles]
    places, facing = (raster.points[anew].on(one[skin.triangles.ravel()]) for one in (points, normals))
    at[anew] = looked_up(places, unit(facing))
    height, width = texture.shape[:2]
    colours = bilinear(texture, at[:, 0] * width - 0.5, (1 - at[:, 1]) * height - 0.5)
    shares = raster.points.on(result.shares[skin.triangles.ravel(), None])[:, 0].astype(np.float32)

    nearest = nearest_covered(raster.mask)
    rows, columns = (one[nearest] for one in np.nonzero(raster.mask))
    beside = np.hypot(rows - np.arange(size)[:, None], columns - np.arange(size)) <= _MARGIN_TEXELS
    sides = uvs[:, 1:] - uvs[:, :1]
    area = np.abs(np.linalg.det(sides)).sum() / 2 * size**2
    return Painted(np.rint(colours).astype(np.uint8)[nearest], shares[nearest] * beside, 1 - len(at) / area)
