"""Checks on real photos: the London set's landmarks and smiles, and one person from several distances."""

from functools import cache
from pathlib import Path

import numpy as np

from ...engine.files.tables import read_table
from ...engine.fitting.photo_fit import fit_photos
from ...engine.fitting.views import FitOptions, View
from ...engine.geometry.transforms import fit_similarity
from ...engine.landmarks.files import read_landmarks
from ...engine.landmarks.names import pairs
from ...engine.landmarks.naming import named_landmarks
from ...engine.models.files import built_in_model
from ...engine.models.morphable import Face, combine
from ...engine.photos import read_photo
from ..shared_data import DATA, london_ids
from .cases import detected_view

_FACE_MM = 95.0  # from the nose tip
_CHECKED = pairs("eye_outer eye_inner mouth_corner nose_base")


@cache
def neutral_face(path: Path) -> np.ndarray:
    return aligned_skin(fit_photos(built_in_model(), [detected_view(read_photo(path))]).face)


def aligned_skin(fitted: Face) -> np.ndarray:
    """The face without its expression, aligned to the average face."""
    model = built_in_model()
    near = np.linalg.norm(model.mean - model.mean_landmarks("nose_tip"), axis=1) < _FACE_MM
    face = near & model.part_mask("skin")
    vertices = (model.mean + combine(fitted.identity, model.identity))[face]
    return fit_similarity(vertices, model.mean[face]).apply(vertices)


def distances(path: Path, others: list[Path]) -> np.ndarray:
    return np.array(
        [np.linalg.norm(neutral_face(path) - neutral_face(other), axis=1).mean() for other in others]
    )


def front(person: str) -> Path:
    return DATA / "london" / person / "front.jpg"


def reprojection_error(person: str) -> float:
    marks = read_landmarks(front(person).with_suffix(".tem"))
    (view,) = fit_photos(built_in_model(), [View(person, (1350, 1350), landmarks=marks)]).views
    return view.error or np.inf


def detection_error(person: str) -> float:
    detection, marks = (
        detected_view(read_photo(front(person))).detection,
        read_landmarks(front(person).with_suffix(".tem")),
    )
    assert detection
    found, wanted = (
        np.array([points[name] for name in _CHECKED]) for points in (named_landmarks(detection), marks)
    )
    return float(np.linalg.norm(found - wanted, axis=1).mean() / np.linalg.norm(wanted[0] - wanted[1]))


def smiles_matched(gallery: list[str]) -> int:
    """How many smiling photos give a neutral face nearest to their own person's among the gallery's."""
    fronts = [front(person) for person in gallery]
    smiling = london_ids(with_all_views=True)
    return sum(gallery[distances(front(p).with_name("smile.jpg"), fronts).argmin()] == p for p in smiling)


def label_errors(person: str, labels: dict[str, str]) -> list[float]:
    """From the five-view face to the average, the front's, and the front's with age and sex given."""
    model = built_in_model()
    views = [
        detected_view(read_photo(path))
        for path in (front(person), *sorted(front(person).parent.glob("*t_*.jpg")))
    ]
    age = float(labels["face_age"]) if labels["face_age"].isdigit() else None
    fits = [
        fit_photos(model, views[:1], options).face
        for options in (None, FitOptions(age=age, sex=labels["face_gender"]))
    ]
    whole = aligned_skin(fit_photos(model, views).face)
    return [
        float(np.linalg.norm(aligned_skin(face) - whole, axis=1).mean())
        for face in (model.average_face(), *fits)
    ]


def main() -> None:
    everyone, smiling = london_ids(), london_ids(with_all_views=True)
    errors = [reprojection_error(person) for person in everyone]
    print(f"Reprojection of the .tem landmarks: mean {np.mean(errors):.2%}, worst {max(errors):.2%}")
    aside = [detection_error(person) for person in everyone[::3]]
    print(f"Detected landmarks, {len(aside)} people kept aside: {np.mean(aside):.2%}")
    for gallery in (smiling, everyone):
        print(f"Smiles matched among {len(gallery)} people: {smiles_matched(gallery)} of {len(smiling)}")
    labels = {
        row["face_id"].zfill(3): row for _, row in read_table(DATA / "london" / "people.csv", ("face_id",))
    }
    print(
        "From the five-view face: average {:.2f} mm, front {:.2f}, with age and sex {:.2f}".format(
            *np.mean([label_errors(person, labels[person]) for person in smiling], 0)
        )
    )
    near, far = (DATA / "zoom" / f"{cm}cm.jpg" for cm in (30, 60))
    strangers = min(distances(path, [*map(front, everyone)]).min() for path in (near, far))
    print(f"30 cm to 60 cm: {distances(near, [far])[0]:.2f} mm; to the nearest stranger: {strangers:.2f} mm")
