"""Tracking a video: the actor's identity from a few frames, then expression and pose on each."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..errors import LikenessError
from ..fitting.evidence import Evidence
from ..fitting.first_pose import head_pivot
from ..fitting.photo_fit import fit_photos
from ..fitting.solver import Solver
from ..fitting.views import FitOptions, PhotoFit, View
from ..geometry.camera import Camera
from ..geometry.transforms import fit_similarity
from ..landmarks.detection import Detection
from ..landmarks.detector import detect_faces, follow_face
from ..landmarks.names import SETS
from ..models.morphable import Face, MorphableModel
from ..photos import Photo
from ..progress import Job, Progress, stage
from ..threads import on_one_thread
from .clip import Clip
from .eyes import lid_openings, natural_eyes
from .smoothing import Motion, Sample, steady_motion

_IDENTITY_FRAMES = 5
_SEARCH_PIXELS = 1280  # the longer side of a frame that is searched for a face
_FACE_PIXELS = 190  # the detector sees no more of a face than this
_MOST_STEPS = 5
_SETTLED = 0.06  # radians
_MOST_AT_REST = 0.15  # of a key; this much that never goes away is the actor's looks, not an expression
_ETA = 0.6  # much of the detector's noise is its bias on one person, which the actor's identity has taken up
_MOST_WAIT = 8  # frames between searches while the face is away
_MOST_JITTER_MM = 1.0


@dataclass(frozen=True, eq=False)
class VideoTrack:
    actor: Face  # the person in the clip, at rest
    focal: float  # pixels of the clip
    motion: Motion  # of the actor's head, in camera space
    stills: list[View]  # the frames that the actor's face was taken from, with their pixels
    fit: PhotoFit  # of those


@on_one_thread
def track_clip(
    model: MorphableModel, clip: Clip, smoothing: float = 1.0, networks: Path | None = None
) -> Job[VideoTrack]:
    """Beside a few stills, only one frame's pixels are held at a time."""
    if not set(SETS["17"]) <= set(model.landmark_names):
        raise LikenessError(f"The model {model.name} has too few landmarks to track a face; use another")
    pivot = head_pivot(model)
    share = _IDENTITY_FRAMES * 6 / (clip.count + _IDENTITY_FRAMES * 6)
    still_shrink = math.ceil(max(clip.size) / _SEARCH_PIXELS)
    stills, fit = yield from stage(_meet_actor(model, clip, still_shrink, networks), 0, share)
    actor = Face(fit.face.identity, np.zeros(len(model.expressions)))
    focal = still_shrink * float(np.median([view.camera.focal for view in fit.views if view.camera]))
    width = still_shrink * min(view.detection.width for view in stills if view.detection)
    shrink = max(int(width / _FACE_PIXELS), 1)
    follower = _Follower(model, actor, focal / shrink, networks)
    samples: list[Sample | None] = []
    lost = 0
    for index in range(clip.count):
        yield Progress(
            share + (1 - share) * index / clip.count, f"Tracking frame {index + 1} of {clip.count}"
        )
        # A search costs as much as ten frames, so it is made ever more seldom while it finds nothing.
        search = lost in (0, 1, 2, 4) or lost % _MOST_WAIT == 0
        samples.append(follower.follow(clip.read(index, shrink), search))
        lost = 0 if samples[-1] else lost + 1
    if not any(samples):
        raise _no_face(clip)
    measured = np.array([sample.expression for sample in samples if sample])
    measured = natural_eyes(model.expression_names, measured, np.array(follower.openings))
    rest = np.minimum(np.quantile(measured, 0.1, 0), _MOST_AT_REST)
    expressions = iter((measured - rest) / (1 - rest))
    samples = [sample and sample._replace(expression=next(expressions)) for sample in samples]
    motion = steady_motion(model, samples, pivot, clip.fps, smoothing, _MOST_JITTER_MM, True)
    return VideoTrack(actor, focal, motion, stills, fit)


