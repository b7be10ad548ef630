"""A photo's landmarks: detecting, reading, setting, importing and exporting them."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from bpy.types import Object

from ...engine.errors import LikenessError
from ...engine.fitting.gathering import no_face
from ...engine.fitting.photo_fit import fit_photos
from ...engine.fitting.views import View
from ...engine.landmarks.detection import Detection
from ...engine.landmarks.files import Landmarks, write_landmarks
from ...engine.landmarks.names import SETS
from ...engine.landmarks.naming import named_landmarks
from ...engine.models.files import built_in_model
from ...scene.base.paths import user_path
from ...scene.landmarks import (
    landmark_empties,
    place_landmarks,
    read_view,
    remove_landmarks,
    write_detection,
    write_profile,
)
from ...scene.photos.pins import empty_pixel
from ...scene.photos.stand import is_shown, photo_pixels, photo_size
from .evidence import find_face, landmarks_for

SHOWN_SET = "17"


def detect_landmarks(photo: Object, face: int = 1, landmark_set: str = SHOWN_SET) -> int:
    """Detect the `face`-th largest face and give the set's landmarks empties. Returns the number of faces.

    Landmarks that were placed or moved by hand stay, unless another face is chosen.
    """
    if landmark_set not in SETS:
        raise LikenessError(f"Unknown landmark set {landmark_set!r}; use one of {', '.join(SETS)}")
    detection, faces = find_face(photo_pixels(photo), face)
    if detection is None:
        raise no_face(photo.name)
    _show_detection(photo, detection, face, faces, landmark_set)
    show_if_profile(photo)
    return faces


def get_landmarks(photo: Object) -> Landmarks:
    """Pixels by name: the visible empties, and the detected landmarks that have no empty."""
    view = read_view(photo, with_pixels=False)
    dots = (one for one in landmark_empties(photo) if view.is_profile and is_shown(one[1]))
    return view.all_landmarks | {name: empty_pixel(empty, view.size) for name, empty in dots}


def set_landmarks(photo: Object, landmarks: Mapping[str, tuple[float, float]]) -> None:
    """Place or move these landmarks, as if by hand. The others stay."""
    place_landmarks(photo, landmarks_for(photo_size(photo), landmarks))


def import_landmarks(photo: Object, path: str | Path) -> None:
    """Replace the photo's landmarks, and its detection, by those of a file."""
    landmarks = landmarks_for(photo_size(photo), path)
    remove_landmarks(photo)
    place_landmarks(photo, landmarks)


def export_landmarks(photo: Object, path: str | Path) -> None:
    landmarks = get_landmarks(photo)
    if not landmarks:
        raise LikenessError(f"{photo.name} has no landmarks; detect or place some first")
    write_landmarks(user_path(path), landmarks, photo_size(photo))


def show_evidence(photo: Object, view: View, face: int, faces: int) -> None:
    place_landmarks(photo, view.landmarks)
    if view.detection is not None:
        _show_detection(photo, view.detection, face, faces, SHOWN_SET)


def show_if_profile(photo: Object) -> None:
    """If the photo's detection was made on a profile, put its dots on the profile instead."""
    view = read_view(photo)
    if (
        view.detection
        and view.reading
        and not view.landmarks
        and not view.reading.recognisable(view.detection)
    ):
        with suppress(LikenessError):  # the fit will say what is wrong with the photo
            if profile := fit_photos(built_in_model(), [view]).views[0].profile_landmarks:
                write_profile(photo, profile)


def _show_detection(photo: Object, detection: Detection, face: int, faces: int, landmark_set: str) -> None:
    named = named_landmarks(detection)
    write_detection(photo, detection, {n: named[n] for n in SETS[landmark_set] if n in named}, face, faces)
