"""Stills to fit a head to, picked from a clip of it turning: the sharpest, calmest frame at each angle."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter

from ..errors import warn_user
from ..fitting.gathering import find_face
from ..fitting.views import View, view_of, with_visibility
from ..geometry.transforms import unit
from ..landmarks.detection import MESH_POINTS, Detection
from ..landmarks.detector import detect_faces, follow_face, measure_face
from ..landmarks.face_mesh import window_around
from ..landmarks.networks import BUNDLED, Detector
from ..landmarks.recognition import recognisable, turn_degrees
from ..photos import Photo
from ..progress import Job, Progress, stage
from ..threads import on_one_thread
from .actor import Actor, hidden_parts, no_face
from .clip import Clip
from .profile_stills import profile_stills

_LOOKS_PER_SECOND, _FEWEST_LOOKS, _MOST_LOOKS = 8, 30, 120
_LOOK_PIXELS = 720  # the least that a frame's longer side is shrunk to while the clip is looked through
_SHARPNESS_PIXELS = 192
_MOST_TRIES = 3  # frames at one angle that are checked for something in front of the face
# Pairs of the detector's points.
_LIDS, _LIPS, _MOUTH_CORNERS, _EYE_CORNERS = ((159, 145), (386, 374)), (13, 14), (61, 291), (33, 263)
_FOREHEAD, _CHIN = 10, 152
# Each of these costs as much as any other. Lengths are shares of the distance between the outer eye corners.
_TURN_DEGREES, _NOD_DEGREES, _LOG_BLUR, _BLINK, _LIP_GAP, _SMILE = 9.0, 12.0, 0.15, 0.15, 0.03, 0.04


class _Angle(NamedTuple):
    """A wanted view, in degrees towards the picture's right."""

    best: float
    low: float
    high: float


_FRONT = _Angle(0, -17, 17)
_SIDES = (_Angle(-37, -50, -20), _Angle(37, 20, 50))


class Look(NamedTuple):
    """The face in one frame."""

    frame: int
    face: Detection  # in the clip's own pixels
    turn: float  # degrees
    nod: float  # degrees
    sharpness: float
    lids: float  # how far the eyes are open; like the next two, in outer-eye-corner distances
    lip_gap: float
    mouth_width: float


@on_one_thread
def pick_stills(clip: Clip, face: int = 1, detector: Detector = BUNDLED) -> Job[list[View]]:
    """Views of the person who is `face`-th largest at first: from the front, half turned, and in profile.

    Warns if the clip shows them from one angle only.
    """
    looks = yield from stage(_look_through(clip, face, detector), 0, 0.7)
    if not looks:
        raise no_face(clip)
    stills = []
    for angle in (_FRONT, *_SIDES):
        yield Progress(0.7, "Choosing frames")
        if near := [look for look in looks if angle.low <= look.turn <= angle.high]:
            stills.append(_uncovered_still(clip, ranked(near, angle.best), detector))
    stills = stills or [_uncovered_still(clip, ranked(looks, 0), detector)]
    turns = dict.fromkeys(_frames_to_look_at(clip)) | {look.frame: look.turn for look in looks}
    stills += yield from stage(profile_stills(stills, turns, partial(_frame, clip), detector), 0.7, 1)
    if len(stills) == 1:
        warn_user(f"{clip.name} shows the head from one angle only; for more depth, film it from both sides")
    return stills


def ranked(looks: list[Look], turn: float) -> list[Look]:
    """Best first: near `turn` degrees, level, sharp, with open eyes and a shut mouth that does not smile.

    Sharpness, eyes and smile are judged against the other looks, since they differ by person and by angle.
    """
    turns, nods, sharpness, lids, gaps, widths = np.array([look[2:] for look in looks]).T
    faults = (
        (turns - turn) / _TURN_DEGREES,
        nods / _NOD_DEGREES,
        np.log(sharpness.max() / sharpness) / _LOG_BLUR,
        np.maximum(1 - lids / max(np.quantile(lids, 0.75), 1e-6), 0) / _BLINK,
        gaps / _LIP_GAP,
        np.maximum(widths - np.quantile(widths, 0.25), 0) / _SMILE,
    )
    return [looks[number] for number in np.argsort(np.square(faults).sum(0), kind="stable")]


