"""Landmark empties on a photo, and the detection behind them."""

import math
import re
import zlib
from functools import lru_cache

import bpy
import numpy as np
from bpy.types import Object

from ..engine.errors import LikenessError
from ..engine.fitting.views import View, with_visibility
from ..engine.landmarks.detection import Detection
from ..engine.landmarks.files import Landmarks
from ..engine.landmarks.names import LANDMARKS
from ..engine.landmarks.networks import Detector
from ..engine.landmarks.reading import Reading
from ..engine.photos import Photo
from .base.preferences import preferred_detector
from .base.records import KEY, kind_of, record, start_record
from .photos.masks import read_mask
from .photos.pins import add_marker, empty_pixel, pin_empties, read_photo_pins
from .photos.stand import is_shown, photo_pixels, photo_size, to_plane

_MOVED_PIXELS = 0.05
_MARKER_SHARE = 0.012  # of the face's extent


def landmark_name(empty: Object) -> str | None:
    """From its record, or from its name if the artist made the empty."""
    name = empty[KEY]["name"] if kind_of(empty) == "landmark" else re.sub(r"\.\d+$", "", empty.name)
    return name if empty.type == "EMPTY" and name in LANDMARKS else None


def landmark_empties(photo: Object) -> list[tuple[str, Object]]:
    """Hidden ones too."""
    return [(name, child) for child in photo.children if child.users and (name := landmark_name(child))]


def is_detected(empty: Object, size: tuple[int, int]) -> bool:
    """Whether it is still where the detector put it."""
    origin = empty[KEY].get("detected") if kind_of(empty) else None
    return origin is not None and math.dist(empty_pixel(empty, size), origin) <= _MOVED_PIXELS


def place_landmarks(photo: Object, landmarks: Landmarks, detected: bool = False) -> None:
    """Move the empties of these names, and make or show them where needed."""
    size, empties = photo_size(photo), dict(landmark_empties(photo))
    for name, pixel in landmarks.items():
        empty = empties.get(name)
        if empty is None:
            empty = empties[name] = add_marker(photo, name)
        elif not is_shown(empty):
            empty.hide_viewport = False
            empty.hide_set(False)
        empty.matrix_parent_inverse.identity()
        empty.location = to_plane(pixel, size)
        start_record(empty, "landmark", name=name, **({"detected": pixel} if detected else {}))
    spread = np.ptp([empty.location for empty in empties.values()], axis=0).max() if empties else 0
    for empty in empties.values():
        empty.empty_display_size = _MARKER_SHARE * (spread if len(empties) > 3 else 0.25)


def remove_landmarks(photo: Object, names: set[str] | None = None) -> None:
    """None removes all of them, the pins and the detection."""
    bpy.data.batch_remove([e for name, e in landmark_empties(photo) if names is None or name in names])
    if names is None:
        bpy.data.batch_remove(pin_empties(photo))
        for field in ("detection", "is_profile"):
            record(photo, "photo").pop(field, None)


def write_detection(photo: Object, detection: Detection, shown: Landmarks, face: int, faces: int) -> None:
    """Keep the dense points and give `shown` empties. What the artist placed or moved stays."""
    stored = record(photo, "photo")
    same_face = "detection" not in stored or stored["detection"]["face"] == face
    kept = set(_placed(photo, _shown_empties(photo))) if same_face else set()
    remove_landmarks(photo, set(LANDMARKS) - kept)
    place_landmarks(photo, {name: pixel for name, pixel in shown.items() if name not in kept}, detected=True)
    points = detection.points.ravel().tolist()
    stored.pop("is_profile", None)
    stored["detection"] = {"points": points, "names": " ".join(shown), "face": face, "faces": faces}


def write_profile(photo: Object, landmarks: Landmarks) -> None:
    """Show a profile's fitted `landmarks` in place of the detector's, which are false there.

    What the artist placed or hid stays, and a photo that has only the artist's landmarks gets no more.
    """
    stored, size, empties = record(photo, "photo"), photo_size(photo), dict(landmark_empties(photo))
    kept = {name for name, empty in empties.items() if not (is_detected(empty, size) and is_shown(empty))}
    if kept and kept == set(empties) and not stored.get("is_profile"):
        return
    if stored.get("is_profile") and empties:  # a dot that was deleted does not come back
        landmarks = {name: pixel for name, pixel in landmarks.items() if name in empties}
    remove_landmarks(photo, set(empties) - kept - set(landmarks))
    place_landmarks(photo, {name: at for name, at in landmarks.items() if name not in kept}, detected=True)
    stored["is_profile"] = True


def read_view(photo: Object, with_pixels: bool = True) -> View:
    """The photo's evidence as it stands in the scene."""
    return with_visibility(stored_view(photo, with_pixels))


def stored_view(photo: Object, with_pixels: bool = True) -> View:
    """Return `read_view` without the visibility, for which a network may have to run."""
    stored, empties = record(photo, "photo"), _shown_empties(photo)
    detection, ignored, is_profile = None, frozenset[str](), bool(stored.get("is_profile"))
    if "detection" in stored and empties:
        detection = Detection(np.array(stored["detection"]["points"], np.float32).reshape(-1, 3))
        ignored = frozenset(() if is_profile else stored["detection"]["names"].split()) - set(empties)
    pixels, mask = (photo_pixels(photo), read_mask(photo)) if with_pixels else (None, None)
    placed = _placed(photo, empties)
    size, focal = photo_size(photo), stored["focal"] or None
    points = detection.points.tobytes() if detection else b""
    reading = _kept_reading(pixels, preferred_detector(), points) if pixels else None
    pins = read_photo_pins(photo)
    return View(
        photo.name,
        size,
        focal,
        placed,
        detection,
        ignored,
        pixels,
        mask,
        pins=pins,
        is_profile=is_profile,
        reading=reading,
    )


@lru_cache(maxsize=8)
def _kept_reading(pixels: Photo, detector: Detector, points: bytes) -> Reading:
    """Return the same reading for the same pixels and face, so that a live refit runs no network."""
    face = Detection(np.frombuffer(points, np.float32).reshape(-1, 3)) if points else None
    return Reading(pixels, detector, face)


def evidence_signature(photo: Object) -> str:
    """Changes when a landmark or pin is moved, added, hidden or deleted."""
    empties = [(name, empty) for name, empty in landmark_empties(photo) if is_shown(empty)]
    if photo[KEY].get("is_profile"):  # its other dots follow the fit, and are no evidence
        empties = [(name, empty) for name, empty in empties if not is_detected(empty, photo_size(photo))]
    state = sorted((name, *empty.location) for name, empty in empties)
    state += read_photo_pins(photo)
    return f"{zlib.crc32(repr(state).encode()):08x}"


def _shown_empties(photo: Object) -> dict[str, Object]:
    shown: dict[str, Object] = {}
    for name, empty in landmark_empties(photo):
        if is_shown(empty) and shown.setdefault(name, empty) != empty:
            raise LikenessError(f"{photo.name} has two empties for {name}; delete or hide {empty.name}")
    return shown


def _placed(photo: Object, empties: dict[str, Object]) -> Landmarks:
    size = photo_size(photo)
    return {name: empty_pixel(empty, size) for name, empty in empties.items() if not is_detected(empty, size)}
