"""Tracking a video: the actor's identity from a few frames, then expression and pose on each."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import binary_dilation

from ..errors import LikenessError
from ..fitting.first_pose import head_pivot
from ..fitting.photo_fit import fit_photos
from ..fitting.views import FitOptions, PhotoFit, View
from ..geometry.transforms import fit_similarity
from ..landmarks.detection import Detection
from ..landmarks.names import SETS
from ..landmarks.networks import BUNDLED, Detector
from ..models.morphable import Face, MorphableModel
from ..progress import Job, Progress, stage
from ..threads import on_one_thread
from .actor import STILLS, meet_actor, no_face
from .clip import Clip
from .covers import bridge_covers
from .eyes import natural_eyes
from .following import FaceFollower, Frame, Measurement
from .smoothing import Motion, steady_motion

_STILL_COST = 6  # frames that could be tracked in the time that one still takes, for the progress bar
_FRAMES_AT_ONCE = 8
_SEARCH_PIXELS = 1280  # the longer side of a frame that is searched for a face
_FACE_PIXELS = 190  # the detector sees no more of a face than this
_MOST_AT_REST = 0.15  # of a key; this much that never goes away is the actor's looks, not an expression
_MOST_JITTER_MM = 1.0
_PASSING_SECONDS = 0.3  # for somebody to go from hiding part of a face to hiding all of it


@dataclass(frozen=True, eq=False)
class VideoTrack:
    actor: Face  # the person in the clip, at rest
    focal: float  # pixels of the clip
    motion: Motion  # of the actor's head, in camera space
    stills: list[View]  # the frames that the actor's face was taken from, with their pixels
    fit: PhotoFit  # of those
    covered: np.ndarray  # (frames,) bool: where part of the face is hidden, and its keys are bridged
    unseen_parts: dict[str, str]  # those parts, as `Visibility.unseen_parts`
    has_company: bool  # whether other faces were seen beside the actor's


@on_one_thread
def track_clip(
    model: MorphableModel, clip: Clip, smoothing: float = 1.0, detector: Detector = BUNDLED
) -> Job[VideoTrack]:
    """Follow the person who is largest at first. Only a few frames' pixels are held at a time."""
    if not set(SETS["17"]) <= set(model.landmark_names):
        raise LikenessError(f"The model {model.name} has too few landmarks to track a face; use another")
    pivot = head_pivot(model)
    share = STILLS * _STILL_COST / (clip.count + STILLS * _STILL_COST)
    still_shrink = math.ceil(max(clip.size) / _SEARCH_PIXELS)
    actor, stills, clear_views = yield from stage(meet_actor(clip, still_shrink, detector), 0, share)
    points_only = [replace(view, photo=None) for view in stills]  # as every other frame is fitted
    fit = fit_photos(model, points_only, FitOptions(eta=len(stills) ** 0.5))
    focal = still_shrink * float(np.median([view.camera.focal for view in fit.views if view.camera]))
    faces = [view.detection for view in stills if view.detection]
    shrink = max(int(still_shrink * min(face.width for face in faces) / _FACE_PIXELS), 1)
    expected = Detection(faces[0].points * still_shrink / shrink)
    follower = FaceFollower(model, actor, clear_views, expected, fit.face.identity, focal / shrink, detector)
    measurements = yield from stage(_follow_through(follower, clip, shrink), share, 1)
    if actor.has_company:
        measurements = _without_edges_of_gaps(measurements, clip.fps)
    found = [measurement for measurement in measurements if measurement]
    if not found:
        raise no_face(clip)

    bridged = bridge_covers(model.expression_names, found, pivot, clip.fps)
    expressions = np.array([sample.expression for sample in bridged.samples])
    if actor.has_company:
        expressions = _held_beside_gaps(expressions, np.flatnonzero([bool(one) for one in measurements]))
    expressions = _without_resting_keys(
        natural_eyes(model.expression_names, expressions, bridged.lid_openings)
    )
    final = (
        sample._replace(expression=keys) for sample, keys in zip(bridged.samples, expressions, strict=True)
    )
    samples = [next(final) if measurement else None for measurement in measurements]
    motion = steady_motion(model, samples, pivot, clip.fps, smoothing, _MOST_JITTER_MM, from_camera=True)
    covered = motion.tracked.copy()
    covered[motion.tracked] = bridged.covered
    unseen = {part: cause for measurement in found for part, cause in measurement.unseen_parts.items()}
    at_rest = Face(fit.face.identity, np.zeros(len(model.expressions)))
    return VideoTrack(at_rest, focal, motion, stills, fit, covered, unseen, actor.has_company)


def _follow_through(follower: FaceFollower, clip: Clip, shrink: int) -> Job[list[Measurement | None]]:
    """Measure every frame. While a thread measures some, this one decodes the next and reads their meshes."""
    waiting: list[Frame] = []
    follower.add(Frame(clip.read(0, shrink)))
    for start in range(1, clip.count + _FRAMES_AT_ONCE, _FRAMES_AT_ONCE):
        done = min(start, clip.count)
        yield Progress(done / clip.count, f"Tracking frame {done} of {clip.count}")
        photos = (clip.read(at, shrink) for at in range(start, min(start + _FRAMES_AT_ONCE, clip.count)))
        mesh = follower.mesh_after(waiting)
        with ThreadPoolExecutor(1) as thread:  # it ends before the job yields
            added = thread.map(follower.add, waiting)
            waiting = follower.read_ahead(photos, mesh)
            list(added)
    return follower.finish()


def retargeted(model: MorphableModel, track: VideoTrack, neutral: np.ndarray) -> Motion:
    """The motion that lays another head, with the vertices `neutral`, over the actor's in the picture."""
    inner = model.landmarks[[not name.startswith(("ear_", "jaw_")) for name in model.landmark_names]]
    scale, turn, shift = fit_similarity(inner.on(neutral), inner.on(model.vertices(track.actor)))
    motion = track.motion
    # A smaller head looks the same nearer to the camera.
    translations = (motion.rotations @ shift + motion.translations) / scale
    return replace(motion, rotations=motion.rotations @ turn, translations=translations)


def _without_edges_of_gaps(measurements: list[Measurement | None], fps: float) -> list[Measurement | None]:
    """Widen each gap over the partly hidden frames beside it, where a passer-by's face drags the pose."""
    lost = np.array([one is None for one in measurements])
    hidden = np.array([bool(one and one.unseen_parts) for one in measurements])
    dropped = binary_dilation(lost, iterations=max(round(_PASSING_SECONDS * fps), 1), mask=hidden)
    if dropped.all():
        return measurements
    return [None if drop else one for one, drop in zip(measurements, dropped, strict=True)]


def _held_beside_gaps(expressions: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """Give the frames on either side of a gap the keys of their neighbours; `frames` numbers the rows.

    Somebody who passes in front hides half the face before it is lost, and a bridge would carry that on.
    """
    gap_after, gap_before = np.diff(frames, append=frames[-1]) > 1, np.diff(frames, prepend=frames[0]) > 1
    rows = np.arange(len(frames)) - gap_after + gap_before
    return expressions[rows.clip(0, len(frames) - 1)]


def _without_resting_keys(expressions: np.ndarray) -> np.ndarray:
    """(frames, keys) with the share of each key that never goes away scaled out."""
    rest = np.minimum(np.quantile(expressions, 0.1, 0), _MOST_AT_REST)
    return (expressions - rest) / (1 - rest)
