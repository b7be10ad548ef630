"""The skin at given slider values as plain images, for formats that know no shader nodes."""

from typing import NamedTuple

import numpy as np

from ...geometry.filters import nearest_covered
from ...geometry.sampling import bilinear
from ...srgb import TO_LINEAR
from ..planes import resized, to_bytes, to_srgb_bytes
from ..texturing.atlas import rasterise_flat, uv_density
from ..texturing.relief import normal_map, pore_heights, slopes
from .changes import Samples, Weights, generic_ageing, shade
from .chart import MAPS, Chart, map_pixels

_UNTEXTURED_SIZE = 2048
_GRID = 768  # for what is smooth between the vertices
_LEVELS = np.linspace(0, 1, 256, dtype=np.float32)
_ROWS = 16  # shaded at a time, few enough for the processor's cache


class SkinMesh(NamedTuple):
    """The skin's polygon corners."""

    triangles: np.ndarray  # (t, 3) of corners
    uvs: np.ndarray  # (corners, 2)
    places: np.ndarray  # (corners, 3) mm
    chart: Chart  # for each corner
    colours: np.ndarray  # (corners, 3) linear, used where there is no texture


class SkinImages(NamedTuple):
    """(size, size, 3) bytes, top row first, each of any size. A head without a texture has none."""

    texture: np.ndarray | None = None
    roughness: np.ndarray | None = None
    normal: np.ndarray | None = None
    ageing: np.ndarray | None = None


def flatten(mesh: SkinMesh, images: SkinImages, weights: Weights, roughness: float) -> SkinImages:
    """Colour, roughness and normals with `weights` applied. `roughness` stands in for a missing image."""
    size = _UNTEXTURED_SIZE if images.texture is None else max(images.texture.shape[:2])
    raster = rasterise_flat(mesh.uvs, mesh.triangles, min(size, _GRID))
    nearest = nearest_covered(raster.mask)

    def spread(values: np.ndarray) -> np.ndarray:
        coarse = raster.points.on(values.astype(np.float32))
        return np.array([resized(channel.take(nearest), size) for channel in coarse.T])

    def planes(pixels: np.ndarray, levels: np.ndarray = _LEVELS) -> np.ndarray:
        return np.array([resized(levels[channel], size) for channel in np.moveaxis(pixels, 2, 0)])

    posed = any(np.any(zones) for zones in weights[2:])
    place = spread(mesh.chart.place)
    upper, lower = map(spread, mesh.chart[1:]) if posed else (place, place)  # unposed, they count for nothing
    colour = spread(mesh.colours) if images.texture is None else planes(images.texture, TO_LINEAR)
    ageing = None if images.ageing is None else planes(images.ageing)
    maps = {name: map_pixels(name) / np.float32(255) for name in MAPS}
    heights, pores = np.zeros((2, size, size), np.float32)
    for start in range(0, size, _ROWS):
        rows = slice(start, start + _ROWS)

        def band(field: np.ndarray, rows: slice = rows) -> np.ndarray:
            return field[:, rows].reshape(3, -1).T

        at = band(place)
        read = {name: _read(pixels, at) for name, pixels in maps.items()}
        own = generic_ageing(read["hairs"], at, _dot) if ageing is None else band(ageing)
        samples = Samples(band(colour), own, at, band(upper), band(lower), at[:, :1] > 0.5, **read)
        shaded = shade(samples, weights, _dot)
        colour[:, rows] = shaded.colour.T.reshape(3, -1, size)
        heights[rows], pores[rows] = shaded.height.reshape(-1, size), read["hairs"][:, 2].reshape(-1, size)

    facing = mesh.chart.place[mesh.triangles[:, 0], 2] > 0.99
    density = size * uv_density(mesh.uvs, mesh.places, mesh.triangles[facing])
    if images.normal is None:
        x, y = slopes(heights + pores * pore_heights(size, density), density)
    else:
        (x, y), normal = slopes(heights, density), planes(images.normal) - 0.5
        strength = float(shaded.own_relief[0]) / np.maximum(normal[2], 0.05)
        x, y = x + normal[0] * strength, y + normal[1] * strength
    rough = np.full((4, 4), roughness) if images.roughness is None else images.roughness[:, :, 0] / 255
    return SkinImages(to_srgb_bytes(colour), to_bytes(*[rough + shaded.roughness[0]] * 3), normal_map(x, y))


def _read(pixels: np.ndarray, place: np.ndarray) -> np.ndarray:
    """(n, 3) from 0 to 1, from a map of the chart."""
    size = len(pixels)
    return bilinear(pixels, place[:, 0] * size - 0.5, (1 - place[:, 1]) * size - 0.5)


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (
        first[..., :1] * second[..., :1]
        + first[..., 1:2] * second[..., 1:2]
        + first[..., 2:] * second[..., 2:]
    )
