"""One photo against the render of a face, at the sample points, with analytic derivatives."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...errors import LikenessError
from ...fitting.solver import ViewState
from ...geometry.camera import Camera
from ...geometry.fades import ramp
from ...geometry.mesh import SurfacePoints, triangle_normals, vertex_normals
from ...geometry.sampling import SUBPIXELS, bilinear
from ...geometry.transforms import unit
from ...models.morphable import MorphableModel
from ...opencv import cv2
from ..kinds import uncovered
from ..light import OPPONENTS, Light, Shading, Surface
from ..shots import CLIPPED, Crop, Shot
from ..visibility import DepthMap, lit_share, solid_triangles
from .samples import FaceSamples

# Colours are compared as log(colour + FLOOR), so that dark skin counts as much as light, but noise does not.
FLOOR = 0.012
# To brightness and two hues. Hue varies less within a face, so a miss in it counts for more.
CHANNELS = (np.linalg.inv(OPPONENTS) / np.array([[1.0], [0.4], [0.25]])).astype(np.float32)
_FEWEST_SEEN = 0.06

Basis = tuple[np.ndarray, ...]  # each (components, vertices, 3) mm


class Difference(NamedTuple):
    """Photo less render, and the derivatives of render less photo, in CHANNELS."""

    residual: np.ndarray  # (n, 3)
    log_albedo: np.ndarray  # (n, 3, 3)
    light: np.ndarray  # (n, 3, parameters)
    normal: np.ndarray  # (n, 3, 3), by the point's normal in camera space
    position: np.ndarray  # (n, 3, 3), by its position in camera space


class Comparison:
    def __init__(self, model: MorphableModel, shot: Shot, pixels_per_mm: float = 1.25) -> None:
        self.model, self.shot = model, shot
        self._triangles = solid_triangles(model)[0]
        self._crop = Crop(shot, pixels_per_mm)
        self._pixels_per_mm = pixels_per_mm
        self._linear = self._crop.linear()
        self._blur: float | None = None
        self._patch_basis: np.ndarray | None = None
        self._lit_on_patch: np.ndarray | None = None
        self.greyscale = False

    def sample(self, samples: FaceSamples, vertices: np.ndarray, camera: Camera, blur: float) -> None:
        """Find which samples the photo shows, and how much to trust each. `blur` is in mm."""
        if blur != self._blur:
            self._blur, sigma = blur, blur * self._pixels_per_mm
            smooth = cv2.log(cv2.GaussianBlur(self._linear, (0, 0), sigma) + np.float32(FLOOR))
            slopes = [cv2.Sobel(smooth, -1, *axis, ksize=1, scale=0.5) for axis in ((1, 0), (0, 1))]
            self._picture = cv2.merge([smooth, *slopes])
        self._patch = patch = samples.patch
        normals = unit(samples.on_patch.on(vertex_normals(vertices[patch.vertices], patch.triangles)))
        positions = samples.points.on(vertices)
        depth = DepthMap(vertices, self._triangles, camera, 0.65 * self._pixels_per_mm)
        facing = (unit(camera.position - positions) * normals).sum(1)
        outline = depth.read(depth.distance_to(depth.steps()), positions)
        trust = depth.sees(positions, normals) * ramp(facing - 0.3, 0.3) * ramp(outline - 1.5 - 1.5 * blur, 3)
        trust *= self.shot.usable(camera.project(positions)) * uncovered(self.shot, camera.project(positions))
        name = self.shot.photo.name
        if trust.mean() < _FEWEST_SEEN:
            raise LikenessError(f"{name} shows too little of the face; mask less of it, or leave it out")
        colours = bilinear(self._linear, *self._crop.spots(camera.project(positions)).T)
        self.greyscale = bool(np.quantile(np.ptp(np.sqrt(colours[trust > 0]), axis=1), 0.95) < 0.015)
        trust *= (colours.min(1) < CLIPPED) & (colours.max(1) > 0.002)
        if trust.mean() < _FEWEST_SEEN:
            fault = "overexposed" if np.median(colours) > 0.5 else "too dark"
            raise LikenessError(f"The face in {name} is {fault}, with no colour left; use another photo")
        self.seen = np.flatnonzero(trust > 0.02)
        self.trust, self._points = trust[self.seen], samples.on_patch[self.seen]
        self._basis: np.ndarray | None = None
        self._openness = samples.openness[self.seen]
        self.pose(vertices, camera)

    def pose(self, vertices: np.ndarray, camera: Camera) -> None:
        self._vertices, self._camera = vertices, camera
        self._on_patch = vertices.take(self._patch.vertices, 0)
        self._patch_normals = vertex_normals(self._on_patch, self._patch.triangles)
        self._blended_normals = self._points.on(self._patch_normals)
        self.normals = unit(self._blended_normals) @ camera.rotation.T
        positions = self._points.on(self._on_patch)
        self._positions = camera.to_camera_space(positions)
        spots = self._crop.spots(camera.project(positions))
        rounded = np.rint(spots * SUBPIXELS) / SUBPIXELS
        read = bilinear(self._picture, *rounded.T)
        self._gradient = read[:, 3:].reshape(-1, 2, 3).transpose(0, 2, 1)
        # The gradient makes up for the sampler's rounding, so that the error is smooth in the geometry.
        self.observed = read[:, :3] + (self._gradient @ (spots - rounded)[:, :, None])[..., 0]

    def cast_shadows(self, light: Light) -> None:
        """Find the lamp's shadows. They stay until this is called again."""
        towards = light.direction @ self._camera.rotation
        skin = self.model.part_triangles("skin")
        self._lit_on_patch = lit_share(self._vertices, skin, self._patch_normals, towards, self._on_patch)

    def difference(self, log_albedo: np.ndarray, light: Light) -> Difference:
        shadows = self._lit_on_patch
        lit = np.ones(len(self.seen)) if shadows is None else self._points.on(shadows[:, None])[:, 0]
        shading, albedo = Shading(light, Surface(self.normals, self._openness, lit)), np.exp(log_albedo)
        rendered = np.maximum(shading.colours(albedo), -FLOOR / 2) + FLOOR
        residual = self.observed - np.log(rendered)
        # A clipped channel says only that the truth is no darker.
        told = (self.observed < np.log(CLIPPED + FLOOR)) | (residual > 0)
        to_channels = CHANNELS * (told / rendered)[:, None]
        by_pixel = CHANNELS @ (self._gradient * told[:, :, None] * self._crop.zoom)
        flat = by_pixel * (self._camera.focal / self._positions[:, 2, None, None]) * (1, -1)
        by_position = np.concatenate(
            [flat, -flat @ (self._positions[:, :2] / self._positions[:, 2:])[:, :, None]], 2
        )
        slopes = shading.slopes(albedo)
        return Difference(
            (residual * told) @ CHANNELS.T,
            to_channels @ slopes.log_albedo,
            to_channels @ slopes.light,
            to_channels @ slopes.normal,
            by_position,
        )

    def geometry_rows(
        self, difference: Difference, view: ViewState, basis: Basis, out: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Derivatives (n, 3, k) by the k coefficients of a `basis`, and by the camera's 7.

        The basis must be the same in every call. The first result is written into `out`, if given.
        """
        rotation = self._camera.rotation
        lengths = np.linalg.norm(self._blended_normals, axis=1)[:, None, None]
        by_normal = difference.normal @ _across(self.normals) @ rotation / lengths
        by_both = np.concatenate([difference.position @ rotation, by_normal], 2, dtype=np.float32)
        shape = np.matmul(by_both, self._basis_at_samples(basis), out)
        camera = view.camera_rows(self._positions, difference.position)
        camera[:, :, :3] += np.cross(self.normals[:, None], difference.normal)
        return shape, camera

    def _basis_at_samples(self, basis: Basis) -> np.ndarray:
        """(n, 6, k): how each coefficient moves a sample's position, and its normal."""
        count = sum(map(len, basis))
        if self._patch_basis is None:  # the millimetres that a fit moves the face hardly change it
            rows = np.concatenate([one.take(self._patch.vertices, 1) for one in basis], dtype=np.float32)
            moves = cv2.transpose(rows.reshape(count, -1)).reshape(-1, 3, count)
            turns = normal_jacobian(self._on_patch, self._patch.triangles) @ moves.reshape(-1, count)
            both = np.concatenate([moves, turns.reshape(moves.shape)], 1, dtype=np.float32)
            self._patch_basis = both.reshape(len(both), -1)
        if self._basis is None:
            points = SurfacePoints(self._points.corners, self._points.weights.astype(np.float32))
            self._basis = points.on(self._patch_basis).reshape(-1, 6, count)
        return self._basis


def normal_jacobian(vertices: np.ndarray, triangles: np.ndarray) -> sparse.csr_matrix:
    """(3 × vertices, 3 × vertices): the derivative of `vertex_normals`."""
    count, corners = len(vertices), vertices[triangles]
    # Moving a corner by d adds (opposite side) × d to the triangle's normal.
    sides = np.roll(corners, -2, 1) - np.roll(corners, -1, 1)
    blocks = np.cross(sides[:, :, None], np.eye(3)).transpose(0, 1, 3, 2).reshape(-1, 3, 3)
    starts = np.arange(0, triangles.size + 1, 3)
    by_corner = sparse.bsr_matrix((blocks, triangles.ravel(), starts), (3 * len(triangles), 3 * count))
    touches = sparse.csc_matrix(
        (np.ones(triangles.size), triangles.ravel(), starts), (count, len(triangles))
    ).tocsr()
    sums = touches @ triangle_normals(vertices, triangles)
    normalise = _across(unit(sums)) / np.maximum(np.linalg.norm(sums, axis=1), 1e-9)[:, None, None]
    gather = sparse.bsr_matrix(
        (np.repeat(normalise, np.diff(touches.indptr), 0), touches.indices, touches.indptr),
        (3 * count, 3 * len(triangles)),
    )
    return (gather @ by_corner).tocsr().astype(np.float32)


def _across(normals: np.ndarray) -> np.ndarray:
    """(n, 3, 3): projections onto the planes with these normals."""
    return np.eye(3) - normals[:, :, None] * normals[:, None]
