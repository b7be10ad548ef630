"""How near the fitted heads come to the true ones, beside the average face and eos."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...engine.choices import FIT_METHODS
from ...engine.fitting.photo_fit import fit_photos
from ...engine.fitting.views import FitOptions, View
from ...engine.landmarks.naming import named_landmarks
from ...engine.learning.sightings import random_sighting
from ...engine.models.bundles import FIRST
from ...engine.models.files import built_in_model
from ...engine.models.morphable import MorphableModel
from ...engine.photos import read_photo
from ...scene.models.opening import resolve_model
from ..shared_data import DATA, SCANS, ict_folder
from .cases import Case, detected_view, rendered_case, scan_case
from .eos_fit import eos_mesh
from .london import at_rest, default_face
from .scoring import face_error, mesh_distances

RENDERED = range(100, 112)
Row = Callable[[list[View], np.ndarray], float]


def _fit(
    choose: Callable[[list[View]], list[View]], method: str = "auto", model: MorphableModel | None = None
) -> Row:
    used = model or built_in_model()
    return lambda views, points: face_error(
        used, fit_photos(used, choose(views), FitOptions(method)).face, points
    )


def _default(model: MorphableModel, count: int) -> Row:
    return lambda views, points: face_error(model, at_rest(default_face(model, views[:count])), points)


def _as_landmarks(view: View) -> View:
    assert view.detection
    return View(view.name, view.size, landmarks=named_landmarks(view.detection))


def _rows() -> dict[str, Row]:
    model, first = built_in_model(), built_in_model(FIRST)
    return {
        "Average face": lambda _, points: face_error(model, model.average_face(), points),
        "eos, on our detected 68": lambda views, points: float(
            mesh_distances(*eos_mesh(_as_landmarks(views[0]).landmarks, views[0].size), points).mean()
        ),
        "Front, the detected landmarks as if clicked": _fit(lambda views: [_as_landmarks(views[0])]),
        "Front, dense points through the response": _fit(lambda views: [replace(views[0], photo=None)]),
        "Front, with cues and outline (Reconstruct)": _fit(lambda views: views[:1]),
        **{f"Front, {method}": _fit(lambda views: views[:1], method) for method in list(FIT_METHODS)[2:]},
        "Front and both three-quarter views": _fit(lambda views: views[:3]),
        "All five views": _fit(list),
        "Front, with Refine": _default(model, 1),
        "All five views, with Refine": _default(model, 5),
        "built-in-1, front": _fit(lambda views: views[:1], model=first),
        "built-in-1, front, with Refine": _default(first, 1),
        "built-in-1, all five views, with Refine": _default(first, 5),
    }


def _laughing_rows() -> dict[str, Row]:
    """The head keeps its expression, and is scored against the laughing surface."""
    model = built_in_model()
    rows = {name: row for name, row in _rows().items() if name.startswith(("Average", "eos"))}
    return rows | {
        "Front, with Refine": lambda views, points: face_error(model, default_face(model, views[:1]), points)
    }


def _ict_rows() -> dict[str, Row]:
    ict = resolve_model(ict_folder())
    return {
        "ICT-FaceKit, average face": lambda _, points: face_error(ict, ict.average_face(), points),
        "ICT-FaceKit, front": _fit(lambda views: views[:1], model=ict),
        "ICT-FaceKit, all five views": _fit(list, model=ict),
    }


def _errors(case: Case, rows: dict[str, Row]) -> list[float]:
    views = [detected_view(photo) for photo in case.photos]
    return [row(views, case.face_points) for row in rows.values()]


def _size_errors(count: int = 60) -> np.ndarray:
    """Of the fitted and the average face's eye span, as shares; only the irises' size can tell it."""
    model, errors = built_in_model(), []
    eyes = model.landmark_points("eye_outer_left", "eye_outer_right")
    for sighting in filter(None, (random_sighting(model, 10**6 + seed) for seed in range(count))):
        size = tuple(2 * sighting.camera.centre)
        fitted = fit_photos(model, [View("render", size, detection=sighting.detection)]).face
        spans = [
            math.dist(*eyes.on(model.vertices(face)))
            for face in (sighting.face, fitted, model.average_face())
        ]
        errors.append(np.abs(np.divide(spans[1:], spans[0]) - 1))
    return np.mean(errors, 0)


def _print_table(cases: list[Case], rows: dict[str, Row]) -> None:
    print(f"| Mean distance, mm | {' | '.join(case.name for case in cases)} | Mean |")
    for name, errors in zip(rows, np.transpose([_errors(case, rows) for case in cases]), strict=True):
        print(f"| {name} |", " | ".join(f"{error:.2f}" for error in (*errors, errors.mean())), "|")


def _hard_lit_cases() -> list[Case]:
    """The scanner's two real photos of `james`."""
    paths, points = sorted(DATA.glob("scans/james/photo_*.jpg")), scan_case("james").face_points
    return [Case(path.name, [read_photo(path)], points) for path in paths]


def main() -> None:
    model, scans = built_in_model(), [scan_case(name) for name in SCANS]
    _print_table(scans, _rows())
    _print_table(_hard_lit_cases(), {"Without Refine": _fit(list), "With Refine": _default(model, 1)})
    print("Error of size: fitted {:.1%}, average face {:.1%}".format(*_size_errors()))
    _print_table(scans, _ict_rows())
    _print_table([rendered_case(seed, laughing=True) for seed in RENDERED], _laughing_rows())
    _print_table([rendered_case(seed) for seed in RENDERED], _rows() | _ict_rows())
