"""Moves the fitted skin onto the scan, and completes it (Basso, Vetter and Blanz, section 5).

Where the scan is trusted the skin moves onto it. Elsewhere the fitted model stands, and the correction fades
into it with continuous slope, as a stiff sheet would, so holes and the scan's edge leave no step.
"""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..geometry.fades import smoothstep
from ..geometry.laplacians import cotangent_laplacian, solve_definite
from ..geometry.mesh import SurfacePoints, triangle_normals, vertex_areas
from ..geometry.transforms import Similarity, unit
from ..models.eyes import has_detailed_eyes, posed_globe
from ..progress import Job, Progress
from .covers import Covers
from .surface import ScanSurface, biweight
from .template import Template

# Smoothing lengths: on a clean scan, for each mm of noise, in holes, and on scalp and neck. Wrinkles
# narrower than about six times the length are not followed.
_CLEAN_MM, _PER_NOISE, _UNMEASURED_MM, _OFF_FACE_MM = 1.0, 2.0, 3.5, 10.0
_FADE_MM = 14.0  # on the face, how far a correction reaches into what was not measured
_FACE_CUTOFFS_MM, _OFF_FACE_CUTOFFS_MM = (4.0, 3.0, 2.5), (14.0, 9.0, 6.0)  # for each round
_LID_MM = (2.0, 7.0)  # from the eyeball: lids move with it, and beyond this freely
_ENOUGH_TRIANGLES = 15_000  # a mesh with fewer gets three samples in each, not one


class SkinSheet:
    """The skin as a thin sheet whose vertices move along the template's outward directions."""

    def __init__(self, template: Template) -> None:
        self.template = template
        mean, triangles = template.model.mean.astype(float), template.triangles
        self.vertices = np.flatnonzero(template.skin)
        self.areas = np.maximum(vertex_areas(mean, triangles)[self.vertices], 0.05)
        self.laplacian = cotangent_laplacian(mean, triangles)[self.vertices][:, self.vertices]

        exposed = np.flatnonzero(template.exposure)
        pattern = np.eye(3) / 2 + 1 / 6 if len(exposed) < _ENOUGH_TRIANGLES else np.full((1, 3), 1 / 3)
        self.owners = np.repeat(exposed, len(pattern))
        self.samples = SurfacePoints(triangles[self.owners], np.tile(pattern, (len(exposed), 1)))
        areas = np.linalg.norm(triangle_normals(mean, triangles), axis=1) / 2 / len(pattern)
        self.sample_areas = (areas * template.exposure)[self.owners]
        self.faceness = template.faceness_at(self.samples)

        self._inside = np.flatnonzero(~template.skin)
        distances, nearest = cKDTree(mean[self.vertices]).query(mean[self._inside], 12)
        closeness = 1 / (distances + 0.3) ** 4
        self._nearest_skin, self._shares = self.vertices[nearest], closeness / closeness.sum(1, keepdims=True)
        self._teeth = template.model.part_mask("teeth", "gums", "tongue")
        self._eyes = _eyes(template)
        self.freedom = 1 - sum((hold for _, hold in self._eyes), np.zeros(len(mean)))

    def sample_matrix(self, values: np.ndarray) -> sparse.csr_array:
        """Build the sparse (samples, skin vertices) that has `values` (samples, 3) at their corners."""
        starts = np.arange(len(values) + 1) * 3
        columns = np.searchsorted(self.vertices, self.samples.corners.ravel())
        return sparse.csr_array((values.ravel(), columns, starts), (len(values), len(self.vertices)))

    def stiffness(self, lengths: np.ndarray) -> sparse.csr_array:
        """Build the energy of bending, stretching and a weak pull to rest, from smoothing `lengths` in mm."""
        bending = self.laplacian @ sparse.diags_array(lengths**4 / self.areas) @ self.laplacian
        fades = np.maximum(_FADE_MM, 3 * lengths)
        squares = sparse.diags_array(lengths**2 / fades)
        stretching = squares @ self.laplacian @ squares
        return bending + stretching + sparse.diags_array(self.areas * (lengths / fades) ** 4 / 4)

    def move_inner_parts(self, moves: np.ndarray) -> np.ndarray:
        """Extend the skin's `moves` (vertices, 3) to the rest. Eyes and teeth move whole; lids stay on."""
        moves = moves.copy()
        moves[self._inside] = (moves[self._nearest_skin] * self._shares[:, :, None]).sum(1)
        if self._teeth.any():
            moves[self._teeth] = moves[self._teeth].mean(0)
        for rim, hold in self._eyes:
            moves += hold[:, None] * (moves[rim].mean(0) - moves)
        return moves


