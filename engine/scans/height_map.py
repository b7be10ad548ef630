"""A scan seen from one side as a height map, and pictures of that for the face detector."""

from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from ..geometry.transforms import Similarity, rotation_from_angles, unit
from ..srgb import to_srgb

PICTURE_PIXELS = 256
_CLAY = np.array([0.62, 0.42, 0.33], np.float32)
_LIGHT = unit(np.array([0.1, 0.55, 0.83]))
_EMPTY = -2.0  # the height of a cell without points
_FEWEST_POINTS = 300


class HeightMap(NamedTuple):
    frame: Similarity  # the view's cube, from −1 to 1 with z towards the viewer, to the scan's space
    heights: np.ndarray  # (side, side), top row first, with gaps filled
    seen: np.ndarray  # inside the scan's outline
    holes: np.ndarray  # inside it, but without points
    normals: np.ndarray  # (side, side, 3)
    albedo: np.ndarray  # (side, side, 3), darkened in hollows and black beside the scan
    coloured: bool

    def picture(self, quarter_turns: int = 0, dark_holes: bool = True) -> Image.Image:
        """Shade it, with the light turned anticlockwise from the top: faces lit from below are missed."""
        towards = rotation_from_angles(0, 0, 90 * quarter_turns) @ _LIGHT
        ambient = 0.5 if self.coloured else 0.12
        light = ambient + (1 - ambient) * np.maximum(self.normals @ towards.astype(np.float32), 0)
        if dark_holes:  # scanners lose what is dark, such as an open mouth
            light[self.holes] /= 4
        picture = Image.fromarray(to_srgb(self.albedo * light[:, :, None] + np.float32(0.02)))
        return picture.resize((PICTURE_PIXELS,) * 2, Image.Resampling.BILINEAR)

    def unproject(self, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Find the scan's points (n, 3) under `pixels` (n, 2) of the picture, and which hit the scan."""
        fractions = pixels / PICTURE_PIXELS
        cells = fractions[:, ::-1].T * len(self.heights) - 0.5
        heights = ndimage.map_coordinates(self.heights, cells, order=1, mode="nearest")
        points = np.column_stack([(2 * fractions - 1) * (1, -1), heights])
        return self.frame.apply(points), ndimage.map_coordinates(self.seen, cells, order=0)


def draw_height_map(
    points: np.ndarray, colours: np.ndarray | None, frame: Similarity, limit: int
) -> HeightMap | None:
    """Draw `points` (n, 3) as seen in `frame`, at most `limit` cells across; None if too few are in view."""
    x, y, z = frame.inverse().apply(points).T
    inside = np.flatnonzero((np.abs(x) < 1) & (np.abs(y) < 1) & (np.abs(z) < 1.3))
    if len(inside) < _FEWEST_POINTS:
        return None
    x, y, z = x[inside], y[inside], z[inside]
    covered = len(np.unique((x * 8 // 1) * 32 + y * 8 // 1)) / 16**2
    side = int(np.clip(0.7 * np.sqrt(len(inside) / covered), 48, limit))
    rows, columns = (np.minimum((axis + 1) * (side / 2), side - 1).astype(int) for axis in (-y, x))
    cells = rows * side + columns
    top = np.full(side * side, _EMPTY)
    np.maximum.at(top, cells, z)

    # Closing covers the far side where it shows between points; the median removes specks in the air.
    heights = ndimage.median_filter(ndimage.grey_closing(top.reshape(side, side), 3), 3).astype(np.float32)
    seen = heights > _EMPTY
    if not seen.any():
        return None
    heights = ndimage.gaussian_filter(_filled(heights, seen), 0.6)
    down, right = np.gradient(heights * (side / 2))
    occlusion = np.clip(1 + 14 * (heights - ndimage.gaussian_filter(heights, side / 40)), 0.35, 1.1)
    albedo = _CLAY
    if colours is not None:
        front = z > heights.ravel()[cells] - 0.05
        counts = np.bincount(cells[front], minlength=side * side).reshape(side, side)
        sums = np.column_stack([np.bincount(cells[front], c, side * side) for c in colours[inside[front]].T])
        albedo = _filled(sums.reshape(side, side, 3) / np.maximum(counts, 1)[:, :, None], counts > 0)
    outline = ndimage.binary_fill_holes(seen)
    holes = outline & ~ndimage.binary_closing(seen) & ~seen
    albedo = albedo * (occlusion * outline)[:, :, None]
    normals = unit(np.dstack([-right, down, np.ones_like(down)]))
    return HeightMap(frame, heights, outline, holes, normals, albedo, colours is not None)


def _filled(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Fill the gaps with the nearest known value, blurred."""
    rows, columns = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    blurred = ndimage.uniform_filter(values[rows, columns], 5, axes=(0, 1))
    blurred[known] = values[known]
    return blurred
