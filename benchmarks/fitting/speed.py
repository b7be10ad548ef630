"""The fit's speed beside eos's, taken in turns so that both meet the same machine."""

from dataclasses import replace

import numpy as np

from ...engine.fitting.photo_fit import fit_photos
from ...engine.fitting.views import View
from ...engine.landmarks.names import IBUG_68
from ...engine.landmarks.naming import named_landmarks
from ...engine.models.files import built_in_model
from ...engine.photos import read_photo
from ..shared_data import DATA, london_ids
from ..timing import median_seconds, seconds
from .cases import detected_view, scan_case
from .eos_fit import prepared_fit


def _times(person: str) -> dict[str, float]:
    model, path = built_in_model(), DATA / "london" / person / "front.jpg"
    view = detected_view(read_photo(path))
    assert view.detection
    named = named_landmarks(view.detection)
    sparse = View(person, view.size, landmarks={name: named[name] for name in IBUG_68})
    fit = fit_photos(model, [view])
    dragged = replace(view, landmarks={"chin": (named["chin"][0], named["chin"][1] + 10)})
    return {
        "eos, 68 landmarks": seconds(prepared_fit(sparse.landmarks, view.size)),
        "68 landmarks": median_seconds(lambda: fit_photos(model, [sparse]), 5),
        "Live refit step": median_seconds(lambda: fit_photos(model, [dragged], start=fit), 3),
        "Photo file to fitted face": seconds(lambda: fit_photos(model, [detected_view(read_photo(path))])),
    }


def main() -> None:
    runs = [_times(person) for person in london_ids()[:21]][1:]
    medians = {name: float(np.median([run[name] for run in runs])) for name in runs[0]}
    medians["Five photo files to fitted face"] = median_seconds(
        lambda: fit_photos(built_in_model(), [detected_view(photo) for photo in scan_case("james").photos]), 2
    )
    for name, taken in medians.items():
        print(f"{name}: {1000 * taken:.1f} ms")
    print(f"eos takes {medians['eos, 68 landmarks'] / medians['68 landmarks']:.1f} times as long")