sheet_of = lru_cache(maxsize=2)(SkinSheet)


def complete(
    template: Template,
    surface: ScanSurface,
    pose: Similarity,
    vertices: np.ndarray,
    start: np.ndarray,
    covers: Covers,
) -> Job[np.ndarray]:
    """Find the moves (vertices, 3), in mm, that take the model's `vertices` onto the scan.

    From the moves `start`, each round solves for a height at each skin vertex along `template.outward`,
    minimising the Tukey-weighted point-to-plane distances plus `SkinSheet.stiffness`.
    """
    sheet = sheet_of(template)
    start = sheet.move_inner_parts(start)
    outward, faceness = template.outward, template.faceness[sheet.vertices]
    trust = sheet.sample_areas * covers.trust(sheet.samples.on(template.model.mean))
    trust *= 0.1 + 0.9 * sheet.samples.on(sheet.freedom[:, None])[:, 0]
    spread = sheet.sample_matrix(sheet.samples.weights).T
    heights = np.zeros(len(vertices))
    for number, (on_face, off_face) in enumerate(zip(_FACE_CUTOFFS_MM, _OFF_FACE_CUTOFFS_MM, strict=True)):
        yield Progress(number / len(_FACE_CUTOFFS_MM), "Following the surface")
        shape = vertices + start + heights[:, None] * outward
        facing = unit(triangle_normals(shape, template.triangles))[sheet.owners] @ pose.rotation.T
        normals, gaps, found = surface.match(pose.apply(sheet.samples.on(shape)), facing, off_face)
        cutoffs = np.where(gaps > 0, off_face / 2, off_face)  # hair and collars are outside the skin
        weights = trust * found * biweight(gaps, cutoffs + (on_face - cutoffs) * sheet.faceness)
        slopes = np.einsum("ncd,nd->nc", outward[sheet.samples.corners], normals @ pose.rotation)
        rows = sheet.sample_matrix(slopes * sheet.samples.weights)

        measured = np.clip(spread @ weights / sheet.areas * 1.5, 0, 1)
        lengths = _UNMEASURED_MM + measured * (_CLEAN_MM + _PER_NOISE * surface.noise - _UNMEASURED_MM)
        lengths += np.sqrt(1 - faceness) * (_OFF_FACE_MM - lengths)
        system = rows.T @ sparse.diags_array(weights) @ rows + sheet.stiffness(lengths)
        wanted = rows.T @ (weights * (gaps / pose.scale + rows @ heights[sheet.vertices]))
        heights[sheet.vertices] = solve_definite(system, wanted)
    return sheet.move_inner_parts(start + heights[:, None] * outward)


def _eyes(template: Template) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each eye: the skin vertices of its rim, and how firmly every vertex is held to the eyeball."""
    model, mean, eyes = template.model, template.model.mean, []
    right = mean[:, 0] < template.centre[0]
    for name, side in (("right", right), ("left", ~right)):
        if len(ball := mean[model.part_mask("eyes") & side]):
            if has_detailed_eyes(model):
                heights = posed_globe(model, name, mean).heights(mean)
            else:  # it may be only the front of a ball
                radius = np.ptp(ball[:, 0]) / 2
                centre = np.append((ball.min(0) + ball.max(0))[:2] / 2, ball[:, 2].max() - radius)
                heights = np.linalg.norm(mean - centre, axis=1) - radius
            rigid = model.part_mask("eyes", "tears", "lashes") & side
            hold = np.maximum(smoothstep(np.interp(heights, _LID_MM, (1, 0))), rigid)
            rim = np.flatnonzero(template.skin & (hold > 0.5))
            if len(rim):
                eyes.append((rim, hold))
    return eyes
