"""The engine's gathering of views, with Blender's relative paths and the user's preferences."""

from collections.abc import Mapping

from ...engine.fitting import gathering
from ...engine.fitting.gathering import LandmarkSource
from ...engine.fitting.views import FitOptions, View
from ...engine.landmarks.detection import Detection
from ...engine.landmarks.files import Landmarks
from ...engine.photos import Photo
from ...scene.base.paths import user_path
from ...scene.base.preferences import preferred_detector


def resolved_source(source: LandmarkSource) -> LandmarkSource:
    """The same landmarks, with a path such as //marks.json made absolute."""
    return source if isinstance(source, Mapping) else user_path(source)


def landmarks_for(size: tuple[int, int], source: LandmarkSource) -> Landmarks:
    return gathering.landmarks_for(size, resolved_source(source))


def find_face(photo: Photo, face: int = 1) -> tuple[Detection | None, int]:
    return gathering.find_face(photo, face, preferred_detector())


def gather_view(photo: Photo, landmarks: LandmarkSource | None = None, face: int = 1) -> tuple[View, int]:
    source = None if landmarks is None else resolved_source(landmarks)
    return gathering.gather_view(photo, source, face, preferred_detector())


def fit_options(
    method: str = "auto",
    eta: float | None = None,
    age: float | None = None,
    sex: str | None = None,
    focal: float | None = None,
) -> FitOptions:
    return FitOptions(method, eta, age, sex, focal=focal)
