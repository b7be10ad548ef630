"""The actor's expression and pose, frame after frame."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ..errors import LikenessError
from ..fitting.evidence import Evidence
from ..fitting.solver import Solver
from ..fitting.views import FitOptions, View
from ..geometry.camera import Camera
from ..landmarks.detection import Detection
from ..landmarks.detector import detect_faces, follow_face
from ..landmarks.networks import Detector
from ..landmarks.visibility import Visibility, face_visibility
from ..models.morphable import MorphableModel
from ..photos import Photo
from .actor import Actor, hidden_parts, turned_away
from .clear_views import ClearViews, SampledFace
from .eyes import lid_openings
from .smoothing import Sample

_MOST_STEPS = 5
_SETTLED_RADIANS = 0.06
_ETA = 0.6  # much of the detector's noise is its bias on one person, which the actor's identity has taken up
_SEARCH_EVERY = 8  # frames, while the face is away: a search costs as much as ten frames
MOST_SKIPPED = 2  # frames in a row that the cover network may skip
_CHECK_EVERY = 15  # frames between checks of who is being followed: a check costs as much as one frame
_CHECK_LEVELS = 14.0  # a face whose colours have changed by this much since the last check is checked at once


class Measurement(NamedTuple):
    """What one frame shows of the actor."""

    sample: Sample
    lid_openings: np.ndarray  # (2,)
    unseen_parts: dict[str, str]  # as `Visibility.unseen_parts`
    correlations: np.ndarray  # as `CoverCheck.correlations`


class _Face(NamedTuple):
    photo: Photo
    detection: Detection
    colours: np.ndarray  # as `SampledFace.colours`
    camera: Camera
    measurement: Measurement
    skipped: int  # frames since the cover network ran


class FaceFollower:
    """Takes a clip's frames in order, and measures the actor in each.

    The detector slides from one face to another as people cross, so the face is checked against the actor's
    every few frames. The last few measurements may therefore be taken back, or filled in.
    """

    def __init__(
        self,
        model: MorphableModel,
        actor: Actor,
        clear_views: ClearViews,
        expected: Detection,
        identity: np.ndarray,
        focal: float,
        detector: Detector,
    ) -> None:
        """`expected` is where to look for the actor until they are found, and `focal` is in pixels."""
        self._clear_views, self._expected = clear_views, expected
        self._measurements: list[Measurement | None] = []
        self._model, self._actor, self._focal, self._detector = model, actor, focal, detector
        self._solver = Solver(model, [])
        self._solver.identity = identity
        self._checked: _Face | None = None  # the newest face that was recognised
        self._unchecked: list[_Face] = []  # those of the frames since
        self._missed: deque[Photo] = deque(maxlen=_CHECK_EVERY)  # the last frames, while the actor is away
        self._frames_away = 0

    def add(self, photo: Photo) -> None:
        if not (self._follow(photo) or self._search(photo)):
            self._measurements.append(None)
            self._missed.append(photo)
            self._frames_away += 1
        else:
            self._missed.clear()
            self._frames_away = 0

    def finish(self) -> list[Measurement | None]:
        """One for each frame: None where the actor is not seen."""
        self._check()
        return self._measurements

    @property
    def _last(self) -> _Face | None:
        return self._unchecked[-1] if self._unchecked else self._checked

    def _follow(self, photo: Photo) -> bool:
        """Look where the face last was."""
        last, unbroken = self._last, bool(self._measurements and self._measurements[-1])
        face = last and self._next_face(photo, last, unbroken)
        if not (last and face):
            self._check()
            return False
        alike = self._checked and _colour_change(self._checked, face) < _CHECK_LEVELS
        if unbroken and alike and len(self._unchecked) < _CHECK_EVERY:
            self._unchecked.append(face)
            self._measurements.append(face.measurement)
        elif self._is_actor(face) if unbroken else self._actor.recognises(photo, face.detection):
            self._accept(face)
        else:
            self._check()
            return False
        return True

    def _search(self, photo: Photo) -> bool:
        """Look all over the frame, but ever more seldom while that finds nothing."""
        if self._frames_away not in (1, 2, 4) and self._frames_away % _SEARCH_EVERY:
            return False
        last = self._last
        found = self._actor.find(
            photo, detect_faces(photo, self._detector), last.detection if last else self._expected
        )
        face = found and self._solve(photo, found, None, last)
        if not face:
            return False
        earlier: _Face | None = face
        for back, missed in enumerate(reversed(self._missed), 1):  # frames that no search was made in
            earlier = earlier and self._next_face(missed, earlier, True)
            if not (earlier and self._is_actor(earlier)):
                break
            self._measurements[-back] = earlier.measurement
        self._accept(face)
        return True

    def _accept(self, face: _Face) -> None:
        self._checked, self._unchecked = face, []
        self._measurements.append(face.measurement)

    def _check(self) -> None:
        """Take back the unchecked frames, newest first, until one shows the actor."""
        for back, face in enumerate(reversed(self._unchecked), 1):
            if self._is_actor(face):
                self._checked = face
                break
            self._measurements[-back] = None
            self._missed.appendleft(face.photo)
        self._unchecked = []

    def _is_actor(self, face: _Face) -> bool:
        """For a face that was followed from the actor's without a break."""
        indistinct = turned_away(face.detection) or bool(face.measurement.unseen_parts)
        return self._actor.recognises(face.photo, face.detection, indistinct)

    def _next_face(self, photo: Photo, last: _Face, from_its_pose: bool) -> _Face | None:
        detection = follow_face(photo, last.detection, self._detector)
        camera = last.camera if from_its_pose else None
        return self._solve(photo, detection, camera, last) if detection else None

    def _solve(
        self, photo: Photo, detection: Detection, camera: Camera | None, last: _Face | None
    ) -> _Face | None:
        """Pose and expression with the identity held; None if the points do not fit a face."""
        sampled = SampledFace.of(photo, detection)
        correlations, covered = self._clear_views.compare(sampled)
        # The cover network costs as much as the detector, so it skips frames while the face stays clear.
        clear = (
            last and camera and not (covered or last.measurement.unseen_parts) and _inside(photo, detection)
        )
        skipped = (last.skipped + 1) % (MOST_SKIPPED + 1) if last and clear else 0
        visibility = None if skipped else face_visibility(photo, detection, detector=self._detector)
        visibility = visibility if visibility and visibility.unseen_parts else Visibility()
        view = View(photo.name, photo.size, self._focal, detection=detection, visibility=visibility)
        try:
            evidence = Evidence(self._model, view, FitOptions(), camera)
        except LikenessError:
            return None
        state = evidence.state
        state.expression = last.measurement.sample.expression if last else state.expression
        state.distrust_expression = False
        self._solver.views = [state]
        for _ in range(_MOST_STEPS):
            before = state.camera.rotation
            self._solver.linearise()
            self._solver.step(_ETA, hold_identity=True)
            # Only turning is far from linear. The check for a problem needs a linearisation near the answer.
            if np.abs(state.camera.rotation - before).max() < _SETTLED_RADIANS and not evidence.problem():
                break
        if evidence.problem():
            return None
        sample = Sample(state.expression, state.camera.rotation, state.camera.translation)
        measurement = Measurement(
            sample, lid_openings(detection), covered | hidden_parts(visibility), correlations
        )
        return _Face(photo, detection, sampled.colours, state.camera, measurement, skipped)


def _inside(photo: Photo, detection: Detection) -> bool:
    pixels = detection.points[:, :2]
    return bool(((pixels >= 0) & (pixels <= photo.size)).all())


def _colour_change(first: _Face, second: _Face) -> float:
    return float(np.abs(second.colours - first.colours).mean())
