"""The London set's people as the fit sees them, and what can be measured on a fit of their photos."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...engine.files.tables import read_table
from ...engine.fitting.first_pose import head_pivot
from ...engine.fitting.landmark_term import LandmarkTerm
from ...engine.fitting.solver import ViewState
from ...engine.fitting.views import PhotoFit, View
from ...engine.geometry.transforms import fit_similarity
from ...engine.landmarks.files import read_landmarks
from ...engine.landmarks.names import pairs
from ...engine.models.morphable import Face, MorphableModel, combine
from ...engine.pipeline import HeadOptions, solve_head
from ...engine.progress import finish
from ..shared_data import DATA
from .scoring import profile_error

_FACE_MM = 95.0  # from the nose tip
_CHEEKS = pairs("jaw_3 jaw_4 jaw_5")


def photo_path(person: str, name: str = "front") -> Path:
    return DATA / "london" / person / f"{name}.jpg"


def labels() -> dict[str, dict[str, str]]:
    """Each person's row of `people.csv`."""
    return {
        row["face_id"].zfill(3): row for _, row in read_table(DATA / "london" / "people.csv", ("face_id",))
    }


def default_face(model: MorphableModel, views: Sequence[View]) -> Face:
    """As `likeness fit` makes it, with Refine and the whole head."""
    return finish(solve_head(model, views, HeadOptions(colour=False))).fit.face


def at_rest(face: Face) -> Face:
    return replace(face, expression=0 * face.expression)


def depth_error(model: MorphableModel, face: Face, person: str) -> float:
    """Millimetres between the face at rest and the person's traced profile."""
    return profile_error(model, at_rest(face), np.loadtxt(photo_path(person).with_name("profile.xy")))


def aligned_skin(model: MorphableModel, face: Face) -> np.ndarray:
    """(n, 3): the identity's face, aligned to the average face."""
    near = np.linalg.norm(model.mean - model.mean_landmarks("nose_tip"), axis=1) < _FACE_MM
    skin = near & model.part_mask("skin")
    vertices = (model.mean + combine(face.identity, model.identity))[skin]
    return fit_similarity(vertices, model.mean[skin]).apply(vertices)


def face_distances(model: MorphableModel, faces: Sequence[Face], gallery: Sequence[Face]) -> np.ndarray:
    """(faces, gallery): mean millimetres between the aligned identities."""
    others = np.array([aligned_skin(model, face) for face in gallery])
    return np.array([np.linalg.norm(aligned_skin(model, face) - others, axis=2).mean(1) for face in faces])


def matched(model: MorphableModel, faces: Sequence[Face], gallery: Sequence[Face]) -> int:
    """How many faces are nearest to the gallery's face of the same number."""
    return int((face_distances(model, faces, gallery).argmin(1) == np.arange(len(faces))).sum())


def face_widths(model: MorphableModel, fit: PhotoFit, person: str) -> tuple[float, float]:
    """The width across the cheeks in the frontal photo, by the set's points and by a fit of that photo.

    Both are in distances between the set's outer eye corners.
    """
    marks, view = read_landmarks(photo_path(person).with_suffix(".tem")), fit.views[0]
    assert view.camera
    state = ViewState([], view.camera, view.expression, head_pivot(model), True)
    term = LandmarkTerm(model, {name: marks[name] for name in _CHEEKS})
    term.locate(np.r_[fit.face.identity, view.expression], state, fit.face.detail)
    reached = view.camera.project(term.positions + term.shortfalls(state))
    eyes = np.linalg.norm(np.subtract(marks["eye_outer_left"], marks["eye_outer_right"]))
    true, fitted = (
        np.abs(points[::2, 0] - points[1::2, 0]).mean() / eyes for points in (reached, term.predicted)
    )
    return float(true), float(fitted)
