"""Checks on real photos: the London set's landmarks, and one person from several distances."""

from pathlib import Path

import numpy as np

from ...engine.fitting.first_pose import head_pivot
from ...engine.fitting.photo_fit import fit_photos
from ...engine.fitting.views import PhotoFit, View
from ...engine.landmarks.files import read_landmarks
from ...engine.landmarks.names import pairs
from ...engine.landmarks.naming import named_landmarks
from ...engine.models.files import built_in_model
from ...engine.photos import read_photo
from ..shared_data import DATA, london_ids
from .cases import detected_view
from .london import face_distances, photo_path

_CHECKED = pairs("eye_outer eye_inner mouth_corner nose_base")


def plain_fit(path: Path) -> PhotoFit:
    return fit_photos(built_in_model(), [detected_view(read_photo(path))])


def reprojection_error(person: str) -> float:
    marks = read_landmarks(photo_path(person).with_suffix(".tem"))
    (view,) = fit_photos(built_in_model(), [View(person, (1350, 1350), landmarks=marks)]).views
    return view.error or np.inf


def detection_error(person: str) -> float:
    detection, marks = (
        detected_view(read_photo(photo_path(person))).detection,
        read_landmarks(photo_path(person).with_suffix(".tem")),
    )
    assert detection
    found, wanted = (
        np.array([points[name] for name in _CHECKED]) for points in (named_landmarks(detection), marks)
    )
    return float(np.linalg.norm(found - wanted, axis=1).mean() / np.linalg.norm(wanted[0] - wanted[1]))


def main() -> None:
    model, everyone = built_in_model(), london_ids()
    errors = [reprojection_error(person) for person in everyone]
    print(f"Reprojection of the .tem landmarks: mean {np.mean(errors):.2%}, worst {max(errors):.2%}")
    aside = [detection_error(person) for person in everyone[::3]]
    print(f"Detected landmarks, {len(aside)} people kept aside: {np.mean(aside):.2%}")
    fits = {cm: plain_fit(DATA / "zoom" / f"{cm}cm.jpg") for cm in (15, 30, 45, 60)}
    for cm, fit in fits.items():
        camera = fit.views[0].camera
        assert camera
        estimate = np.linalg.norm(camera.position - head_pivot(model)) / 10
        apart = face_distances(model, [fit.face], [fits[60].face])[0, 0]
        print(f"{cm} cm is taken for {estimate:.0f} cm; the face is {apart:.2f} mm from that at 60 cm")
