"""The form that a mesh loses with its triangles, as a normal map."""

from typing import NamedTuple

import numpy as np

from ..appearance.planes import resized
from ..appearance.texturing.atlas import rasterise_flat
from ..appearance.texturing.relief import normal_map
from ..geometry.filters import nearest_covered
from ..geometry.transforms import unit

_GRID = 1024  # the form is smooth between vertices
_STEEPEST = 0.35  # the least cosine between the two surfaces


class Shading(NamedTuple):
    """A surface by its polygon corners."""

    triangles: np.ndarray  # (t, 3) of corners
    uvs: np.ndarray  # (corners, 2)
    normals: np.ndarray  # (corners, 3)


def with_lost_form(
    fine: Shading, coarse: Shading, tangents: np.ndarray, relief: np.ndarray | None, shares: np.ndarray
) -> np.ndarray:
    """A normal map (size, size, 3) in bytes, by which `coarse` is lit as `fine` is by its own map `relief`.

    The two share a UV map. `tangents` (corners, 4) are the coarse surface's, with the bitangent's sign last.
    `shares` (corners,) says how much of the form each of its corners takes.
    """
    wanted, raster = (rasterise_flat(one.uvs, one.triangles, _GRID) for one in (fine, coarse))
    normals = wanted.points.on(fine.normals)[nearest_covered(wanted.mask)[raster.mask]]
    normal, tangent = unit(raster.points.on(coarse.normals)), raster.points.on(tangents)
    along = unit(tangent[:, :3] - normal * (normal * tangent[:, :3]).sum(1, keepdims=True))
    across = np.cross(normal, along) * np.sign(tangent[:, 3:])
    height = np.maximum((normals * normal).sum(1), _STEEPEST)
    gain = raster.points.on(shares[:, None])[:, 0] / height
    nearest, size = nearest_covered(raster.mask), _GRID if relief is None else max(*relief.shape[:2], _GRID)
    slopes = [resized(((normals * axis).sum(1) * gain).take(nearest), size) for axis in (along, across)]
    if relief is not None:  # slopes add, as those of two heights would
        x, y, z = (resized(plane.astype(np.float32) - 127.5, size) for plane in np.moveaxis(relief, 2, 0))
        slopes = [slope + own / np.maximum(z, 6) for slope, own in zip(slopes, (x, y), strict=True)]
    return normal_map(*slopes)