def retargeted(model: MorphableModel, track: VideoTrack, neutral: np.ndarray) -> Motion:
    """The motion that lays another head, with the vertices `neutral`, over the actor's in the picture."""
    inner = model.landmarks[[not name.startswith(("ear_", "jaw_")) for name in model.landmark_names]]
    scale, turn, shift = fit_similarity(inner.on(neutral), inner.on(model.vertices(track.actor)))
    motion = track.motion
    # A smaller head looks the same nearer to the camera.
    translations = (motion.rotations @ shift + motion.translations) / scale
    return replace(motion, rotations=motion.rotations @ turn, translations=translations)


def _meet_actor(
    model: MorphableModel, clip: Clip, shrink: int, networks: Path | None
) -> Job[tuple[list[View], PhotoFit]]:
    """Frames from all through the clip, and the actor's face in them."""
    views: list[View] = []
    tried: set[int] = set()
    for count in (_IDENTITY_FRAMES, 4 * _IDENTITY_FRAMES, 16 * _IDENTITY_FRAMES):
        for index in sorted(set(np.linspace(0, clip.count - 1, count).astype(int).tolist()) - tried):
            yield Progress(len(views) / _IDENTITY_FRAMES, "Looking for the face")
            tried.add(index)
            photo = clip.read(index, shrink)
            found = _nearest(detect_faces(photo, networks), views[-1].detection if views else None)
            if len(views) == _IDENTITY_FRAMES:
                break
            if found:
                views.append(
                    View(f"{clip.name}, frame {index + 1}", photo.size, detection=found, photo=photo)
                )
        if views:
            break
    else:
        raise _no_face(clip)
    points_only = [replace(view, photo=None) for view in views]  # as every other frame is fitted
    return views, fit_photos(model, points_only, FitOptions(eta=len(views) ** 0.5, networks=networks))


class _Follower:
    def __init__(self, model: MorphableModel, actor: Face, focal: float, networks: Path | None) -> None:
        self._model, self._focal, self._networks = model, focal, networks
        self._solver = Solver(model, [])
        self._solver.identity = actor.identity
        self._detection: Detection | None = None
        self._camera: Camera | None = None
        self._expression = actor.expression
        self.openings: list[np.ndarray] = []  # of the lids, in each frame with a face

    def follow(self, photo: Photo, search: bool) -> Sample | None:
        detection = self._detection and follow_face(photo, self._detection, self._networks)
        sample = self._solve(photo, detection, self._camera) if detection else None
        if sample is None and search:
            detection = _nearest(detect_faces(photo, self._networks), self._detection)
            sample = self._solve(photo, detection, None) if detection else None
        if sample and detection:
            self._detection = detection
            self.openings.append(lid_openings(detection))
        else:
            self._camera = None
        return sample

    def _solve(self, photo: Photo, detection: Detection, camera: Camera | None) -> Sample | None:
        try:
            evidence = Evidence(
                self._model,
                View(photo.name, photo.size, self._focal, detection=detection),
                FitOptions(),
                camera,
            )
        except LikenessError:
            return None
        state = evidence.state
        state.expression, state.distrust_expression = self._expression, False
        self._solver.views = [state]
        for _ in range(_MOST_STEPS):
            before = state.camera.rotation
            self._solver.linearise()
            self._solver.step(_ETA, hold_identity=True)
            # Only turning is far from linear. The check for a problem needs a linearisation near the answer.
            if np.abs(state.camera.rotation - before).max() < _SETTLED and not evidence.problem():
                break
        if evidence.problem():
            return None
        self._camera, self._expression = state.camera, state.expression
        return Sample(state.expression, state.camera.rotation, state.camera.translation)


def _nearest(faces: list[Detection], previous: Detection | None) -> Detection | None:
    """Of several people, the one who is where the actor was; at first the largest."""
    if previous is None:
        return next(iter(faces), None)
    return min(
        faces, key=lambda face: float(np.abs(face.points - previous.points)[:, :2].mean()), default=None
    )


def _no_face(clip: Clip) -> LikenessError:
    return LikenessError(f"No face was found in {clip.name}; use a clip that shows one from the front")
