"""Identity, expression and pose, fitted to a scan by robust point-to-plane Gauss–Newton."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyvander2d

from ..fitting.bounded import solve_bounded
from ..geometry.transforms import Similarity, rotation_from_vector
from ..models.expressions import expression_precision, expression_spreads
from ..models.morphable import Face
from .anchors import Anchors, Measurements
from .surface import Matches, ScanSurface, biweight
from .template import Template

_POSE = 7  # three turns, three shifts and the scale
_OFF_FACE = 0.15  # the weight of scalp and neck, where hair and clothes are likely
_AGREEING_MM = 1.5  # plus the noise: a sample this near lies on the scan
_UNSEEN_KEYS = ("eyeLook", "tongueOut")  # only the skin is measured
_SPARSITY = 5.0  # of the exponential prior that keeps unused expression keys at zero


class Step(NamedTuple):
    """One row of a schedule for `ModelFitter.step`."""

    cutoff_mm: float
    noise_mm: float
    jaw_hold: float = 0.0  # the weight that keeps the expression at its start
    cover_mm: float = 0.0  # the height above the model from which a patch may be a cover


@dataclass(frozen=True, eq=False)
class Placed:
    """A face, and where it stands."""

    face: Face
    pose: Similarity  # head space to the surface's


class ModelFitter:
    def __init__(
        self, template: Template, surface: ScanSurface, anchors: Anchors | None = None, scaling: bool = False
    ) -> None:
        self.template, self.surface, self.anchors, self.scaling = template, surface, anchors, scaling
        self.faceness = template.faceness_at(template.samples)
        self.trust = np.ones(len(self.faceness))  # lowered for the samples that are covered
        names = template.model.expression_names
        unseen = np.array([name.startswith(_UNSEEN_KEYS) for name in names], bool)
        self._sparsity = np.where(unseen, 1e4, _SPARSITY / expression_spreads(names))

    def match(self, placed: Placed, reach: float) -> tuple[np.ndarray, Matches]:
        """Match the template's samples to the scan within `reach` mm; both results are in head space."""
        vertices = self.template.model.vertices(placed.face)
        points, pose = self.template.samples.on(vertices), placed.pose
        normals = self.template.normals(vertices, self.template.samples)
        planes, gaps, found = self.surface.match(pose.apply(points), normals @ pose.rotation.T, reach)
        return points, Matches(planes @ pose.rotation, gaps / pose.scale, found)

    def agreement(self, placed: Placed) -> float:
        """The share of the middle of the face that lies on the scan."""
        near = _AGREEING_MM + self.surface.noise
        _, (_, gaps, found) = self.match(placed, near)
        return float((found & (np.abs(gaps) < near))[self.template.central].mean())

    def relief(self, placed: Placed) -> float:
        """The mm by which the scan under the middle of the face departs from a smooth dome."""
        points, (normals, gaps, found) = self.match(placed, 10.0)
        x, y, z = (points + normals * gaps[:, None])[found & self.template.central].T
        dome = polyvander2d(x / 100, y / 100, (2, 2))
        return float(np.std(z - dome @ np.linalg.lstsq(dome, z, rcond=None)[0]))

    def step(
        self,
        placed: Placed,
        cutoff: float,
        noise: float,
        hold_identity: bool = False,
        previous: tuple[np.ndarray, float] | None = None,
    ) -> Placed:
        """Take one Gauss–Newton step on Σ w (gap / noise)² + landmarks + the priors, with keys in 0 to 1.

        A gap is a sample's mm from the scan's tangent plane, and w its Tukey weight, zero from `cutoff`. A
        large `noise`, in mm, keeps the face near the average. `previous` is an expression to stay near, and
        the weight of a mm that the surface moves from it.
        """
        model, face = self.template.model, placed.face
        points, (normals, gaps, found) = self.match(placed, cutoff)
        weights = found * self.trust * biweight(gaps, cutoff) * (_OFF_FACE + (1 - _OFF_FACE) * self.faceness)
        used = np.flatnonzero(weights)
        scales = np.sqrt(weights[used]) / noise
        first = len(model.identity) if hold_identity else 0
        basis = self.template.sample_model.basis[used]
        parts = [Measurements(points[used], normals[used] * scales[:, None], basis, gaps[used] * scales)]
        if self.anchors:
            parts.append(self.anchors.measure(face, placed.pose, cutoff))
        rows = np.vstack([self._jacobian(part, first) for part in parts])
        residuals = np.concatenate([part.residuals for part in parts])

        hessian, gradient = rows.T @ rows, residuals @ rows
        free = len(model.identity) - first
        identity, keys = slice(_POSE, _POSE + free), slice(_POSE + free, None)
        # Slight damping of the pose; without `scaling`, enough on the scale to hold it.
        hessian[:_POSE, :_POSE] += np.diag([10, 10, 10, 1e-2, 1e-2, 1e-2, 10 if self.scaling else 1e14])
        hessian[identity, identity] += np.eye(free)
        gradient[identity] -= face.identity[first:]
        precision = expression_precision(model.expression_names)
        hessian[keys, keys] += precision
        gradient[keys] -= precision @ face.expression + self._sparsity
        if previous:
            stiffness = previous[1] / noise**2 * self.template.expression_metric
            hessian[keys, keys] += stiffness
            gradient[keys] += stiffness @ (previous[0] - face.expression)

        change = solve_bounded(np.asfortranarray(hessian), gradient, face.expression)
        face = replace(
            face,
            identity=face.identity if hold_identity else face.identity + change[identity],
            expression=np.clip(face.expression + change[keys], 0, 1),
        )
        turn, growth = rotation_from_vector(change[:3]), float(np.exp(change[6])) if self.scaling else 1.0
        pivot = self.template.centre
        return Placed(
            face, Similarity(growth, turn, pivot + change[3:6] - growth * turn @ pivot).then(placed.pose)
        )

    def _jacobian(self, measured: Measurements, first: int) -> np.ndarray:
        """The derivatives by the pose, and by the coefficients from the `first` on."""
        arms, axes = measured.positions - self.template.centre, measured.axes
        pose = np.column_stack([np.cross(arms, axes), axes, (arms * axes).sum(1)])
        pose[np.isnan(arms[:, 0])] = 0
        return np.hstack([pose, (axes[:, None].astype(np.float32) @ measured.basis[:, :, first:])[:, 0]])
