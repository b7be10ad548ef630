"""Photos in the scene, and their landmarks."""

from collections.abc import Mapping
from pathlib import Path

from bpy.types import Object

from ..engine.errors import LikenessError
from ..engine.fitting.views import View
from ..engine.landmarks.detection import Detection
from ..engine.landmarks.files import Landmarks, write_landmarks
from ..engine.landmarks.names import SETS
from ..engine.landmarks.naming import named_landmarks
from ..engine.photos import read_photo
from ..scene.images import image_from_photo, photo_from_image
from ..scene.landmarks import place_landmarks, read_view, remove_landmarks, write_detection
from ..scene.paths import user_path
from ..scene.records import active_photo, is_reference_image, photos_of, record
from ..scene.rig import create_rig, photo_pixels, photo_size, remove_rig
from .evidence import LandmarkSource, find_face, gather_view, landmarks_for, no_face

SHOWN_SET = "17"


def add_photo(
    path: str | Path,
    head: Object | None = None,
    *,
    landmarks: LandmarkSource | None = None,
    detect: bool = True,
) -> Object:
    """A reference image with its camera and landmark empties. With `head`, a further photo of it.

    `landmarks` is a file or a mapping. Without them the largest face is detected, if there is one.
    """
    if head is not None:
        record(head, "head")
    pixels = read_photo(user_path(path))
    view, faces = gather_view(pixels, landmarks if detect else landmarks or {})
    photo = create_rig(pixels, image_from_photo(pixels, user_path(path)), head)
    show_evidence(photo, view, 1, faces)
    return photo


def adopt_photo(reference: Object, head: Object | None = None, *, detect: bool = True) -> Object:
    """Make a photo of a reference image that is in the scene already."""
    if head is not None:
        record(head, "head")
    if not is_reference_image(reference):
        raise LikenessError(f"{reference.name} is no new reference image; select an image empty")
    pixels = photo_from_image(reference.data)
    view, faces = gather_view(pixels, None if detect else {})
    create_rig(pixels, reference.data if pixels.as_stored else image_from_photo(pixels), head, reference)
    show_evidence(reference, view, 1, faces)
    return reference


def remove_photo(photo: Object) -> None:
    """With its camera and landmarks. The head stays as it is."""
    record(photo, "photo")
    remove_rig(photo)


def find_photos(head: Object | None = None) -> list[Object]:
    """The head's photos; without a head, those that have none yet."""
    return photos_of(head)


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
    return faces


def get_landmarks(photo: Object) -> Landmarks:
    """Pixels by name: the visible empties, and the detected landmarks that have no empty."""
    return read_view(photo, with_pixels=False).all_landmarks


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


def current_photo() -> Object:
    """The photo that a button acts on."""
    photo = active_photo()
    if photo is None:
        raise LikenessError("No photo is active; add or select one")
    return photo


def show_evidence(photo: Object, view: View, face: int, faces: int) -> None:
    place_landmarks(photo, view.landmarks)
    if view.detection is not None:
        _show_detection(photo, view.detection, face, faces, SHOWN_SET)


def _show_detection(photo: Object, detection: Detection, face: int, faces: int, landmark_set: str) -> None:
    named = named_landmarks(detection)
    write_detection(photo, detection, {n: named[n] for n in SETS[landmark_set] if n in named}, face, faces)
