"""The fit's speed beside eos's, taken in turns so that both meet the same machine."""

from statistics import median

from ...engine.fitting.photo_fit import fit_photos
from ...engine.fitting.views import View
from ...engine.landmarks.names import IBUG_68
from ...engine.landmarks.naming import named_landmarks
from ...engine.models.files import built_in_model
from ...engine.photos import read_photo
from ..shared_data import DATA
from ..timing import median_seconds
from .cases import detected_view
from .eos_fit import prepared_fit


def beside_eos(people: list[str]) -> tuple[float, float]:
    """Median seconds of eos and of our fit, on each person's 68 landmarks. The first person warms up."""
    theirs, ours = zip(*map(_times, people), strict=True)
    return median(theirs[1:]), median(ours[1:])


def _times(person: str) -> tuple[float, float]:
    view = detected_view(read_photo(DATA / "london" / person / "front.jpg"))
    assert view.detection
    named = named_landmarks(view.detection)
    sparse = View(person, view.size, landmarks={name: named[name] for name in IBUG_68})
    theirs = median_seconds(prepared_fit(sparse.landmarks, view.size), 3)
    return theirs, median_seconds(lambda: fit_photos(built_in_model(), [sparse]), 5)
