"""Fitting and tracking with multilinear wavelets, coarse to fine (Brunton et al. 2014, section 5).

The paper hands one coefficient after another to L-BFGS-B. Here a level's coefficients all move at once, each
by bounded coordinate descent on its share of an upper bound of the energy, so the energy never rises.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..geometry.transforms import Similarity
from ..geometry.wavelets import analyse
from .grid import FaceGrid
from .multilinear import Multilinear, box_around, descend
from .surface import ScanSurface, biweight
from .wavelet_model import Level, WaveletModel

# The paper's λ of 0.5 bounds the entries of unit vectors; among its 25 expressions that is 2.5 σ.
SURFACE_BOX = 2.5
CUTOFF_MM = 10.0  # τ
SMOOTHING = 100.0  # ρ_S
_SLIDING = 0.01  # the cost of a move along the scan, which point-to-plane distances leave free
_SWEEPS = 5
_OVERSHOOT = 1.8  # the bound is loose, and any step under twice its own still lowers the energy


class WaveletTerm(NamedTuple):
    """One quadratic term of the energy, for the coefficients of one level."""

    curvature: np.ndarray  # (members, 3, 3): an upper bound, with which each can be solved for alone
    force: Callable[[np.ndarray], np.ndarray]  # from the nodes to minus half its gradient at each


class Planes(NamedTuple):
    """The scan's tangent plane for each node, in head space: normal · x = offset."""

    normals: np.ndarray
    offsets: np.ndarray
    weights: np.ndarray


def nearest_planes(
    grid: FaceGrid, nodes: np.ndarray, surface: ScanSurface, pose: Similarity, cutoff: float
) -> Planes:
    """Match each node to the scan's tangent plane (equations 6 and 7), with Tukey's smooth cut-off."""
    normals, gaps, found = surface.match(pose.apply(nodes), grid.normals(nodes) @ pose.rotation.T, cutoff)
    normals = normals @ pose.rotation
    offsets = (normals * nodes).sum(1) + gaps / pose.scale
    return Planes(normals, offsets, found * grid.on_skin * biweight(gaps, cutoff))


def _distances(level: Level, planes: Planes, trust: np.ndarray | float) -> WaveletTerm:
    normals, offsets, weights = planes
    weighted = normals * (weights * trust)[:, None]
    outer = (weighted[:, :, None] * normals[:, None]).reshape(-1, 9)
    return WaveletTerm(
        (level.overlap @ outer).reshape(-1, 3, 3),
        lambda nodes: weighted * (offsets - np.einsum("nd,nd->n", normals, nodes))[:, None],
    )


class WaveletFit:
    """The weights of every coefficient, the surface they give, and its pose."""

    def __init__(self, wavelets: WaveletModel, pose: Similarity, smoothing: float = SMOOTHING) -> None:
        self.wavelets, self.pose, self.smoothing = wavelets, pose, smoothing
        self.identity = wavelets.models.identity.astype(float)
        self.expression = wavelets.models.expression.astype(float)
        self.nodes = wavelets.nodes(self.identity, self.expression)
        # Smoothing acts on the change from this surface, so that it does not wear down lips and lids.
        self.rest = self.nodes.copy()
        self.hold_identity = False
        self.hold_expression = self.expression.shape[1] == 1

    def start_from(self, nodes: np.ndarray) -> None:
        """Start at a known face, `nodes` (nodes, 3) in mm. What the weights miss of it stays as an offset."""
        models, grid = self.wavelets.models, self.wavelets.grid
        wanted = analyse(nodes.reshape(*grid.shape, 3), grid.levels).reshape(-1, 3)
        descent = wanted - models.values(self.identity, self.expression)
        everything = np.arange(len(nodes))
        for _ in range(4):
            self._descend(everything, models, SURFACE_BOX, np.eye(3), descent)
        self.nodes, self.rest = nodes.astype(float), nodes.astype(float)

    def fit_surface(
        self,
        surface: ScanSurface,
        cutoff: float = CUTOFF_MM,
        trust: np.ndarray | float = 1.0,
        rounds: int = 4,
        stillness: float = _SLIDING,
    ) -> None:
        """Fit the weights to the scan, coarse to fine, with the pose held.

        `trust` (nodes,) weights each node's distance to the scan. `stillness` is ρ_T of equation 11: the
        cost of moving from where the surface is now.
        """
        before = self.nodes.copy()
        for level in self.wavelets.levels:
            for _ in range(rounds):
                planes = nearest_planes(self.wavelets.grid, self.nodes, surface, self.pose, cutoff)
                terms = [*self.regularisers(level, before, stillness), _distances(level, planes, trust)]
                self.minimise(level, SURFACE_BOX, terms)

    def track(
        self, surface: ScanSurface, pose: Similarity, stillness: float = 1.0, trust: np.ndarray | float = 1.0
    ) -> None:
        """Follow the next frame of a sequence with the identity weights held (section 5.3)."""
        self.pose, self.hold_identity = pose, True
        self.fit_surface(surface, trust=trust, rounds=1, stillness=stillness)

    def regularisers(
        self, level: Level, before: np.ndarray, stillness: float = _SLIDING
    ) -> list[WaveletTerm]:
        """The terms beside the scan's: the move from the nodes `before`, and smoothing (equation 10)."""
        smoother, axes = self.wavelets.smoother, np.eye(3)
        return [
            WaveletTerm(
                stillness * level.overlap.sum(1)[:, None, None] * axes,
                lambda nodes: stillness * (before - nodes),
            ),
            WaveletTerm(
                self.smoothing * level.bending[:, None, None] * axes,
                lambda nodes: self.smoothing * (smoother.T @ (smoother @ (self.rest - nodes))),
            ),
        ]

    def minimise(self, level: Level, box: float, terms: list[WaveletTerm]) -> None:
        """Lower the sum of `terms` over one level's weights, which stay within `box` of their means."""
        curvature = np.sum([term.curvature for term in terms], axis=0) / _OVERSHOOT
        for _ in range(_SWEEPS):
            descent = level.basis.T @ sum(term.force(self.nodes) for term in terms)
            self.nodes += level.basis @ self._descend(level.members, level.models, box, curvature, descent)

    def _descend(
        self, members: np.ndarray, models: Multilinear, box: float, curvature: np.ndarray, descent: np.ndarray
    ) -> np.ndarray:
        """Improve identity, then expression, for some coefficients. Returns the coefficients' change."""
        identity, expression = self.identity[members], self.expression[members]
        moved = np.zeros_like(descent)
        if not self.hold_identity:
            bounds = box_around(models.identity, box, identity)
            moved += descend(models.along_identity(expression), identity, bounds, curvature, descent)
        if not self.hold_expression:
            bounds = box_around(models.expression, box, expression)
            moved += descend(models.along_expression(identity), expression, bounds, curvature, descent)
        self.identity[members], self.expression[members] = identity, expression
        return moved
