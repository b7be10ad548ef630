"""Where a fitted head is known and where it is guessed, and which further photo would tell most.

The posterior is taken as Gaussian about the fit (Laplace's approximation), over the identity and, on a
built-in head, the modes of ears, neck and skull. Cameras and expressions are marginalised out.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag, cholesky, solve_triangular
from scipy.spatial import cKDTree

from ..geometry.camera import Camera, orbit_camera
from ..geometry.depth import visible_points
from ..geometry.folds import Hinges
from ..geometry.mesh import vertex_areas, vertex_normals
from ..geometry.transforms import rigid_motions
from ..landmarks.names import JAW, LANDMARKS
from ..models.files import built_in_name
from ..models.morphable import MorphableModel
from ..threads import one_thread
from .first_pose import head_pivot
from .head_regions import Region, head_regions
from .photo_fit import PhotoFitter
from .response import bearing
from .views import FULL_PROFILE_DEGREES, FitOptions, PhotoFit, View
from .whole_head import HeadFitter, head_basis, photo_parts

# By name, the degrees to the person's left at which the camera stands.
PHOTOS = {
    "front": 0.0,
    "left three-quarter": 38.0,
    "right three-quarter": -38.0,
    "left profile": 90.0,
    "right profile": -90.0,
}
_SAME_VIEW_DEGREES = 20.0  # a second photo from so near repeats the first one's errors
# What no number of photos removes, at two distances from the nose tip.
_FLOOR_AT_MM, _FLOOR_MM = (70.0, 130.0), (0.8, 2.0)
_FACE_MM = 85.0  # from the nose tip: the skin by which two heads are laid on each other
_FACE_SHARE = 0.75  # of what a further photo is judged by; the remainder is the rest of the head
_DETECTED_NOISE = 1.6  # of a landmark in a photo that is yet to be taken, as a multiple of a careful click's
_OUTLINE_MM, _OUTLINE_SPACING_MM = 1.2, 8.0  # likewise its outline's noise, and the length that shares it
_HAIR_ABOVE_MM, _HAIR_BEHIND_MM = 55.0, 90.0  # from the middle of the face: where hair makes the outline
_WORTH_TAKING = 0.03  # the least gain for which a photo is asked for
_PICTURE = 160


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Standard deviations in mm across the surface, once the head is laid on the true face."""

    vertices: np.ndarray  # (vertices,); what lies under the skin has that of the nearest skin
    regions: dict[str, float]  # means over the skin
    gains: dict[str, float]  # for the PHOTOS that are missing, best first: the share by which each lowers it

    def summary(self) -> dict[str, Any]:
        """As plain data (see docs/fitting-whole-head.md)."""
        best = next((name for name, gain in self.gains.items() if gain >= _WORTH_TAKING), "")
        return {
            "regions_mm": {name: round(mm, 2) for name, mm in self.regions.items()},
            "gains": {name: round(gain, 3) for name, gain in self.gains.items()},
            "next_photo": best,
        }


class _Skin(NamedTuple):
    """The fitted head's, at rest."""

    indices: np.ndarray  # (n,) among the vertices
    errors: np.ndarray  # (unknowns, n): mm along the normal for each unknown, less what aligning takes out
    areas: np.ndarray  # (n,)
    in_face: np.ndarray  # (n,) bool
    floor: np.ndarray  # (n,) mm

    def deviations(self, precision: np.ndarray) -> np.ndarray:
        spread = solve_triangular(cholesky(precision, lower=True), self.errors, lower=True)
        return np.sqrt((spread**2).sum(0) + self.floor**2)

    def mean(self, values: np.ndarray, where: np.ndarray) -> float:
        return float(np.average(values[where], weights=self.areas[where]))

    def overall(self, deviations: np.ndarray) -> float:
        """The mean log deviation, in which the face counts most."""
        face, whole = (self.mean(np.log(deviations), where) for where in (self.in_face, self.areas > 0))
        return _FACE_SHARE * face + (1 - _FACE_SHARE) * whole


def fit_uncertainty(
    model: MorphableModel,
    views: Sequence[View],
    fit: PhotoFit,
    options: FitOptions | None = None,
    whole_head: bool = False,
) -> Uncertainty:
    """Of `fit`, which is a fit of `views`. `whole_head` says that `fit_whole_head` had a part in it."""
    options = options or FitOptions()
    basis = head_basis(model) if built_in_name(model) else model.identity
    vertices = model.vertices(replace(fit.face, expression=np.zeros(len(model.expressions))))
    with one_thread():
        precision = _face_precision(model, views, fit, options, len(basis))
        if whole_head and (parts := photo_parts(model, views, fit)):
            precision += HeadFitter(model, views, fit, parts).information()
        skin = _skin(model, vertices, basis)
        deviations, gains = skin.deviations(precision), {}
        for name in _missing_photos(model, fit):
            rows = _expected_rows(model, vertices, basis, PHOTOS[name])
            after = skin.deviations(precision + rows.T @ rows)
            gains[name] = float(1 - np.exp(skin.overall(after) - skin.overall(deviations)))
    regions = {"face": skin.in_face}
    if built_in_name(model):
        labels = head_regions(model).labels[skin.indices]
        names = {"jaw": Region.FACE, "ears": Region.EAR, "neck": Region.NECK, "skull": Region.SCALP}
        regions |= {name: (labels == label) & ~skin.in_face for name, label in names.items()}
    return Uncertainty(
        deviations[cKDTree(vertices[skin.indices]).query(vertices)[1]],
        {name: skin.mean(deviations, where) for name, where in regions.items()},
        dict(sorted(gains.items(), key=lambda entry: -entry[1])),
    )


