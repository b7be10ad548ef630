"""The coarse grid on which a texture's colours are worked out, with the head's regions as planes on it."""

from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from ...geometry.fades import ramp
from ...geometry.filters import blurred
from ...geometry.sampling import remapped
from ...models.morphable import MorphableModel
from ...opencv import cv2
from ..colour import ColourModel, Swatch
from ..regions import Layout
from ..visibility import openness
from .atlas import Atlas
from .lids import unfolding
from .smoothing import Smoother

_FARTHEST_TWIN_MM = 4.0


class Grid:
    """Planes are float32 (..., size, size), top row first. Islands of the UV map go on past their borders."""

    def __init__(self, model: MorphableModel, uvs: np.ndarray, size: int) -> None:
        self.model, self.size, self._uvs = model, size, uvs
        self.atlas = atlas = Atlas(model, uvs, size)
        self.texels_per_mm = atlas.texels_per_mm
        self.layout = layout = Layout(model, atlas.points.on(model.mean))
        self.skin = atlas.picture(atlas.skin)
        self.brows, self.pores = self._on_skin(layout.brows()), self._on_skin(layout.pore_depth())
        self.scalp, self.ears = self._on_skin(layout.scalp()), self._on_skin(layout.ears())
        self.face, self.features = (
            self._on_skin(layout.face()),
            self._on_skin(np.maximum(layout.features(), layout.lips())),
        )
        self.openings, self.oily = self._on_skin(layout.openings()), self._on_skin(layout.shine())
        self.cheeks = self._on_skin(layout.upper_face()) * (1 - self.features)

    @cached_property
    def neck(self) -> np.ndarray:
        return self._on_skin(self.layout.neck()) * (1 - self.scalp)

    @cached_property
    def sides(self) -> np.ndarray:
        """All that lies behind the cheekbones."""
        return self._on_skin(ramp(68 - self.layout.z, 30)) * (1 - self.features)

    @cached_property
    def beard(self) -> np.ndarray:
        """Where a full beard grows."""
        return self._on_skin(self.layout.beard())

    @cached_property
    def lips(self) -> np.ndarray:
        return self._on_skin(self.layout.lips())

    @cached_property
    def lids(self) -> np.ndarray:
        """The skin that a blink draws over the eyes."""
        return self.spread(unfolding(self.model))[0]

    @cached_property
    def sky(self) -> np.ndarray:
        """The share of an even sky's light that reaches the average face."""
        return self.spread(openness(self.model)[:, None])[0]

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Interpolate per-vertex values (vertices, d) to planes (d, size, size)."""
        columns = np.ascontiguousarray(values, np.float32)
        return cv2.transpose(self._interpolation @ columns).reshape(-1, self.size, self.size)

    def blur(self, planes: np.ndarray, mm: float, weights: np.ndarray | None = None) -> np.ndarray:
        """Blur by a Gaussian. With `weights`, return the weighted mean, which fades to 0 far from any."""
        sigma = mm * self.texels_per_mm
        if weights is None:
            return blurred(planes, sigma)
        return blurred(planes * weights, sigma) / (blurred(weights, sigma) + np.float32(0.01))

    def extend(self, planes: np.ndarray, weights: np.ndarray, blur: float, reach: float) -> np.ndarray:
        """Blur planes (d, ...) by `blur` mm where `weights` are 1, and carry them `reach` mm beyond.

        It works on the mesh, so it leaves no seam where the UV map has one.
        """
        texels = self.atlas.texels
        return self.spread(self._smoother.at_vertices(texels(planes), texels(weights), blur, reach))

    def mirrored(self, planes: np.ndarray) -> np.ndarray:
        """Return the planes with the head's left and right swapped."""
        return remapped(planes, self._twins)

    def model_albedo(self, colours: ColourModel, coefficients: np.ndarray) -> np.ndarray:
        """Return the colour model's log albedo (3, size, size)."""
        return self.atlas.planes(_swatch(colours, self).log_albedo(coefficients.astype(np.float32)))

    def _on_skin(self, values: np.ndarray) -> np.ndarray:
        return self.atlas.picture(values) * self.skin

    @cached_property
    def _smoother(self) -> Smoother:
        return Smoother(self.model, self.atlas.points)

    @cached_property
    def _interpolation(self) -> sparse.csr_array:
        points = self.atlas.points[self.atlas.nearest.ravel()]
        starts = np.arange(0, points.corners.size + 1, 3, np.int32)
        return sparse.csr_array(
            (points.weights.ravel(), points.corners.ravel(), starts), (len(points), len(self.model.mean))
        )

    @cached_property
    def _twins(self) -> np.ndarray:
        """(2, size, size): the column and row of each texel's mirror image; its own along a seam."""
        spots = np.zeros((len(self.model.mean), 2), np.float32)
        spots[self.model.corners] = (self._uvs * (1, -1) + (0, 1)) * self.size - 0.5
        twins, own = self.spread(spots[self.model.twins]), np.indices((self.size,) * 2, np.float32)[::-1]
        places = np.array(
            [self.atlas.picture(axis) for axis in (self.layout.x, self.layout.y, self.layout.z)]
        )
        misses = remapped(places, twins) - places
        return np.where(np.linalg.norm(misses, axis=0) < _FARTHEST_TWIN_MM, twins, own)


@lru_cache(maxsize=1)
def _swatch(colours: ColourModel, grid: Grid) -> Swatch:
    return colours.at(grid.atlas.points)
