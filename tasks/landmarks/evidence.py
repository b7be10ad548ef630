"""From photo and landmark files to what the fit takes. Needs no Blender, so workers start quickly."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ...engine.errors import LikenessError
from ...engine.fitting.first_pose import check_positions
from ...engine.fitting.views import FitOptions, FittedView, View
from ...engine.landmarks.detection import Detection
from ...engine.landmarks.detector import detect_faces
from ...engine.landmarks.files import Landmarks, checked_landmarks, read_landmarks
from ...engine.photos import Photo
from ...scene.base.paths import user_path
from ...scene.base.preferences import preferred_path

LandmarkSource = str | Path | Mapping[str, Sequence[float]]


def landmarks_for(size: tuple[int, int], source: LandmarkSource) -> Landmarks:
    """Known names, with points inside the photo."""
    if isinstance(source, Mapping):
        where, landmarks = "The landmarks", checked_landmarks(source, "The landmarks")
    else:
        where, landmarks = Path(source).name, read_landmarks(user_path(source), size)
        if not landmarks:
            raise LikenessError(f"{where} holds no landmarks; check that it is the right file")
    try:
        check_positions(tuple(landmarks), np.reshape(list(landmarks.values()), (-1, 2)), size)
    except LikenessError as error:
        raise LikenessError(f"{where}: {error}") from None
    return landmarks


def find_face(photo: Photo, face: int = 1) -> tuple[Detection | None, int]:
    """The `face`-th largest face, or None if there is none at all, and how many there are."""
    faces = detect_faces(photo, preferred_path("networks"))
    if face < 1 or 0 < len(faces) < face:
        raise LikenessError(f"{photo.name} has no face {face}; choose one from 1 to {max(len(faces), 1)}")
    return (faces[face - 1] if faces else None), len(faces)


def no_face(name: str) -> LikenessError:
    return LikenessError(f"No face was found in {name}; place the landmarks by hand, or use another photo")


def several_faces(name: str, face: int, faces: int) -> str:
    return f"{name} shows {faces} faces; face {face} is used, counting from the largest"


def gather_view(photo: Photo, landmarks: LandmarkSource | None = None, face: int = 1) -> tuple[View, int]:
    """Landmarks that are given stand alone; otherwise the face is detected. Also the number of faces."""
    if landmarks is not None:
        return View(photo.name, photo.size, photo.focal, landmarks_for(photo.size, landmarks), photo=photo), 0
    detection, faces = find_face(photo, face)
    return View(photo.name, photo.size, photo.focal, detection=detection, photo=photo), faces


def check_some_face(views: Sequence[View]) -> None:
    if not any(view.has_face for view in views):
        raise no_face(views[0].name if len(views) == 1 else "any of the photos")


def view_warning(view: FittedView) -> str | None:
    if view.camera is None:
        return f"{view.name} was left out: {view.problem}"
    return (
        f"{view.name}: check {', '.join(view.outliers)}, at odds with the other landmarks"
        if view.outliers
        else None
    )


def fit_options(
    method: str = "auto", eta: float | None = None, age: float | None = None, sex: str | None = None
) -> FitOptions:
    return FitOptions(method, eta, age, sex, networks=preferred_path("networks"))
