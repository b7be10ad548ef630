"""The person's outline as a measurement of the face's silhouette."""

import cmath
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from PIL import Image

from ..geometry.camera import Camera
from ..geometry.folds import Hinges
from ..geometry.mesh import SurfacePoints
from ..geometry.transforms import unit
from ..landmarks.names import JAW, pairs
from ..landmarks.networks import Window
from ..landmarks.outline import sample_colours
from ..landmarks.reading import Reading
from ..landmarks.visibility import is_masked
from ..models.morphable import MorphableModel
from ..photos import Photo
from .first_pose import head_pivot
from .points import PointModel, projection_rows, robust_weights
from .solver import Rows, ViewState

_WINDOW_MM = 400.0  # the segmenter wants the head with some shoulders
_NEAR_FACE_MM = 125.0  # from the pivot; outline beyond this is hair or clothes
_SKIN_MM = 150.0  # from the pivot; skin beyond this makes no part of the face's silhouette
_REACH_MM = 12.0  # the farthest that an outline point is matched to the silhouette
# Neighbouring points share their errors, so each counts as this rough.
_SHARP_NOISE_MM, _MASK_NOISE_MM = 1.7, 7.0
_USUAL_MISS_MM, _AGREEING_MM = 0.6, 1.5  # the scale of the robust weights; the most that counts as support
_SKIN_COLOUR_SPREAD = np.array([0.9, 0.22, 0.3])  # log brightness, red over green, blue over green


class _OutlineSkin(NamedTuple):
    points: PointModel
    hinges: Hinges
    bareness: np.ndarray  # for each vertex, 1 where hair, ears and collars seldom make the outline


@lru_cache(maxsize=2)
def _skin(model: MorphableModel) -> _OutlineSkin:
    triangles = model.part_triangles("skin")
    rest = model.mean - head_pivot(model)
    triangles = triangles[(np.linalg.norm(rest, axis=1) < _SKIN_MM)[triangles].all(1)]
    used, triangles = np.unique(triangles, return_inverse=True)
    points = PointModel.at_vertices(model, used)
    return _OutlineSkin(points, Hinges.of(triangles.reshape(-1, 3)), _bareness(model, points.mean))


