"""The Face Research Lab London Set (DeBruine and Jones 2017), with its faces detected."""

from pathlib import Path
from typing import NamedTuple

from ...engine.fitting.views import View
from ...engine.landmarks.detector import detect_faces
from ...engine.landmarks.files import Landmarks
from ...engine.photos import read_photo
from ..london import TURNED_VIEWS, read_london


class DetectedSitter(NamedTuple):
    front: View
    marks: Landmarks  # the set's own, on the front view
    turned: list[View]  # both three-quarter views and then both profiles, if there are any
    smile: View | None


def read_sitters(folder: Path) -> list[DetectedSitter]:
    def view(path: Path) -> View:
        photo = read_photo(path)
        return View(photo.name, photo.size, detection=next(iter(detect_faces(photo)), None), photo=photo)

    return [
        DetectedSitter(
            view(sitter.photo()),
            sitter.landmarks(),
            [view(path) for name in TURNED_VIEWS if (path := sitter.photo(name)).exists()],
            view(path) if (path := sitter.photo("smile")).exists() else None,
        )
        for sitter in read_london(folder)
    ]