def _face_precision(
    model: MorphableModel, views: Sequence[View], fit: PhotoFit, options: FitOptions, unknowns: int
) -> np.ndarray:
    solver = PhotoFitter(model, views, options, fit).solver
    solver.linearise()
    rows = solver.identity_problem()[0]
    return block_diag(
        solver.prior.precision + rows.T @ rows / max(fit.eta, 1.0), np.eye(unknowns - len(model.identity))
    )


def _skin(model: MorphableModel, vertices: np.ndarray, basis: np.ndarray) -> _Skin:
    triangles, indices = model.part_triangles("skin"), np.flatnonzero(model.part_mask("skin"))
    points, normals = vertices[indices], vertex_normals(vertices, triangles)[indices]
    areas = vertex_areas(vertices, triangles)[indices]
    from_nose = np.linalg.norm(model.mean[indices] - model.mean_landmarks("nose_tip"), axis=1)
    in_face = from_nose < _FACE_MM
    errors, similar = (
        np.einsum("knj,nj->kn", moves, normals) for moves in (basis[:, indices], _similar(points))
    )
    weighted = similar * areas * in_face
    errors -= np.linalg.solve(weighted @ similar.T, weighted @ errors.T).T @ similar
    return _Skin(indices, errors, areas, in_face, np.interp(from_nose, _FLOOR_AT_MM, _FLOOR_MM))


def _similar(points: np.ndarray) -> np.ndarray:
    """(7, n, 3): small turns, shifts and growth."""
    return np.concatenate([rigid_motions(points), points[None]])


def _missing_photos(model: MorphableModel, fit: PhotoFit) -> list[str]:
    whole = [bearing(view.camera, head_pivot(model)) for view in fit.views if view.camera and not view.unseen]
    return [name for name, at in PHOTOS.items() if all(abs(at - has) > _SAME_VIEW_DEGREES for has in whole)]


def _expected_rows(
    model: MorphableModel, vertices: np.ndarray, basis: np.ndarray, degrees: float
) -> np.ndarray:
    """(m, unknowns) of unit noise: what the landmarks and outline of such a photo would measure."""
    camera = orbit_camera(_PICTURE, -degrees, span=330, target=tuple(head_pivot(model) - (0, 0, 70)))
    indices, directions = _outline_rows(model, vertices, camera)
    in_profile = abs(degrees) > FULL_PROFILE_DEGREES  # the detector is blind there, but the ear is found
    if names := [n for n in model.landmark_names if (n.startswith("ear") if in_profile else n not in JAW)]:
        points = model.landmark_points(*names)
        nearest = points.corners[np.arange(len(names)), points.weights.argmax(1)]
        noises = _DETECTED_NOISE * np.array(
            [LANDMARKS[name].noise + LANDMARKS[name].slack / 2 for name in names]
        )
        seen = visible_points(
            vertices, model.part_triangles("skin"), camera, (_PICTURE,) * 2, vertices[nearest], 4
        )
        indices = np.r_[indices, np.repeat(nearest[seen], 2)]
        directions = np.vstack([directions, (camera.rotation[:2] / noises[seen, None, None]).reshape(-1, 3)])
    rows, posing = (
        np.einsum("knj,nj->nk", moves, directions)
        for moves in (basis[:, indices], _similar(vertices[indices]))
    )
    return rows - posing @ np.linalg.lstsq(posing, rows, rcond=None)[0]


def _outline_rows(
    model: MorphableModel, vertices: np.ndarray, camera: Camera
) -> tuple[np.ndarray, np.ndarray]:
    """Vertices (n,) of the outline below the hair, and their normals (n, 3) divided by their noise."""
    triangles, size = model.part_triangles("skin"), (_PICTURE, _PICTURE)
    ends = Hinges.of(triangles).folds(camera.project(vertices))
    indices, normals = ends[:, 0], vertex_normals(vertices, triangles)[ends[:, 0]]
    # Just outside the silhouette nothing hides a point, however far back it is.
    beyond = vertices[indices] + 3 * normals
    beyond += 0.3 * (beyond - camera.position)
    _, above, before = (vertices[indices] - head_pivot(model)).T
    bare = (above < _HAIR_ABOVE_MM) & (before > -_HAIR_BEHIND_MM)
    kept = bare & visible_points(vertices, triangles, camera, size, beyond)
    lengths = np.linalg.norm((vertices[ends[:, 1]] - vertices[indices]) @ camera.rotation[:2].T, axis=1)
    return indices[kept], (normals * np.sqrt(lengths / _OUTLINE_SPACING_MM)[:, None] / _OUTLINE_MM)[kept]
