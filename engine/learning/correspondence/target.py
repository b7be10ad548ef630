"""One scan as the methods meet it, and the three ways from it to the template's vertices."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...geometry.mesh import SurfacePoints, triangle_normals, vertex_normals
from ...models.morphable import MorphableModel
from ...progress import finish
from ...scans.alignment import SAME_PLACE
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

_ON_SCAN_MM, _HAIR_MM = 1.5, 20.0
_DRAWN_POINTS = 70_000
_COLOUR_POINTS = 6
_STIFFNESS = {False: 1.0, True: 10.0}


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
        """The scan fit, settled by the surface alone: the detector's landmarks hold it a little off."""
        start = self.approximation(self.model.mean, self.model.identity, self.capture.fitted)
        return self._completed(start, np.zeros_like(start))

    def by_patches(self) -> Registration:
        """The feature points are the detector's, as the template's fit settled them on the surface."""
        start, marks = self.model.mean + self.capture.expression, self.model.landmarks
        flow = patch_flow(self.model, self._cylinder, marks.on(start), marks.on(self.capture.fitted))
        return self._resampled(start, self._unrolled(start, None), flow)

    def by_flow(self, start: np.ndarray, colours: np.ndarray | None, near: bool) -> Registration:
        """From a head in the scan's place: the average one, or one that is `near` to the scan already."""
        own = self._unrolled(start, colours if self._colours is not None else None)
        return self._resampled(start, own, optical_flow(own, self._picture, _STIFFNESS[near]))

    def approximation(self, mean: np.ndarray, basis: np.ndarray, start: np.ndarray) -> np.ndarray:
        """A model's most probable head given the scan, with the scan's expression, which `start` has too."""
        trust = self.covers.trust(self.template.samples.on(self.model.mean))
        return approximate_shape(
            self.template, self.surface, trust, mean, basis, self.capture.expression, start
        )

    @cached_property
    def _picture(self) -> Unrolled:
        return self._cylinder.unroll(self.surface.points, self._colours, self.surface.spacing)

    def _unrolled(self, vertices: np.ndarray, colours: np.ndarray | None) -> Unrolled:
        dots = _dots(self.template)
        dots = dots[self.covers.trust(dots.on(self.model.mean)) > 0.5] if len(self.capture.covered) else dots
        paint = None if colours is None else dots.on(colours)
        # Rounded as by Phong tessellation, or the flow would take the mesh's edges for features.
        points, normals = dots.on(vertices), vertex_normals(vertices, self.model.triangles)[dots.corners]
        heights = np.einsum("ncd,ncd->nc", vertices[dots.corners] - points[:, None], normals)
        points += np.einsum("nc,ncd->nd", heights * dots.weights / 2, normals)
        return self._cylinder.unroll(points, paint, self.surface.spacing)

    def _resampled(self, start: np.ndarray, own: Unrolled, flow: np.ndarray) -> Registration:
        return self._completed(start, self._cylinder.warp(start, own, self._picture, flow) - start)

    def _completed(self, start: np.ndarray, moves: np.ndarray) -> Registration:
        """The last step onto the scan is taken in space: a cylinder sees little of what faces up or down."""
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
        """What the scan does not show has the template's colour, tinted to this skin."""
        if self._colours is None or not seen.any():
            return np.zeros((0, 3), np.float32)
        tree = cKDTree(self.surface.points, balanced_tree=False, compact_nodes=False)
        distances, nearest = tree.query(vertices, _COLOUR_POINTS, eps=0.2)
        measured, plain = self._colours[nearest].mean(1), self.model.colours
        colours = np.full(vertices.shape, 0.4, np.float32) if plain is None else plain.astype(np.float32)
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
def _dots(template: Template) -> SurfacePoints:
    """Points over what the cylinder sees of the template."""
    model = template.model
    triangles = np.vstack([template.triangles[template.exposure > 0], model.part_triangles("eyes")])
    middles = model.mean[triangles].mean(1) - template.centre
    outward = (triangle_normals(model.mean, triangles) * middles * (1, 0, 1)).sum(1) > 0
    return spread_over(model.mean, triangles[outward & (middles[:, 2] > -45)], _DRAWN_POINTS)[1]
