"""The actor's expression and pose, frame after frame."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..errors import LikenessError
from ..fitting.evidence import ViewEvidence
from ..fitting.solver import Solver
from ..fitting.views import ALL_SEEN, FitOptions, View
from ..geometry.camera import Camera
from ..landmarks.detection import MESH_POINTS, POINTS, Detection
from ..landmarks.detector import detect_faces, follow_mesh
from ..landmarks.face_mesh import window_around, with_eyes
from ..landmarks.networks import Detector
from ..landmarks.recognition import face_presence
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
MOST_SKIPPED = 2  # frames in a row that pass without a look for covers, once one is suspected
# A cover makes the mesh network less sure of a face, which acting does not.
_SUSPECT_PRESENCE = 0.82  # of that at the last look for covers
_COVER_LEVELS = 4.0  # a covered face whose colours have changed by this much is looked at again
_SAME_WINDOW = 0.02  # of its side
_CHECK_EVERY = 15  # frames between checks of who is being followed: a check costs as much as one frame
_CHECK_LEVELS = 14.0  # a face whose colours have changed by this much since the last check is checked at once


class Measurement(NamedTuple):
    """What one frame shows of the actor."""

    sample: Sample
    lid_openings: np.ndarray  # (2,)
    unseen_parts: dict[str, str]  # as `Visibility.unseen_parts`
    correlations: np.ndarray  # as `CoverCheck.correlations`


class Frame(NamedTuple):
    """A frame, with the face's mesh if that was read ahead."""

    photo: Photo
    previous: np.ndarray | None = None  # (468, 3): the mesh that it was followed from
    found: tuple[np.ndarray, float] | None = None  # as `follow_mesh` returns


class _CoverLook(NamedTuple):
    """The last look for covers, which costs as much as ten frames, and so holds until the face changes."""

    covered: np.ndarray  # (POINTS,) bool
    hides_a_part: bool
    presence: float
    colours: np.ndarray
    age: int = 0  # frames


class _Face(NamedTuple):
    photo: Photo
    detection: Detection
    colours: np.ndarray  # as `SampledFace.colours`
    camera: Camera
    measurement: Measurement
    cover: _CoverLook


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

    def read_ahead(self, photos: Iterable[Photo], mesh: np.ndarray | None) -> list[Frame]:
        """Follow a `mesh` through frames that are yet to be added. Another thread may `add` meanwhile."""
        frames = []
        for photo in photos:
            found = None if mesh is None else follow_mesh(photo.image, mesh, self._detector)
            frames.append(Frame(photo, mesh, found))
            mesh = found[0] if found and found[1] > 0 else None
        return frames

    def mesh_after(self, waiting: list[Frame]) -> np.ndarray | None:
        """Return the mesh to read ahead from, after the frames that wait to be added next."""
        last = self._last if self._measurements and self._measurements[-1] else None
        if last and waiting and _leads_on(last, waiting[0]):
            found = waiting[-1].found
            return found[0] if found and found[1] > 0 else None
        return last.detection.points[:MESH_POINTS] if last else None

    def add(self, frame: Frame) -> None:
        photo = frame.photo
        if not (self._follow(frame) or self._search(photo)):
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

    def _follow(self, frame: Frame) -> bool:
        """Look where the face last was."""
        last, unbroken = self._last, bool(self._measurements and self._measurements[-1])
        face = last and self._next_face(frame, last, unbroken)
        if not (last and face):
            self._check()
            return False
        alike = self._checked and _colour_change(self._checked, face) < _CHECK_LEVELS
        if unbroken and alike and len(self._unchecked) < _CHECK_EVERY:
            self._unchecked.append(face)
            self._measurements.append(face.measurement)
        elif not unbroken or self._is_actor(face):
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
        face = found and self._solve(
            photo, found, face_presence(photo.image, found, self._detector), None, last
        )
        if not face:
            return False
        earlier: _Face | None = face
        for back, missed in enumerate(reversed(self._missed), 1):  # frames that no search was made in
            earlier = earlier and self._next_face(Frame(missed), earlier, True)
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

    def _next_face(self, frame: Frame, last: _Face, unbroken: bool) -> _Face | None:
        """Measure the face where the `last` one was. After a break, it must be recognised first."""
        photo, found = frame.photo, frame.found if _leads_on(last, frame) else None
        mesh, presence = found or follow_mesh(
            photo.image, last.detection.points[:MESH_POINTS], self._detector
        )
        if presence <= 0:
            return None
        detection = Detection(with_eyes(photo.image, mesh, self._detector))
        if not (unbroken or self._actor.recognises(photo, detection)):
            return None
        return self._solve(photo, detection, presence, last.camera if unbroken else None, last)

    def _look_for_covers(
        self, face: SampledFace, presence: float, suspected: bool, earlier: _CoverLook | None
    ) -> _CoverLook:
        if earlier:
            changed = np.abs(face.colours - earlier.colours).mean() > _COVER_LEVELS
            doubted = presence < _SUSPECT_PRESENCE * earlier.presence
            if earlier.age < MOST_SKIPPED or not (
                doubted or (changed and (suspected or earlier.hides_a_part))
            ):
                return earlier._replace(age=earlier.age + 1)
        unseen = face_visibility(face.photo, face.detection).unseen
        covered = unseen.get("covered", np.zeros(POINTS, bool))
        return _CoverLook(
            covered, bool(hidden_parts(Visibility({"covered": covered}))), presence, face.colours
        )

    def _solve(
        self, photo: Photo, detection: Detection, presence: float, camera: Camera | None, last: _Face | None
    ) -> _Face | None:
        """Fit pose and expression with the identity held. Returns None if the points do not fit a face."""
        sampled = SampledFace.of(photo, detection)
        correlations, covered = self._clear_views.compare(sampled, presence)
        cover = self._look_for_covers(
            sampled, presence, bool(covered), last.cover if last and camera else None
        )
        outside = ((detection.points[:, :2] < 0) | (detection.points[:, :2] > photo.size)).any(1)
        visibility = Visibility({"outside": outside, "covered": cover.covered & ~outside})
        visibility = visibility if visibility.unseen_parts else ALL_SEEN
        view = View(photo.name, photo.size, self._focal, detection=detection, visibility=visibility)
        try:
            evidence = ViewEvidence(self._model, view, FitOptions(), camera)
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
        return _Face(photo, detection, sampled.colours, state.camera, measurement, cover)


def _leads_on(last: _Face, frame: Frame) -> bool:
    """Return whether the frame's mesh was read ahead from where the `last` face is."""
    if frame.previous is None:
        return False
    own, used = window_around(last.detection.points[:MESH_POINTS]), window_around(frame.previous)
    return abs(own.centre - used.centre) + abs(own.side - used.side) < _SAME_WINDOW * own.side


def _colour_change(first: _Face, second: _Face) -> float:
    return float(np.abs(second.colours - first.colours).mean())
