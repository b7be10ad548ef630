"""Gauss–Newton on one identity and, for each photo, a camera and an expression.

Each step is the Bayesian solve of Blanz and Vetter 2002 (equation 33) for the measurements as linearised
at the present estimate, with cameras and expressions as further unknowns.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import blas

from ..geometry.camera import Camera
from ..models.expressions import expression_precision, expression_spreads
from ..models.morphable import MorphableModel
from ..opencv import cv2
from .bounded import solve_bounded
from .srsd import project_out

# Three turns, two shifts, a dolly, and a dolly zoom that changes the perspective alone.
CAMERA_PARAMETERS = 7
USUAL_DISTANCE_MM = 1100.0
LOG_DISTANCE_SPREAD = 0.65  # two of these span selfies at 30 cm and portraits at 4 m
_DISTANCE_LIMITS_MM = (120.0, 30000.0)
# An exponential prior on top of the Gaussian keeps the keys of a neutral face at exactly zero.
_SPARSITY = 1.0
_TAIL = 4.0  # how quickly a key's prior weakens as the key grows
_FIXED = 1e12  # the precision of an unknown that may not change
_KEY_IN_USE = 0.1  # keys under this count as fixed when degrees of freedom are counted
_LARGEST_LOG_STEP = 0.7  # one step may at most double or halve the distance
_LEAST_VIEW_ETA = 0.01  # cameras and expressions keep some prior when the identity has none


class Rows(NamedTuple):
    """Measurements linearised, and scaled so that their noise is one."""

    residual: np.ndarray  # (m,), measured less predicted
    shape: np.ndarray  # (m, components + expressions)
    camera: np.ndarray  # (m, CAMERA_PARAMETERS)


class Term(Protocol):
    """One kind of measurement in one photo."""

    def linearise(self, coefficients: np.ndarray, view: "ViewState", tolerance: float) -> Rows:
        """`coefficients` is identity then expression. A `tolerance` over 1 forgives larger misses."""
        ...


@dataclass
class ViewState:
    """The unknowns of one photo, and the terms that measure them."""

    terms: list[Term]
    camera: Camera
    expression: np.ndarray
    pivot: np.ndarray  # the point of the head that the camera turns about
    focal_known: bool
    distrust_expression: bool = True  # whether what an expression moves counts less, as for the identity
    expression_stiffness: float = 1.0  # how many times smaller than usual the expression is expected to be
    doubt: float = 1.0  # the detector term's, which is to hold back the identity but not the expression
    calm: float = 0.0  # a further pull to zero, on those keys alone that are already near it
    resting: np.ndarray | None = None  # (keys,) bool: those that the photo does not show, which are held at 0
    # The median in mm and the log spread of the prior on the distance, where the focal length is not known.
    expected_distance: tuple[float, float] = (USUAL_DISTANCE_MM, LOG_DISTANCE_SPREAD)
    rows: Rows = field(init=False)

    @property
    def distance(self) -> float:
        return -float(self.camera.rotation[2] @ self.pivot + self.camera.translation[2])

    def camera_rows(self, seen: np.ndarray, sensitivity: np.ndarray) -> np.ndarray:
        """(n, k, 7) derivatives of rows with `sensitivity` (n, k, 3) to camera-space points `seen`."""
        pivot = self.camera.to_camera_space(self.pivot)
        motion = np.zeros((len(seen), 3, CAMERA_PARAMETERS))
        motion[:, :, :3] = ((seen - pivot) @ _TURNS).reshape(-1, 3, 3)
        motion[:, 0, 3] = motion[:, 1, 4] = 1
        motion[:, :, 5] = pivot
        # Zooming looks like stretching x and y; with the dolly that leaves only depth from the pivot.
        motion[:, :2, 6] = seen[:, :2]
        motion[:, 2, 6] = pivot[2]
        return sensitivity @ motion

    def move_camera(self, step: np.ndarray) -> None:
        """Apply (CAMERA_PARAMETERS,): a rotation vector, a shift in mm, and the logs of dolly and zoom."""
        dolly, zoom = (min(max(value, -_LARGEST_LOG_STEP), _LARGEST_LOG_STEP) for value in step[5:].tolist())
        zoom = min(
            max(zoom, math.log(_DISTANCE_LIMITS_MM[0] / self.distance)),
            math.log(_DISTANCE_LIMITS_MM[1] / self.distance),
        )
        zoom = 0.0 if self.focal_known else zoom
        pivot = (self.camera.to_camera_space(self.pivot) + np.array([step[3], step[4], 0])) * math.exp(dolly)
        pivot[2] *= math.exp(zoom)
        rotation = cv2.Rodrigues(step[:3])[0] @ self.camera.rotation
        self.camera = Camera(
            rotation, pivot - rotation @ self.pivot, self.camera.focal * math.exp(zoom), self.camera.centre
        )


# (arm @ _TURNS).reshape(3, 3) is the matrix that takes a small turn ω to ω × arm.
_TURNS = np.cross(np.eye(3)[None], np.eye(3)[:, None]).transpose(0, 2, 1).reshape(3, 9)


class Prior(NamedTuple):
    """A Gaussian over identities."""

    mean: np.ndarray
    precision: np.ndarray


class Solver:
    def __init__(self, model: MorphableModel, views: list[ViewState], prior: Prior | None = None) -> None:
        self.views = views
        self.prior = prior or Prior(np.zeros(len(model.identity)), np.eye(len(model.identity)))
        self.identity = self.prior.mean.copy()
        self.spreads = expression_spreads(model.expression_names)
        self._expression_precision = expression_precision(model.expression_names)

    def linearise(self, tolerance: float = 1.0) -> None:
        """Set every view's `rows` at the present estimate."""
        for view in self.views:
            coefficients = np.concatenate([self.identity, view.expression])
            parts = [term.linearise(coefficients, view, tolerance) for term in view.terms]
            view.rows = parts[0] if len(parts) == 1 else Rows(*map(np.concatenate, zip(*parts, strict=True)))

    def step(
        self, eta: float, hold_identity: bool = False, extra: tuple[np.ndarray, np.ndarray] | None = None
    ) -> float:
        """Solve the present linearisation at noise variance `eta`; returns the step's size in noise units.

        `extra` is the Hessian and gradient of further evidence, of unit noise, over the unknowns in their
        order here: the identity unless it is held, every view's camera, every view's expression.
        """
        components, keys, count = (
            (0 if hold_identity else len(self.identity)),
            len(self.spreads),
            len(self.views),
        )
        bounded = components + CAMERA_PARAMETERS * count
        hessian = np.zeros((bounded + keys * count,) * 2, order="F")
        gradient = np.zeros(len(hessian))
        if components:
            hessian[:components, :components] = max(eta, 1e-6) * self.prior.precision
            gradient[:components] = hessian[:components, :components] @ (self.prior.mean - self.identity)
        eta = max(eta, _LEAST_VIEW_ETA)
        jacobians, unknowns = [], np.arange(len(gradient))
        for number, view in enumerate(self.views):
            lens, face = components + CAMERA_PARAMETERS * number, bounded + keys * number
            spans = (slice(components), slice(lens, lens + CAMERA_PARAMETERS), slice(face, face + keys))
            shape = view.rows.shape
            jacobian = np.hstack([shape[:, :components], view.rows.camera, shape[:, len(self.identity) :]])
            own = np.concatenate([unknowns[span] for span in spans])
            if count == 1:
                hessian = blas.dsyrk(1.0, jacobian.T, 1.0, hessian, lower=True, overwrite_c=True)
            else:
                hessian[np.ix_(own, own)] += jacobian.T @ jacobian
            gradient[own] += view.rows.residual @ jacobian
            self._add_view_priors(view, eta, hessian[spans[1], spans[1]], gradient[spans[1]])
            # A heavy tail: once a key is clearly in use, it may take all that it can explain.
            hold = view.expression_stiffness / np.sqrt(1 + _TAIL * (view.expression / self.spreads) ** 2)
            stiffness = eta / view.doubt * np.outer(hold, hold) * self._expression_precision
            if view.resting is not None:
                stiffness += np.diag(_FIXED * view.resting)
            hessian[spans[2], spans[2]] += stiffness
            sparsity = hold * _SPARSITY / view.doubt + view.calm * (hold / view.expression_stiffness) ** 4
            gradient[spans[2]] -= stiffness @ view.expression + eta * sparsity / self.spreads
            jacobians.append((jacobian, spans, own))
        if extra:
            hessian += eta * extra[0]
            gradient += eta * extra[1]

        change = solve_bounded(hessian, gradient, np.concatenate([view.expression for view in self.views]))
        if components:
            self.identity = self.identity + change[:components]
        size = 0.0
        for view, (jacobian, spans, own) in zip(self.views, jacobians, strict=True):
            view.move_camera(change[spans[1]])
            view.expression = np.clip(view.expression + change[spans[2]], 0, 1)
            size = max(size, float(np.abs(jacobian @ change[own]).max(initial=0)))
        return size

    def identity_problem(self) -> tuple[np.ndarray, np.ndarray, int]:
        """The present linearisation as Q and r for the identity's offset from the prior's mean.

        Each view's camera and the keys it uses are projected out; the last result counts them.
        """
        bases, measured, spent = zip(*map(self.view_problem, self.views), strict=True)
        return np.vstack(bases), np.concatenate(measured), sum(spent)

    def view_problem(self, view: ViewState, with_zoom: bool = False) -> tuple[np.ndarray, np.ndarray, int]:
        """One view's part of `identity_problem`. `with_zoom` adds the dolly zoom as a last column of Q."""
        offset = self.identity - self.prior.mean
        basis, keys = view.rows.shape[:, : len(offset)], view.rows.shape[:, len(offset) :]
        free = np.hstack([view.rows.camera[:, :-1], keys[:, view.expression > _KEY_IN_USE]])
        measured = view.rows.residual + basis @ offset
        return project_out(
            free, np.hstack([basis, view.rows.camera[:, -1:]]) if with_zoom else basis, measured
        )

    @staticmethod
    def _add_view_priors(view: ViewState, eta: float, hessian: np.ndarray, gradient: np.ndarray) -> None:
        hessian += _DAMPING
        if view.focal_known:
            hessian[6, 6] += _FIXED
        else:
            median, spread = view.expected_distance
            hessian[6, 6] += eta / spread**2
            gradient[6] += eta * math.log(median / view.distance) / spread**2


# Levenberg damping of the camera's parameters, for views that hardly fix one of them.
_DAMPING = np.diag([4, 4, 4, 1e-5, 1e-5, 1, 0.1])
