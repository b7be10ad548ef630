"""The UV map as a grid of surface points."""

from collections.abc import Callable
from functools import lru_cache, wraps

import numpy as np

from ...errors import LikenessError
from ...geometry.camera import Camera
from ...geometry.filters import nearest_covered
from ...geometry.mesh import SurfacePoints, fan_corners, triangle_normals
from ...geometry.raster import Raster, rasterise
from ...models.morphable import PARTS, MorphableModel
from ...progress import T
from ..visibility import SOLID_PARTS

_SMALL_PART = 0.15  # an eye's side in the texture, where the face's is one
_GAP = 0.01


class Atlas:
    """Rows run from the top of the texture."""

    def __init__(self, model: MorphableModel, uvs: np.ndarray, size: int) -> None:
        self.size = size
        raster = rasterise_uvs(model, uvs, size, SOLID_PARTS)
        on_skin = model.triangle_parts[raster.triangles] == PARTS.index("skin")
        if on_skin.sum() < 0.02 * size**2:
            raise LikenessError(
                "The head's UV map gives the skin almost no room; unwrap it, or delete the map"
            )
        self.points, self.skin, self._covered = raster.points, on_skin, np.flatnonzero(raster.mask)
        self.texels_per_mm = size * _density(model, uvs)
        self.nearest = nearest_covered(raster.mask)  # (size, size): the number of each pixel's texel

    def __len__(self) -> int:
        return len(self.points)

    def picture(self, values: np.ndarray) -> np.ndarray:
        """One value for each texel as a square, with every island's border carried outwards."""
        return values.astype(np.float32, copy=False).take(self.nearest, 0)

    def planes(self, values: np.ndarray) -> np.ndarray:
        """`picture` of values (texels, d), as (d, size, size)."""
        return np.ascontiguousarray(values.T, np.float32).take(self.nearest, -1)

    def texels(self, planes: np.ndarray) -> np.ndarray:
        """The inverse of `planes`."""
        return planes.reshape(*planes.shape[:-2], -1).take(self._covered, -1).T


def kept_for_last_map(
    work: Callable[[MorphableModel, np.ndarray, int], T],
) -> Callable[[MorphableModel, np.ndarray, int], T]:
    """Cache what depends on a model, its UVs and a size alone, for the next head of a batch."""

    @lru_cache(maxsize=1)
    def recall(model: MorphableModel, uvs: bytes, kind: str, size: int) -> T:
        return work(model, np.frombuffer(uvs, kind).reshape(-1, 2), size)

    return wraps(work)(lambda model, uvs, size: recall(model, uvs.tobytes(), uvs.dtype.str, size))


def _density(model: MorphableModel, uvs: np.ndarray) -> float:
    """The UV map's units in a millimetre, on the front half of the skin."""
    corners = fan_corners(model.sizes)[model.triangle_parts == PARTS.index("skin")]
    depths = model.mean[model.corners[corners[:, 0]], 2]
    return uv_density(uvs, model.mean[model.corners], corners[depths >= np.median(depths)])


def uv_density(uvs: np.ndarray, places: np.ndarray, triangles: np.ndarray) -> float:
    """Length in `uvs` (n, 2) over length in `places` (n, 3), from the areas of some triangles."""
    flat, solid = (
        np.linalg.norm(triangle_normals(points, triangles), axis=1).sum()
        for points in (np.pad(uvs, ((0, 0), (0, 1))), places)
    )
    return float(np.sqrt(flat / solid))


def rasterise_uvs(model: MorphableModel, uvs: np.ndarray, size: int, parts: tuple[str, ...]) -> Raster:
    """The surface point in each texel that `parts` cover. Where islands overlap, the earlier part wins."""
    part = model.triangle_parts
    chosen = np.flatnonzero(np.isin(part, [PARTS.index(name) for name in parts]))
    raster = rasterise_flat(uvs, fan_corners(model.sizes)[chosen], size, np.repeat(model.parts, model.sizes))
    points = SurfacePoints(model.corners.take(raster.points.corners), raster.points.weights)
    return Raster(raster.mask, chosen[raster.triangles], points)


