"""What scan fitting needs to know of a model's surface, derived from its average face and landmarks."""

from functools import cached_property, lru_cache

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..appearance.visibility import solid_triangles
from ..errors import LikenessError
from ..fitting.points import PointModel
from ..geometry.camera import orbit_camera
from ..geometry.depth import visible_points
from ..geometry.mesh import SurfacePoints, triangle_normals, vertex_normals
from ..geometry.transforms import unit
from ..models.morphable import MorphableModel
from .scan import spread_over

_FIT_SAMPLES = 3000
_BLUR_MM = 9.0  # of the normals: wider than a lip or the rim of an ear
_FACE_MM, _FACE_FADE_MM = 70.0, 25.0  # from the nearest landmark: where the face ends, and over how far
_CENTRAL_MM = 15.0  # from the nearest landmark


class Template:
    """The model's skin, with `features`, its landmarks inside the face, and `centre`, the head's middle."""

    def __init__(self, model: MorphableModel) -> None:
        self.model = model
        self.triangles = model.part_triangles("skin")
        self.skin = model.part_mask("skin")
        inner = [name for name in model.landmark_names if not name.startswith(("ear_", "jaw_"))]
        if len(inner) < 5:
            raise LikenessError(f"The model {model.name} has too few landmarks to fit scans; add some to it")
        self.features = model.mean_landmarks(*inner).astype(float)
        middle = (self.features.min(0) + self.features.max(0)) / 2
        self.centre = middle - (0, 0, 0.8 * np.ptp(self.features[:, 0]))

    @cached_property
    def faceness(self) -> np.ndarray:
        """For each vertex: one on the face, falling to zero towards scalp, ears and neck."""
        distances = cKDTree(self.features).query(self.model.mean)[0]
        heights = self.model.mean[:, 1]
        below = np.maximum(self.features[:, 1].min() - heights, 0)
        above = np.maximum(heights - self.features[:, 1].max(), 0)
        return np.clip((_FACE_MM - distances - 1.5 * below - 0.5 * above) / _FACE_FADE_MM, 0, 1)

    @cached_property
    def outward(self) -> np.ndarray:
        """The skin's normals, blurred in space: both lips, or both sides of an ear, get one direction."""
        mean = self.model.mean
        chosen, samples = spread_over(mean, self.triangles, 2500)
        places, normals = samples.on(mean), unit(triangle_normals(mean, self.triangles)[chosen])
        weights = np.exp(cdist(mean, places, "sqeuclidean").astype(np.float32) / np.float32(-2 * _BLUR_MM**2))
        radial = unit(mean - self.centre)
        return unit(unit(weights @ normals) + 0.3 * radial)

    @cached_property
    def exposure(self) -> np.ndarray:
        """For each skin triangle: one where a scanner sees it, zero inside lips, lids, nostrils and ears."""
        mean = self.model.mean
        facing = (unit(triangle_normals(mean, self.triangles)) * self.outward[self.triangles].mean(1)).sum(1)
        middles, size = mean[self.triangles].mean(1), (200, 200)
        seen = self.faceness[self.triangles].min(1) < 0.9
        solid = solid_triangles(self.model)[0]
        for yaw, pitch in ((0, 0), (55, 10), (-55, 10), (0, -55)):
            camera = orbit_camera(size[0], yaw, pitch, span=260, target=tuple(self.features.mean(0)))
            seen |= visible_points(mean, solid, camera, size, middles, margin=3.0)
        return np.clip(facing / 0.25, 0, 1) * seen

    @cached_property
    def samples(self) -> SurfacePoints:
        """Where the model is compared with a scan: mostly on the face, and more where its mesh is fine."""
        areas = np.linalg.norm(triangle_normals(self.model.mean, self.triangles), axis=1)
        shares = areas**0.7 * self.exposure * (0.25 + self.faceness[self.triangles].mean(1))
        return spread_over(self.model.mean, self.triangles, _FIT_SAMPLES, shares)[1]

    @cached_property
    def central(self) -> np.ndarray:
        """Which samples are on or beside the brows, eyes, nose and mouth."""
        return cKDTree(self.features).query(self.samples.on(self.model.mean))[0] < _CENTRAL_MM

    @cached_property
    def sample_model(self) -> PointModel:
        return PointModel.at(self.model, self.samples)

    @cached_property
    def expression_metric(self) -> np.ndarray:
        """M (keys, keys), where dᵀ M d is the sum of squared mm that a change d moves the samples."""
        moves = self.sample_model.basis[:, :, len(self.model.identity) :].astype(float)
        return np.tensordot(moves, moves, ((0, 1), (0, 1)))

    def normals(self, vertices: np.ndarray, points: SurfacePoints) -> np.ndarray:
        return unit(points.on(vertex_normals(vertices, self.triangles)))

    def faceness_at(self, points: SurfacePoints) -> np.ndarray:
        return np.clip(points.on(self.faceness[:, None])[:, 0], 0, 1)


@lru_cache(maxsize=2)
def template_of(model: MorphableModel) -> Template:
    return Template(model)
