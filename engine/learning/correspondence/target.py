"""Registers the template to one scan, by any of three methods."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...geometry.mesh import SurfacePoints, triangle_normals, vertex_normals
from ...models.morphable import MorphableModel
from ...progress import finish
from ...scans.alignment import SAME_PLACE
from ...scans.colour import GREY
from ...scans.completion import complete
from ...scans.covers import Covers
from ...scans.scan import spread_over
from ...scans.surface import ScanSurface
from ...scans.template import Template, template_of
from ...srgb import TO_LINEAR
from ..statistics.seams import Seams
from .approximation import approximate_shape
from .capture import Capture
from .cylinder import Cylinder, Unrolled
from .flow import optical_flow
from .planar import patch_flow
from .unfolding import unfold

_ON_SCAN_MM = 1.5  # a vertex this near to the scan counts as measured
_HAIR_MM = 20.0  # and the scalp takes its colour from this far
_DRAWN_POINTS = 70_000
_COLOUR_POINTS = 6  # averaged for a vertex
_FAR_STIFFNESS, _NEAR_STIFFNESS = 1.0, 10.0  # of the flow: a start that is near needs only small changes


class Registration(NamedTuple):
    vertices: np.ndarray  # (vertices, 3), without the expression; where not `seen`, a guess
    seen: np.ndarray  # (vertices,): which lie on the scan
    colours: np.ndarray  # (vertices, 3), linear RGB; empty without colour


class Target:
    def __init__(self, model: MorphableModel, capture: Capture) -> None:
        self.model, self.capture, self.template = model, capture, template_of(model)
        self.surface, self.covers = ScanSurface(capture.points.astype(float)), Covers(capture.covered)
        self._cylinder = Cylinder(self.template.centre)
        self._colours = TO_LINEAR[capture.paint] if len(capture.paint) else None

    def by_fit(self) -> Registration:
        """Register by the scan fit, refitted to the surface alone: its landmarks pull it sideways."""
        start = self.approximation(self.model.mean, self.model.identity, self.capture.fitted)
        return self._completed(start, np.zeros_like(start))

    def by_patches(self) -> Registration:
        """Register by the planar template, with the fitted template's landmarks as feature points."""
        start, marks = self.model.mean + self.capture.expression, self.model.landmarks
        flow = patch_flow(self.model, self._cylinder, marks.on(start), marks.on(self.capture.fitted))
        return self._resampled(start, self._unrolled(start, None), flow)

    def by_flow(self, start: np.ndarray, colours: np.ndarray | None, near: bool) -> Registration:
        """Register by optical flow from `start` (vertices, 3): the average head, or one `near` the scan."""
        own = self._unrolled(start, colours if self._colours is not None else None)
        return self._resampled(
            start, own, optical_flow(own, self._picture, _NEAR_STIFFNESS if near else _FAR_STIFFNESS)
        )

    def approximation(self, mean: np.ndarray, basis: np.ndarray, start: np.ndarray) -> np.ndarray:
        """Fit a model to the scan from `start`. Both that and the result have the scan's expression."""
        trust = self.covers.trust(self.template.samples.on(self.model.mean))
        return approximate_shape(
            self.template, self.surface, trust, mean, basis, self.capture.expression, start
        )

    @cached_property
    def _picture(self) -> Unrolled:
        return self._cylinder.unroll(self.surface.points, self._colours, self.surface.spacing)

    def _unrolled(self, vertices: np.ndarray, colours: np.ndarray | None) -> Unrolled:
        samples = _cylinder_samples(self.template)
        samples = (
            samples[self.covers.trust(samples.on(self.model.mean)) > 0.5]
            if len(self.capture.covered)
            else samples
        )
        paint = None if colours is None else samples.on(colours)
        # Rounded as by Phong tessellation, or the flow would take the mesh's edges for features.
        points, normals = (
            samples.on(vertices),
            vertex_normals(vertices, self.model.triangles)[samples.corners],
        )
        heights = np.einsum("ncd,ncd->nc", vertices[samples.corners] - points[:, None], normals)
        points += np.einsum("nc,ncd->nd", heights * samples.weights / 2, normals)
        return self._cylinder.unroll(points, paint, self.surface.spacing)

    def _resampled(self, start: np.ndarray, own: Unrolled, flow: np.ndarray) -> Registration:
        return self._completed(start, self._cylinder.warp(start, own, self._picture, flow) - start)

    def _completed(self, start: np.ndarray, moves: np.ndarray) -> Registration:
        """Move onto the scan in three dimensions, as a cylinder sees little of what faces up or down."""
        moves = finish(complete(self.template, self.surface, SAME_PLACE, start, moves, self.covers))
        return self._registration(start + moves)

    def _registration(self, vertices: np.ndarray) -> Registration:
        template, model = self.template, self.model
        neutral = unfold(model, vertices - self.capture.expression)
        _, gaps, found = self.surface.match(
            vertices, vertex_normals(vertices, template.triangles), _ON_SCAN_MM
        )
        exposed = (
            np.bincount(template.triangles[template.exposure > 0.5].ravel(), minlength=len(vertices)) > 0
        )
        seen = found & (np.abs(gaps) < _ON_SCAN_MM) & exposed & (self.covers.trust(model.mean) > 0.5)
        return Registration(neutral.astype(np.float32), seen, self._painted(vertices, seen))

    def _painted(self, vertices: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """Colour the vertices from the scan; the rest have the template's colour, tinted to this skin."""
        if self._colours is None or not seen.any():
            return np.zeros((0, 3), np.float32)
        tree = cKDTree(self.surface.points, balanced_tree=False, compact_nodes=False)
        distances, nearest = tree.query(vertices, _COLOUR_POINTS, eps=0.2)
        measured, plain = self._colours[nearest].mean(1), self.model.colours
        colours = np.full(vertices.shape, GREY, np.float32) if plain is None else plain.astype(np.float32)
        skin = self.model.part_mask("skin", "sockets")
        colours[skin] *= np.median(measured[seen] / np.maximum(colours[seen], 0.01), axis=0)
        # Hair is no part of the shape, but its colour is taken throughout, or the scalp would be blotched.
        known = seen | (self.template.skin & (self.template.faceness < 0.9) & (distances[:, 0] < _HAIR_MM))
        gains = np.log(np.maximum(measured, 0.01) / np.maximum(colours, 0.01)) * known[:, None]
        if (holes := skin & ~known).any():
            gains[holes] = Seams(self.model.mean, self.model.triangles).bend(gains, holes)
        colours *= np.exp(gains)
        return np.minimum(colours, 1)


@lru_cache(maxsize=2)
def _cylinder_samples(template: Template) -> SurfacePoints:
    """Points over what the cylinder sees of the template."""
    model = template.model
    triangles = np.vstack([template.triangles[template.exposure > 0], model.part_triangles("eyes")])
    middles = model.mean[triangles].mean(1) - template.centre
    outward = (triangle_normals(model.mean, triangles) * middles * (1, 0, 1)).sum(1) > 0
    return spread_over(model.mean, triangles[outward & (middles[:, 2] > -45)], _DRAWN_POINTS)[1]
