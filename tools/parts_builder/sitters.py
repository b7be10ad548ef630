"""The London set's people, each with a head fitted to their five views."""

import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...engine.fitting.gathering import gather_view
from ...engine.fitting.photo_fit import fit_photos
from ...engine.fitting.views import FitOptions
from ...engine.geometry.camera import Camera
from ...engine.models.morphable import MorphableModel
from ...engine.photos import read_photo

VIEWS = ("front", "left_3quarter", "right_3quarter", "left_profile", "right_profile")


class Sitter(NamedTuple):
    name: str
    female: bool
    vertices: np.ndarray  # the fitted head, mm
    cameras: dict[str, Camera]  # for each of `VIEWS` that could be fitted
    template: np.ndarray  # (189, 2): the set's own points on the frontal photo


def sitter_names(london: Path) -> list[str]:
    return sorted(folder.name for folder in london.iterdir() if (folder / "front.tem").is_file())


def fit_sitter(model: MorphableModel, london: Path, name: str) -> Sitter:
    views = [gather_view(read_photo(london / name / f"{view}.jpg"))[0] for view in VIEWS]
    fit = fit_photos(model, views, FitOptions(eta=1.0))
    cameras = {view: fitted.camera for view, fitted in zip(VIEWS, fit.views, strict=True) if fitted.camera}
    with (london / "people.csv").open() as file:
        person = next(row for row in csv.DictReader(file) if row["face_id"] == name)
    template = np.loadtxt(london / name / "front.tem", skiprows=1, max_rows=189)
    return Sitter(name, person["face_gender"] == "female", model.vertices(fit.face), cameras, template)
