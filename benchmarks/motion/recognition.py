"""Telling people apart: false alarms and hits, on people that the tables were not learned from."""

from itertools import combinations

import numpy as np

from ...engine.fitting.photo_fit import fit_photos
from ...engine.fitting.same_person import group_by_person, mixed_people
from ...engine.fitting.views import View
from ...engine.landmarks.detector import detect_faces
from ...engine.landmarks.recognition import SAME_PERSON
from ...engine.models.files import built_in_model
from ...engine.photos import read_photo
from ...tools.recognition_builder.learning import learn_tables, measure_sitters
from ..shared_data import DATA, SCANS

_FOLDS = 4


def main() -> None:
    left_out(*measure_sitters(DATA / "london"))
    other_people()


def left_out(points: np.ndarray, features: np.ndarray) -> None:
    fold = np.arange(len(features)) % _FOLDS
    folds = [
        learn_tables(points, features[fold != n]).descriptors(features[fold == n]) for n in range(_FOLDS)
    ]
    for name, pictures in (("London photos", slice(1)), ("  in other light", slice(1, None))):
        own, strangers = [], []
        for descriptors in folds:
            person, view, _ = np.indices(descriptors[:, :, pictures].shape[:3]).reshape(3, -1, 1)
            flat = descriptors[:, :, pictures].reshape(len(person), -1)
            apart = flat @ flat.T < SAME_PERSON
            own.append(apart[(person == person.T) & (view < view.T)])
            strangers.append(apart[person < person.T])
        print(f"{name}: {_share(own)} pairs of one person set it off, and {_share(strangers)} of two people")
    photos = [descriptors[:, :, 0] for descriptors in folds]
    alarms = [[len(group_by_person(views)) > 1 for views in people] for people in photos]
    named = [
        [group_by_person(np.vstack([a, b[:1]])) == [[0, 1, 2, 3], [4]] for a, b in combinations(people, 2)]
        for people in photos
    ]
    print(f"Four views: {_share(alarms)} people set it off; a stranger is named in {_share(named)} sets")


def other_people() -> None:
    """Whole fits, profiles included. `zoom` and `tilted` show one person, in two rooms."""
    model = built_in_model()
    for folders in (("zoom", "tilted"), *((f"scans/{name}",) for name in SCANS)):
        photos = [read_photo(path) for folder in folders for path in sorted((DATA / folder).glob("*.jpg"))]
        views = [View(p.name, p.size, detection=next(iter(detect_faces(p)), None), photo=p) for p in photos]
        warning = mixed_people(model, views, fit_photos(model, views))
        print(f"{' and '.join(folders)}, {len(views)} photos: {warning or 'no warning'}")


def _share(parts: list) -> str:
    outcomes = np.concatenate(parts)
    return f"{outcomes.sum()} of {len(outcomes)} ({outcomes.mean():.1%})"


if __name__ == "__main__":
    main()
