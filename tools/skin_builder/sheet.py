"""The chart as a sheet to draw on: what lies under each pixel, and noise and strokes in millimetres."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from scipy import fft, ndimage
from scipy.interpolate import make_interp_spline
from scipy.spatial import cKDTree

from ...engine.appearance.regions import Layout
from ...engine.appearance.skin.chart import SPAN_MM, project
from ...engine.appearance.texturing.atlas import rasterise_flat
from ...engine.geometry.filters import nearest_covered
from ...engine.models.morphable import MorphableModel

SIZE = 2048
PIXELS_PER_MM = SIZE / SPAN_MM
# Points on the left half of the standard head: (x, y) as seen from the front, or (x, y, z).
Path = Sequence[tuple[float, ...]]
_DIRECTIONS = 12
_COARSE = 16  # pixels in a cell of the grid that smooth fields are worked out on


class Sheet:
    def __init__(self, model: MorphableModel, seed: int) -> None:
        self._seed = seed
        self.reseed("sheet")
        places, triangles = Layout(model, model.mean).places, model.part_triangles("skin")
        charted = project(places)
        drawn, inwards = triangles[charted[triangles, 2].max(1) > 0], 1000 - np.linalg.norm(places, axis=1)
        raster = rasterise_flat(charted[:, :2], drawn, SIZE, inwards)
        under = raster.points.on(model.mean)[nearest_covered(raster.mask)]
        self.layout = Layout(model, under.reshape(-1, 3))
        self.x, self.y, self.z = map(self.picture, (self.layout.x, self.layout.y, self.layout.z))
        surface = self.layout.places[::7]
        self._front = surface[surface[:, 2] > 25]
        self._from_front = cKDTree(self._front[:, :2])
        # Shared by all creases, so that a line of age and the same line of an expression coincide.
        self.warp = np.dstack([0.3 * self.noise(2.5) + 0.08 * self.noise(0.7) for _ in "xy"]) * PIXELS_PER_MM
        self.unevenness = np.clip(1 + 0.3 * self.noise(2.5), 0.25, 1.6)

    def reseed(self, *subject: object) -> None:
        """Give each thing drawn a stream of its own, so that changing one leaves the others as they were."""
        self.random = np.random.default_rng([self._seed, *repr(subject).encode()])

    def picture(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(SIZE, SIZE).astype(np.float32)

    def blur(self, picture: np.ndarray, mm: float) -> np.ndarray:
        return fft.irfft2(ndimage.fourier_gaussian(fft.rfft2(picture), mm * PIXELS_PER_MM, SIZE))

    def noise(self, mm: float) -> np.ndarray:
        """Of unit variance, and blurred by `mm`."""
        field = self.blur(self.random.standard_normal((SIZE, SIZE), np.float32), mm)
        return (field - field.mean()) / field.std()

    def patch(self, x: float, y: float, width: float, height: float) -> np.ndarray:
        """A Gaussian on both sides of the face, as seen from the front."""
        squares = ((self.x - x) / width) ** 2 + ((self.y - y) / height) ** 2
        return np.exp(-np.minimum(squares, 30)) * np.clip(self.z / 25, 0, 1)

    def curve(self, path: Path, side: int, wander: float = 0.0) -> np.ndarray:
        """(n, 2) columns and rows along a spline through the path, whose points stray by `wander` mm."""
        points = np.array([p if len(p) == 3 else (*p, self._depth(p)) for p in path]) * (side, 1, 1)
        knots = (project(points)[:, :2] * (1, -1) + (0, 1)) * SIZE
        knots += self.random.normal(0, wander * PIXELS_PER_MM, knots.shape) * (points[:, :1] != 0)
        along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(knots, axis=0), axis=1))]
        return make_interp_spline(along, knots, min(len(knots) - 1, 2))(np.arange(0, along[-1], 0.5))

    def directions(self, paths: Iterable[Path]) -> np.ndarray:
        """The angle at each pixel of a smooth field of lines that follows the paths."""
        curves = [self.curve(path, side)[::12] for path in paths for side in (1, -1)]
        steps = np.vstack([np.gradient(curve, axis=0) for curve in curves]) @ (1, 1j)
        cells = (np.indices((SIZE // _COARSE,) * 2)[::-1].reshape(2, -1).T + 0.5) * _COARSE
        distances, nearest = cKDTree(np.vstack(curves)).query(cells, 64)
        # Lines have no sense, so it is the doubled angles that are averaged.
        doubled = ((steps / np.abs(steps))[nearest] ** 2 / (distances + 2 * PIXELS_PER_MM) ** 4).sum(1)
        doubled = (doubled / np.abs(doubled)).reshape(SIZE // _COARSE, -1)
        return np.angle(ndimage.zoom(doubled, _COARSE, order=1)).astype(np.float32) / 2

    def streaks(self, angles: np.ndarray, wavelength_mm: float, spread_degrees: float) -> np.ndarray:
        """Band-pass noise of unit variance whose crests run along `angles`, give or take the spread."""
        spectrum = fft.rfft2(self.random.standard_normal((SIZE, SIZE), np.float32))
        waves = (fft.rfftfreq(SIZE) + 1j * fft.fftfreq(SIZE)[:, None]).astype(np.complex64)
        octaves = np.log2(np.abs(waves) * wavelength_mm * PIXELS_PER_MM + 1e-6)
        spectrum *= np.exp(-np.minimum((octaves / 0.7) ** 2, 30))
        # The cosine of twice the angle between two lines is 1 where they are parallel, whatever their sense.
        crests = -((waves / (np.abs(waves) + 1e-9)) ** 2)
        cosines, sines = np.cos(2 * angles), np.sin(2 * angles)
        sharpness, step = 0.5 / math.radians(spread_degrees) ** 2, 2 * math.pi / _DIRECTIONS
        total = np.zeros((SIZE, SIZE), np.float32)
        for number in range(_DIRECTIONS):
            cosine, sine = math.cos(number * step), math.sin(number * step)
            alike = crests.real * cosine + crests.imag * sine
            field = fft.irfft2(spectrum * np.exp(np.maximum(sharpness * (alike - 1), -30)))
            total += field * np.maximum(cosines * cosine + sines * sine - math.cos(step), 0)
        return total / total.std()

    def _depth(self, point: tuple[float, ...]) -> float:
        return float(self._front[self._from_front.query(point, 12)[1], 2].max())
