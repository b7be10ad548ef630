"""From photos and landmarks to the views that the fit takes, and the messages about them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import LikenessError
from ..landmarks.detection import Detection
from ..landmarks.detector import detect_faces
from ..landmarks.files import Landmarks, checked_landmarks, read_landmarks
from ..landmarks.networks import BUNDLED, Detector
from ..landmarks.visibility import describe_unseen
from ..photos import Photo
from .first_pose import check_positions
from .views import FittedView, View, view_of, with_visibility

LandmarkSource = str | Path | Mapping[str, Sequence[float]]  # a file, or pixels by name


def landmarks_for(size: tuple[int, int], source: LandmarkSource) -> Landmarks:
    """Read landmarks, and check that their names are known and that they lie in a photo of this size."""
    if isinstance(source, Mapping):
        where, landmarks = "The landmarks", checked_landmarks(source, "The landmarks")
    else:
        where, landmarks = Path(source).name, read_landmarks(Path(source), size)
        if not landmarks:
            raise LikenessError(f"{where} holds no landmarks; check that it is the right file")
    try:
        check_positions(tuple(landmarks), np.reshape(list(landmarks.values()), (-1, 2)), size)
    except LikenessError as error:
        raise LikenessError(f"{where}: {error}") from None
    return landmarks


def find_face(photo: Photo, face: int = 1, detector: Detector = BUNDLED) -> tuple[Detection | None, int]:
    """Detect the `face`-th largest face, or None if there is none at all, and count the faces."""
    faces = detect_faces(photo, detector)
    if face < 1 or 0 < len(faces) < face:
        raise LikenessError(f"{photo.name} has no face {face}; choose one from 1 to {max(len(faces), 1)}")
    return (faces[face - 1] if faces else None), len(faces)


def gather_view(
    photo: Photo, landmarks: LandmarkSource | None = None, face: int = 1, detector: Detector = BUNDLED
) -> tuple[View, int]:
    """Make a view of the given landmarks or, without any, of the detected face. Also counts the faces."""
    if landmarks is not None:
        return replace(view_of(photo, detector), landmarks=landmarks_for(photo.size, landmarks)), 0
    detection, faces = find_face(photo, face, detector)
    return with_visibility(view_of(photo, detector, detection)), faces


def check_some_face(views: Sequence[View]) -> None:
    if not any(view.has_face for view in views):
        raise no_face(views[0].name if len(views) == 1 else "any of the photos")


def no_face(name: str) -> LikenessError:
    return LikenessError(f"No face was found in {name}; place the landmarks by hand, or use another photo")


def several_faces(name: str, face: int, faces: int) -> str:
    return f"{name} shows {faces} faces; face {face} is used, counting from the largest"


def view_warning(view: FittedView) -> str | None:
    """One line on all that the user should know about a fitted photo; None for a plain one."""
    if view.camera is None:
        return f"{view.name} was left out: {view.problem}"
    notes = []
    if view.unseen:
        notes.append(
            f"{describe_unseen(view.unseen)}, so shape and skin there are not taken from this photo; "
            "add one that shows the whole face"
        )
    if view.doubted_focal:
        notes.append(
            "its EXIF focal length does not suit the face, as happens after a crop, so it was estimated"
        )
    if view.outliers:
        notes.append(f"check {', '.join(view.outliers)}, at odds with the other landmarks")
    return f"{view.name}: {'. Also, '.join(notes)}" if notes else None
