"""The head as the hair meets it: its radius on the chart, and where hair usually grows."""

from functools import cached_property

import numpy as np

from ..appearance.regions import Layout, has_face
from ..errors import LikenessError
from ..geometry.fades import ramp
from ..geometry.mesh import SurfacePoints, triangle_normals, vertex_normals
from ..models.morphable import MorphableModel
from .chart import DOME_ROWS, SHAPE, Chart, blur, dilate, interpolate, nearest_nodes

# An unreceded hairline: its height over the eyes on the standard head, by degrees from the front.
_HAIRLINE_DEGREES = (0, 12, 30, 42, 50, 58, 66, 73, 82, 87, 100, 112, 122, 138, 160, 180)
_HAIRLINE_MM = (66, 68, 68, 62, 46, 24, 8, -16, -16, -3, 0, -11, -42, -72, -78, -78)
_SAMPLES_ALONG_A_SIDE = 7
_SHOULDERS_MM = -135.0  # on the standard head: below this, hair lies on a body that the mesh lacks


def check_scalp(model: MorphableModel) -> None:
    """Refuse a model that is just a face, without the top and the back of the head."""
    layout = Layout(model, model.mean[model.part_mask("skin")]) if has_face(model) else None
    if layout is None or layout.y.max() < 85 or layout.z.min() > -60:
        raise LikenessError(f"The model {model.name} has no scalp; use a model of a whole head for hair")


class Skull:
    """Of a head with `vertices` (n, 3) at rest. Grids are the chart's, and lengths in mm."""

    def __init__(self, model: MorphableModel, vertices: np.ndarray) -> None:
        check_scalp(model)
        self.model, self.vertices = model, vertices
        layout, skin = Layout(model, model.mean), model.part_mask("skin")
        self.ear_vertices = layout.ears() > 0.3
        self.triangles = model.part_triangles("skin")
        self._normals = vertex_normals(vertices, self.triangles)
        upper = skin & (layout.y > -40)
        self._to_standard = np.linalg.lstsq(_with_ones(vertices[upper]), layout.places[upper], rcond=None)[0]
        vault = vertices[skin & (layout.y > 20)]
        middle = (vault.min(0) + vault.max(0)) / 2
        self.chart = Chart(np.array([middle[0], vault[:, 1].max() - 97, middle[2]]))

        on_ear = self.ear_vertices[self.triangles].any(1)
        self.bare, seen = self._radii(self.triangles[~on_ear])  # without the ears
        self.bare = interpolate(self.bare, 20.0 * seen, level=1.0)
        below = np.maximum(_SHOULDERS_MM - self.standard(self.chart.surface(self.bare))[..., 1], 0)
        self.bare += 50 * (1 - np.exp(-below / 70))
        ears, on_ears = self._radii(self.triangles[on_ear])
        self.ears = blur(on_ears, 0.6)  # from 0 to 1
        # Hair grows behind an ear's rim, which stands off the skull.
        self.off_ears = 1 - ramp(blur(on_ears, 1.2) - 0.8, 0.3)
        self.with_ears = np.maximum(self.bare, blur(dilate(np.maximum(ears, self.bare), 1), 1.2))
        self.points = self.chart.surface(self.bare)
        self.places = self.standard(self.points)

    def standard(self, points: np.ndarray) -> np.ndarray:
        """Points (..., 3) on a head of standard size, from between its ears at eye level."""
        return _with_ones(points) @ self._to_standard

    def from_standard(self, places: np.ndarray) -> np.ndarray:
        return (places - self._to_standard[3]) @ np.linalg.inv(self._to_standard[:3])

    def above_hairline(self, points: np.ndarray) -> np.ndarray:
        """How far points (..., 3) are inside the usual hairline; negative outside it."""
        x, y, z = np.moveaxis(self.standard(points), -1, 0)
        around = np.degrees(np.arctan2(np.abs(x), z))
        # Three shifted copies round the corners, and the slope turns a height into a distance.
        low, line, high = (np.interp(around + turn, _HAIRLINE_DEGREES, _HAIRLINE_MM) for turn in (-3, 0, 3))
        return (y - (low + line + high) / 3) / np.minimum(np.hypot(1, (high - low) / 9), 2)

    @cached_property
    def rise(self) -> np.ndarray:
        """`above_hairline` at each node."""
        return self.above_hairline(self.points)

    @cached_property
    def scalp(self) -> np.ndarray:
        """From 0 to 1 at each node: where a full head of hair grows."""
        return ramp(self.rise, 10) * self.off_ears

    def scatter(self, count: int, random: np.random.Generator) -> tuple[np.ndarray, SurfacePoints]:
        """Evenly spread points on and near the scalp, with their indices into the model's triangles."""
        triangles = self.model.triangles
        near = self.above_hairline(self.vertices)[triangles].max(1) > -25
        usable = near & (self.model.triangle_parts == 0) & ~self.ear_vertices[triangles].any(1)
        areas = np.cumsum(np.linalg.norm(triangle_normals(self.vertices, triangles), axis=1) * usable)
        chosen = np.searchsorted(areas, (np.arange(count) + 0.5) * areas[-1] / count)
        # A low-discrepancy sequence leaves no bald patches, as random points would.
        pairs = (np.outer(np.arange(count), (0.7548777, 0.5698403)) + random.random(2)) % 1
        pairs = np.where(pairs.sum(1, keepdims=True) > 1, 1 - pairs, pairs)
        return chosen, SurfacePoints(triangles[chosen], np.column_stack([pairs, 1 - pairs.sum(1)]))

    def _radii(self, triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The farthest that these triangles reach at each node, and which nodes they touch."""
        steps = np.indices((_SAMPLES_ALONG_A_SIDE,) * 2).reshape(2, -1).T / (_SAMPLES_ALONG_A_SIDE - 1)
        steps = steps[steps.sum(1) < 1.001]
        weights, corners, normals = (
            np.column_stack([steps, 1 - steps.sum(1)]),
            self.vertices[triangles],
            self._normals[triangles],
        )
        samples = weights @ corners
        # Phong tessellation: the subdivided skull bulges a millimetre or two over its flat triangles.
        gaps = (corners * normals).sum(2)[:, None] - samples @ normals.transpose(0, 2, 1)
        samples += 0.5 * (weights * gaps) @ normals
        row, column, radius = self.chart.locate(samples.reshape(-1, 3))
        radii = np.zeros(SHAPE)
        np.maximum.at(radii.ravel(), nearest_nodes(row, column), radius)
        return radii, radii > 0


def draped(radii: np.ndarray, slope: float) -> np.ndarray:
    """The radii of a cloth hung over these, which falls inward by no more than `slope` mm a row."""
    fall = slope * np.arange(len(radii) - DOME_ROWS)[:, None]
    return np.vstack([radii[:DOME_ROWS], np.maximum.accumulate(radii[DOME_ROWS:] + fall) - fall])


def _with_ones(points: np.ndarray) -> np.ndarray:
    return np.concatenate([points, np.ones_like(points[..., :1])], -1)