def rasterise_flat(
    uvs: np.ndarray, triangles: np.ndarray, size: int, layers: np.ndarray | float = 0
) -> Raster:
    """Triangles of points `uvs` (n, 2), facing either way. Where they overlap, the lower of `layers` wins."""
    flat = np.column_stack([uvs - (0, 1), -np.ones(len(uvs))]) * (100.0 + np.reshape(layers, (-1, 1)))
    triangles = np.where(triangle_normals(flat, triangles)[:, 2:] < 0, triangles[:, ::-1], triangles)
    return rasterise(flat, triangles, Camera(np.eye(3), np.zeros(3), size, np.zeros(2)), (size, size))


def fits_one_texture(uvs: np.ndarray | None) -> bool:
    return uvs is not None and bool(uvs.min() > -0.01 and uvs.max() < 1.01)


@lru_cache(maxsize=4)
def texture_uvs(model: MorphableModel) -> np.ndarray:
    """UVs that fit one texture: the model's own, or its tiles packed into one, or new ones."""
    if model.uvs is not None and fits_one_texture(model.uvs):
        return model.uvs
    parts, places = np.repeat(model.parts, model.sizes), model.mean[model.corners]
    starts = np.cumsum(model.sizes) - model.sizes

    def polygon_mean(values: np.ndarray) -> np.ndarray:
        return np.repeat(np.add.reduceat(values, starts) / model.sizes[:, None], model.sizes, 0)

    eyes = parts == PARTS.index("eyes")
    left = eyes & (polygon_mean(places)[:, 0] > model.mean[:, 0].mean())
    tiles = np.zeros((len(parts), 2)) if model.uvs is None else np.floor(polygon_mean(model.uvs))
    islands = np.unique(np.column_stack([parts, left, tiles]), axis=0, return_inverse=True)[1].ravel()
    members = [islands == number for number in range(islands.max() + 1)]
    shapes = [_seen_from_inside(places[own]) if model.uvs is None else model.uvs[own] for own in members]
    shapes = [(shape - shape.min(0)) / max(np.ptp(shape, axis=0).max(), 1e-9) for shape in shapes]
    front = islands[np.where(parts == PARTS.index("skin"), places[:, 2], -np.inf).argmax()]
    sides = [
        1.0 if number == front else 0.45 if parts[own][0] == PARTS.index("skin") else _SMALL_PART
        for number, own in enumerate(members)
    ]
    corners = _pack([shape.max(0) * side for shape, side in zip(shapes, sides, strict=True)])
    uvs = np.empty((len(parts), 2), np.float32)
    for own, shape, side, corner in zip(members, shapes, sides, corners, strict=True):
        uvs[own] = corner + shape * side
    return uvs / (uvs.max() + _GAP)


def _seen_from_inside(places: np.ndarray) -> np.ndarray:
    """An azimuthal map about the forward axis, which has no seam but the point straight behind."""
    low, high = places.min(0), places.max(0)
    arms = places - (*(low + high)[:2] / 2, high[2] - 0.65 * (high[0] - low[0]))
    reach = np.maximum(np.hypot(arms[:, 0], arms[:, 1]), 1e-9)
    return arms[:, :2] * (np.sin(np.arctan2(reach, arms[:, 2]) / 2) / reach)[:, None]


def _pack(sizes: list[np.ndarray]) -> list[np.ndarray]:
    """A corner for each rectangle: largest first, each where the square round them all grows least."""
    placed: dict[int, np.ndarray] = {}
    for number in sorted(range(len(sizes)), key=lambda number: -sizes[number].prod()):
        ends = [np.zeros(2), *(corner + sizes[other] for other, corner in placed.items())]
        free = [
            corner
            for corner in (np.array([first[0], second[1]]) + _GAP for first in ends for second in ends)
            if not any(
                ((corner < at + sizes[other]) & (at < corner + sizes[number])).all()
                for other, at in placed.items()
            )
        ]
        placed[number] = min(free, key=lambda corner: (corner + sizes[number]).max())
    return [placed[number] for number in range(len(sizes))]
