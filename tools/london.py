"""The files of the Face Research Lab London Set (DeBruine and Jones 2017), for builders and benchmarks."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..engine.files.tables import read_table
from ..engine.landmarks.files import Landmarks, read_landmarks
from ..engine.landmarks.london import TEM_POINTS

TURNED_VIEWS = ("left_3quarter", "right_3quarter", "left_profile", "right_profile")


class Sitter(NamedTuple):
    folder: Path
    age: float | None  # years; a few sitters did not give theirs
    female: bool
    ethnicity: str

    @property
    def name(self) -> str:
        """The sitter's number, in three digits."""
        return self.folder.name

    def photo(self, view: str = "front") -> Path:
        """Return the path of `front`, `smile` or one of `TURNED_VIEWS`."""
        return self.folder / f"{view}.jpg"

    def landmarks(self) -> Landmarks:
        """Return the set's own points on the frontal photo, under our names."""
        return read_landmarks(self.folder / "front.tem")

    def template(self) -> np.ndarray:
        """Return all the set's points on the frontal photo: (189, 2) pixels."""
        return np.loadtxt(self.folder / "front.tem", skiprows=1, max_rows=TEM_POINTS)


def read_london(folder: Path) -> list[Sitter]:
    """Return the sitters of `people.csv` who have a folder, by number."""
    sitters = (
        Sitter(
            folder / row["face_id"].zfill(3),
            float(row["face_age"]) if row["face_age"].isdigit() else None,
            row["face_gender"] == "female",
            row["face_eth"],
        )
        for _, row in read_table(folder / "people.csv", ("face_id", "face_age", "face_gender", "face_eth"))
    )
    return sorted(sitter for sitter in sitters if sitter.photo().is_file())
