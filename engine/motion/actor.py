"""Which face in a clip is the actor's: the largest at first, and from then on the one that looks like it."""

import math
from collections import deque
from dataclasses import replace
from itertools import compress

import numpy as np

from ..errors import LikenessError
from ..fitting.views import View, view_of, with_visibility
from ..landmarks.detection import Detection
from ..landmarks.detector import detect_faces
from ..landmarks.networks import Detector
from ..landmarks.recognition import (
    MOST_TURN_DEGREES,
    SAME_PERSON,
    face_descriptor,
    recognisable,
    turn_degrees,
)
from ..landmarks.visibility import Visibility
from ..photos import Photo
from ..progress import Job, Progress
from .clear_views import ALIKE_TURN_DEGREES, ClearViews, SampledFace
from .clip import Clip

STILLS = 5  # frames that the actor's identity is fitted to
# Asked of a face that is turned as in a known view, or that is far from the actor's place.
_SURELY_SAME_PERSON = 0.3
_LOOKALIKE = 0.5  # a second face this much like the actor's is a mirror or a screen, and is told by its place
_TIE = 0.15  # between similarities this close, the place decides
_BYSTANDERS_KEPT = 16


class Actor:
    """The looks of the person who is followed, and of those who were seen beside them."""

    def __init__(self, photo: Photo, face: Detection, detector: Detector) -> None:
        self._detector = detector
        self._descriptors = face_descriptor(photo.image, face, detector)[None]
        self._turns = [turn_degrees(face)]
        self._bystanders: deque[np.ndarray] = deque(maxlen=_BYSTANDERS_KEPT)
        self.has_company = False

    def recognises(self, photo: Photo, face: Detection, indistinct: bool = False) -> bool:
        """An `indistinct` face, half hidden or turned away, passes unless it looks like a known bystander."""
        descriptor = face_descriptor(photo.image, face, self._detector)
        return self._passes(descriptor, -math.inf if indistinct else self._least_similarity(face))

    def find(
        self, photo: Photo, faces: list[Detection], last: Detection, learn: bool = False
    ) -> Detection | None:
        """The actor among `faces`, if there. `last` is the actor's face when last seen, at the same scale.

        The others are remembered as bystanders; with `learn`, this view of the actor is too.
        """
        descriptors = [face_descriptor(photo.image, face, self._detector) for face in faces]
        moves = [float(np.linalg.norm((face.points - last.points)[:, :2].mean(0))) for face in faces]
        similarities = {
            number: self._similarity(descriptor)
            for number, (face, descriptor, move) in enumerate(zip(faces, descriptors, moves, strict=True))
            if self._passes(descriptor, self._least_similarity(face, elsewhere=move > last.width))
        }
        if not similarities:
            return None
        best = max(similarities.values())
        chosen = min((n for n in similarities if similarities[n] > best - _TIE), key=moves.__getitem__)
        others = descriptors[:chosen] + descriptors[chosen + 1 :]
        self._bystanders.extend(other for other in others if self._similarity(other) < _LOOKALIKE)
        self.has_company |= bool(others)
        if learn:
            self._descriptors = np.vstack([self._descriptors, descriptors[chosen]])
            self._turns.append(turn_degrees(faces[chosen]))
        return faces[chosen]

    def _least_similarity(self, face: Detection, elsewhere: bool = False) -> float:
        known_view = np.abs(np.subtract(self._turns, turn_degrees(face))).min() < ALIKE_TURN_DEGREES
        return _SURELY_SAME_PERSON if known_view or elsewhere else SAME_PERSON

    def _similarity(self, descriptor: np.ndarray) -> float:
        average = self._descriptors.sum(0)
        return float(descriptor @ average / np.linalg.norm(average))

    def _passes(self, descriptor: np.ndarray, least: float) -> bool:
        as_bystander = max((float(descriptor @ other) for other in self._bystanders), default=0.0)
        similarity = self._similarity(descriptor)
        return similarity >= least and as_bystander < max(similarity, _SURELY_SAME_PERSON)


def hidden_parts(visibility: Visibility | None) -> dict[str, str]:
    """`Visibility.unseen_parts` without the forehead, which hats and close-ups hide, and no key moves."""
    parts = visibility.unseen_parts if visibility else {}
    return {part: cause for part, cause in parts.items() if part != "forehead"}


def turned_away(face: Detection) -> bool:
    return abs(turn_degrees(face)) > MOST_TURN_DEGREES


def meet_actor(clip: Clip, shrink: int, detector: Detector) -> Job[tuple[Actor, list[View], ClearViews]]:
    """The actor, and up to `STILLS` frames from all through the clip that show their face and nobody else's.

    Frames in which the whole face is seen are preferred.
    """
    frames: list[tuple[View, list[Detection]]] = []
    tried: set[int] = set()
    for count in (STILLS, 4 * STILLS, 16 * STILLS):
        before = len(frames)
        for index in sorted(set(np.linspace(0, clip.count - 1, count).astype(int).tolist()) - tried):
            yield Progress(min(len(frames) / STILLS, 1), "Looking for the face")
            tried.add(index)
            photo = clip.read(index, shrink)
            if faces := detect_faces(photo, detector):
                frames.append(
                    (replace(view_of(photo, detector), name=f"{clip.name}, frame {index + 1}"), faces)
                )
            if len(frames) == before + STILLS:
                break
        if frames:
            actor, stills = _actors_stills(frames, detector)
            whole = [still for still in stills if not hidden_parts(still.visibility)]
            if whole or before:  # after a second round, the cover is taken to stay
                break
    if not frames:
        raise no_face(clip)
    stills = (whole or stills)[:STILLS]
    clear = ClearViews(
        [SampledFace.of(v.photo, v.detection) for v in stills if v.photo and v.detection], detector
    )
    return actor, list(compress(stills, clear.kept)), clear


def no_face(clip: Clip) -> LikenessError:
    return LikenessError(f"No face was found in {clip.name}; use a clip that shows one from the front")


def _actors_stills(
    frames: list[tuple[View, list[Detection]]], detector: Detector
) -> tuple[Actor, list[View]]:
    """`frames` are views with pixels, each with its faces, largest first."""
    photos = [view.photo for view, _ in frames if view.photo]
    clear = [
        recognisable(photo.image, faces[0], detector)
        for photo, (_, faces) in zip(photos, frames, strict=True)
    ]
    first = int(np.argmax(clear))
    last = frames[first][1][0]
    actor, chosen = Actor(photos[first], last, detector), {}
    for number in (*range(first, len(frames)), *range(first)):
        if face := actor.find(photos[number], frames[number][1], last, learn=number != first):
            chosen[number] = last = face
    if not actor.has_company:  # nobody is recognised in profile, but then it can only be the actor
        chosen |= {number: faces[0] for number, (_, faces) in enumerate(frames) if not clear[number]}
    stills = [replace(frames[number][0], detection=chosen[number]) for number in sorted(chosen)]
    return actor, [with_visibility(still) for still in stills]