def sharpness_of(image: Image.Image, face: Detection) -> float:
    """The face's fine contrast over its coarse, in its most blurred direction: a shaken frame has one."""
    window = window_around(face.points[:MESH_POINTS])
    picture = window._replace(side=0.55 * window.side).cut(image, _SHARPNESS_PIXELS).convert("L")
    grey = np.asarray(picture, np.float32)
    # The finest scale is left out, since grain lives there.
    fine, coarse = (np.reshape(np.gradient(gaussian_filter(grey, width)), (2, -1)) for width in (1.0, 4.0))
    ratios = np.linalg.eigvals(np.linalg.solve(coarse @ coarse.T + np.eye(2), fine @ fine.T + np.eye(2)))
    return float(np.sqrt(ratios.real.min()))


def _frames_to_look_at(clip: Clip) -> list[int]:
    count = int(np.clip(clip.count / clip.fps * _LOOKS_PER_SECOND, _FEWEST_LOOKS, _MOST_LOOKS))
    return np.unique(np.linspace(0, clip.count - 1, count).astype(int)).tolist()


def _look_through(clip: Clip, number: int, detector: Detector) -> Job[list[Look]]:
    """Follow one person through evenly spaced frames. Those in which they are not found are left out."""
    shrink = max(max(clip.size) // _LOOK_PIXELS, 1)
    looks: list[Look] = []
    actor = last = face = None
    for frame in _frames_to_look_at(clip):
        yield Progress(frame / clip.count, f"Looking through {clip.name}")
        photo = replace(clip.read(frame, shrink), name=clip.name)
        if actor is None or last is None:
            face = find_face(photo, number, detector)[0]
            if face and recognisable(photo.image, face, detector):
                actor = Actor(photo, face, detector)
        else:
            face = _found_again(photo, actor, last, bool(face), detector)
        if actor and face:
            last = face
            if recognisable(photo.image, face, detector):
                looks.append(_look(frame, photo.image, face, shrink))
    return looks


def _found_again(
    photo: Photo, actor: Actor, last: Detection, follow: bool, detector: Detector
) -> Detection | None:
    face = follow_face(photo, last, detector) if follow else None
    if face and actor.recognises(photo, face, indistinct=not recognisable(photo.image, face, detector)):
        return face
    return actor.find(photo, detect_faces(photo, detector), last)


def _look(frame: int, image: Image.Image, face: Detection, shrink: int) -> Look:
    points = face.points

    def length(pair: tuple[int, int]) -> float:
        return math.dist(*points[list(pair)]) / math.dist(*points[list(_EYE_CORNERS)])

    nod = math.degrees(math.asin(unit(points[_CHIN] - points[_FOREHEAD])[2]))
    lids = min(map(length, _LIDS))
    sharpness = sharpness_of(image, face)
    whole = Detection(points * shrink)
    return Look(frame, whole, turn_degrees(face), nod, sharpness, lids, length(_LIPS), length(_MOUTH_CORNERS))


def _uncovered_still(clip: Clip, looks: list[Look], detector: Detector) -> View:
    """The first of the looks that shows the whole face, at full size; failing that, the very first."""
    tried = []
    for look in looks[:_MOST_TRIES]:
        photo = _frame(clip, look.frame)
        face = measure_face(photo.image, window_around(look.face.points[:MESH_POINTS]), detector)
        tried.append(with_visibility(view_of(photo, detector, face)))
        if not hidden_parts(tried[-1].visibility):
            return tried[-1]
    return tried[0]


def _frame(clip: Clip, frame: int) -> Photo:
    return Photo(f"{Path(clip.name).stem} frame {frame + 1}.jpg", clip.read(frame, 1).image)
