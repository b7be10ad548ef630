"""The Face Research Lab London Set (DeBruine and Jones 2017), with its faces detected."""

from pathlib import Path
from typing import NamedTuple

from ...engine.fitting.views import View
from ...engine.landmarks.detector import detect_faces
from ...engine.landmarks.files import Landmarks, read_landmarks
from ...engine.photos import read_photo

_TURNED = ("left_3quarter", "right_3quarter", "left_profile", "right_profile")


class Sitter(NamedTuple):
    front: View
    marks: Landmarks  # the set's own, on the front view
    turned: list[View]  # both three-quarter views and then both profiles, if there are any
    smile: View | None


def read_sitters(folder: Path) -> list[Sitter]:
    def view(path: Path) -> View:
        photo = read_photo(path)
        return View(photo.name, photo.size, detection=next(iter(detect_faces(photo)), None), photo=photo)

    return [
        Sitter(
            view(person / "front.jpg"),
            read_landmarks(person / "front.tem"),
            [view(path) for name in _TURNED if (path := person / f"{name}.jpg").exists()],
            view(person / "smile.jpg") if (person / "smile.jpg").exists() else None,
        )
        for person in sorted(path.parent for path in folder.glob("*/front.tem"))
    ]