def _bareness(model: MorphableModel, rest: np.ndarray) -> np.ndarray:
    brow, chin = model.mean_landmarks("glabella", "chin")
    jaw = model.mean_landmarks(*JAW[len(JAW) // 2 :])
    below_hair = np.interp(rest[:, 1] - brow[1], [25, 45], [1, 0])
    behind_jaw = np.interp(rest[:, 1], jaw[:, 1], jaw[:, 2]) - rest[:, 2]
    before_neck = np.interp(behind_jaw, [12, 28], [1, 0]) * np.interp(chin[1] - rest[:, 1], [5, 12], [1, 0])
    return below_hair * before_neck


def head_window(model: MorphableModel, camera: Camera) -> Window:
    """A window upright around the head, in coarse steps so that refits find the outline cached."""
    pivot = head_pivot(model)
    middle, above = camera.project(pivot + np.array([(0, 0, -40), (0, 10, -40)])) @ (1, 1j)
    side = 1.2 ** round(np.log(_WINDOW_MM * camera.focal / -camera.to_camera_space(pivot)[2]) / np.log(1.2))
    middle, turn = middle / side * 12, np.pi / 6
    centre = complex(round(middle.real), round(middle.imag)) * side / 12
    return Window(centre, side, round(cmath.phase(1j * (above - middle * side / 12)) / turn) * turn)


class OutlineTerm:
    """Distances from the outline to the silhouette along its normal, weighted where it is bare skin."""

    def __init__(
        self,
        model: MorphableModel,
        reading: Reading,
        camera: Camera,
        mask: Image.Image | None = None,
    ) -> None:
        """`camera` need only be rough. The outline is ignored where `mask` is black."""
        self._skin = _skin(model)
        photo, outline = reading.photo, reading.outline(head_window(model, camera))
        pivot = head_pivot(model)
        reach = _NEAR_FACE_MM * camera.focal / -camera.to_camera_space(pivot)[2]
        near = np.linalg.norm(outline.points - camera.project(pivot), axis=1) < reach
        near &= ~is_masked(mask, outline.points / photo.size)
        self.pixels, self._normals, self.sharp, colours = (values[near] for values in outline)
        self._noise = np.where(self.sharp, _SHARP_NOISE_MM, _MASK_NOISE_MM)
        self._likeness_to_skin = _likeness_to_skin(model, photo, camera, colours)
        chin, brow = model.mean_landmarks("chin", "glabella")[:, 1]
        self._bands = np.linspace(chin, brow, 31)
        self.matched = np.zeros(0, int)  # the outline's points that lie on the bare face
        self.misses = self.weights = np.zeros(0)  # mm outside the silhouette, and how much each counts

    def linearise(self, coefficients: np.ndarray, view: ViewState, tolerance: float) -> Rows:
        skin = self._skin
        positions = skin.points.positions(coefficients)
        projected = view.camera.project(positions)
        edges = skin.hinges.folds(projected)

        # Each outline point's normal crosses several folds; the outermost is the silhouette.
        pixels_per_mm = view.camera.focal / view.distance
        tangents = self._normals[:, ::-1] * (1, -1)
        reach = (tangents * self.pixels).sum(1, keepdims=True)
        across, limits = tangents.astype(np.float32), reach.astype(np.float32)
        behind_start, behind_end = (
            across @ projected[ends].T.astype(np.float32) < limits for ends in edges.T
        )
        point, edge = np.divmod(np.flatnonzero(behind_start > behind_end), max(len(edges), 1))
        start, end = ((tangents[point] * projected[ends]).sum(1) - reach[point, 0] for ends in edges[edge].T)
        share = start / np.minimum(start - end, -1e-12)
        crossings = SurfacePoints(edges[edge][:, [0, 1, 1]], np.column_stack([1 - share, share, 0 * share]))
        beyond = ((crossings.on(projected) - self.pixels[point]) * self._normals[point]).sum(
            1
        ) / pixels_per_mm
        order = np.lexsort((np.where(np.abs(beyond) < _REACH_MM, -beyond, np.inf), point))
        chosen = order[np.unique(point[order], return_index=True)[1]]
        trust = crossings[chosen].on(skin.bareness[:, None])[:, 0] * self._likeness_to_skin[point[chosen]]
        usable = (trust > 0.05) & (np.abs(beyond[chosen]) < _REACH_MM)
        self.matched, crossings, trust = point[chosen[usable]], crossings[chosen[usable]], trust[usable]

        first, second = crossings.corners[:, :2].T
        outward = unit(projected[second] - projected[first])[:, ::-1] * (-1, 1)
        misses = self.pixels[self.matched] - crossings.on(projected)
        self.misses = (misses * outward).sum(1) / pixels_per_mm
        noise = self._noise[self.matched]
        self.weights = trust * robust_weights(
            np.abs(self.misses) / (_USUAL_MISS_MM * noise / _SHARP_NOISE_MM), tolerance
        )
        shares = crossings.weights.astype(np.float32)[:, :, None, None]
        basis = shares[:, 0] * skin.points.basis[first] + shares[:, 1] * skin.points.basis[second]
        weights = outward * (self.weights / np.hypot(noise * pixels_per_mm, 1))[:, None]
        self._heights = crossings.on(skin.points.mean)[:, 1]
        return projection_rows(view, crossings.on(positions), basis, misses, weights[:, None])

    def support(self) -> float:
        """The share of the face's height, from chin to brow, over which outline and silhouette agree."""
        close = np.abs(self.misses) < _AGREEING_MM
        return float((np.histogram(self._heights[close], self._bands)[0] > 0).mean())


def _likeness_to_skin(model: MorphableModel, photo: Photo, camera: Camera, colours: np.ndarray) -> np.ndarray:
    """Near 1 for colours like the cheeks', near 0 for hair."""
    anchors = model.mean_landmarks(*pairs("nose_wing jaw_3")).reshape(2, 2, 3)
    side = int(camera.position[0] > 0)
    cheek = anchors[0, side] + np.linspace(0.15, 0.5, 9)[:, None] * (anchors[1, side] - anchors[0, side])
    skin = np.median(sample_colours(photo.image, camera.project(cheek)), 0)
    ratios = np.log((colours + 12) / (skin + 12))
    differences = (ratios - ratios[:, 1:2] * (1, 0, 1))[:, [1, 0, 2]]
    return 1 / (1 + ((differences / _SKIN_COLOUR_SPREAD) ** 2).sum(1) ** 2)
