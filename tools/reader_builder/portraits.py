"""Photos cut to the reader's window, at one pixel to the millimetre. Points are complex: x + iy."""

from typing import NamedTuple

import cv2
import numpy as np

from ...engine.landmarks.detector import detect_faces, measure_face, settle
from ...engine.landmarks.networks import Window
from ...engine.landmarks.outline import person_mask
from ...engine.landmarks.parts import window_from_detection, within_photo
from ...engine.photos import read_photo
from .sources import Source

SIZE = 512
_LEAST_PROFILE_TURN = 0.7  # under this, the detector has taken a profile for another pose
_STUDIO_PIXELS_PER_MM, _PROFILE_SHIFT_MM = 2.9, (36, 11)


class Portrait(NamedTuple):
    picture: np.ndarray  # (SIZE, SIZE, 3) bytes
    within: np.ndarray  # (SIZE, SIZE) bool: inside the photo
    person: np.ndarray  # (SIZE, SIZE) bytes: the person segmenter's mask
    mesh: np.ndarray  # (POINTS, 3): pixels, and depth away from the camera
    template: np.ndarray | None  # (189,): the London set's own points, on its frontal photos


def read_portrait(source: Source) -> Portrait | None:
    """Return the largest face's window, or None if the detector fails."""
    photo, profile = read_photo(source.path), "profile" in source.view
    middle = Window(complex(*photo.size) / 2, 0.65 * max(photo.size))
    found = settle(photo.image, middle) if source.collection == "london" and not profile else None
    faces = [measure_face(photo.image, found, quick=True)] if found else detect_faces(photo)
    if not faces:
        return None
    window, points = window_from_detection(faces[0]), faces[0].points
    if profile:  # the mesh shrinks and tilts here, but the studio's camera stood still
        turn = turn_of(points)
        if abs(turn) < _LEAST_PROFILE_TURN:
            return None
        shift = complex(-np.sign(turn) * _PROFILE_SHIFT_MM[0], _PROFILE_SHIFT_MM[1])
        window = Window(window.centre + shift * _STUDIO_PIXELS_PER_MM, SIZE * _STUDIO_PIXELS_PER_MM)
    file = source.path.with_suffix(".tem")
    template = np.loadtxt(file, skiprows=1, max_rows=189) @ (1, 1j) if file.exists() else None
    return Portrait(
        np.asarray(window.cut(photo.image, SIZE)),
        within_photo(window, SIZE, photo.size),
        cv2.resize((255 * person_mask(photo, window)).astype(np.uint8), (SIZE, SIZE)),
        np.column_stack([window.from_picture(points[:, :2] @ (1, 1j)), points[:, 2] / window.side]) * SIZE,
        None if template is None else window.from_picture(template) @ (1, 1j) * SIZE,
    )


def turn_of(mesh: np.ndarray) -> float:
    """Return the sine of the yaw of a mesh (points, 3), positive where it faces the picture's right."""
    across = mesh[454] - mesh[234]
    return float(across[2] / np.linalg.norm(across))
