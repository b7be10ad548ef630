"""Covers found by comparing a frame with the actor's own clear views.

In one picture a bare hand can pass for skin. Beside another frame of the same face it cannot: the pattern of
lips or eye is gone. Acting changes that pattern too, but leaves the mesh network as sure of a face as before.
"""

from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ..landmarks.detection import MESH_POINTS, Detection
from ..landmarks.networks import Detector
from ..landmarks.outline import sample_colours
from ..landmarks.recognition import face_presence, turn_degrees
from ..landmarks.visibility import PARTS
from ..photos import Photo

WATCHED_PARTS = ("mouth", "right eye", "left eye")
_SURROUND = 0.12  # of the face's height: the skin around a part that belongs to its pattern
_SAMPLES_ACROSS = 70  # colours are averaged over squares, of which this many span the face
_REDNESS_GAIN = 4.0  # lips differ from skin by much less in colour than in brightness
_LEAST_CORRELATIONS = (0.6, 0.5, 0.5)  # a smile keeps about 0.9 of the mouth's pattern; eyes vary more
_INTACT_CORRELATION = 0.7  # a cover leaves some part as it was, which a blur or a turn does not
_LEAST_PRESENCE = 0.65  # of the clear view's; a hand over mouth or eyes leaves about half
_SOUND_PRESENCE = 0.9  # of the clearest view's
ALIKE_TURN_DEGREES = 15.0  # between two views that can be compared


class SampledFace(NamedTuple):
    """A face in one frame."""

    photo: Photo
    detection: Detection
    colours: np.ndarray  # (MESH_POINTS, 3) levels of 255, at the detection's points

    @classmethod
    def of(cls, photo: Photo, detection: Detection) -> "SampledFace":
        square = max(int(detection.width / _SAMPLES_ACROSS), 1)
        return cls(photo, detection, sample_colours(photo.image, detection.points[:MESH_POINTS, :2], square))


class CoverCheck(NamedTuple):
    correlations: np.ndarray  # (WATCHED_PARTS,) with the clear view that is most alike
    covered: dict[str, str]  # as `Visibility.unseen_parts`


class _ClearView(NamedTuple):
    patterns: list[np.ndarray]
    turn: float
    presence: float


class ClearViews:
    def __init__(self, faces: list[SampledFace], detector: Detector) -> None:
        """Keeps those of `faces` that are not covered, judging by the ones that the network is surer of."""
        presences = np.array([face_presence(face.photo.image, face.detection, detector) for face in faces])
        order = np.argsort(-presences)
        clearest = faces[order[0]].detection
        mesh = clearest.points[:MESH_POINTS]
        reach = _SURROUND * clearest.width
        self._regions = [cdist(mesh, mesh[PARTS[part]]).min(1) < reach for part in WATCHED_PARTS]
        self._views: list[_ClearView] = []
        self.kept = np.zeros(len(faces), bool)
        for number in order:
            face = faces[number]
            correlations, covered = self.compare(face, presences[number])
            self.kept[number] = not covered
            # A face with a fingertip on it will do for the identity, but would hide covers like it.
            sound = presences[number] > _SOUND_PRESENCE * presences.max()
            if sound or correlations.min() > _INTACT_CORRELATION:
                view = _ClearView(self._patterns(face), turn_degrees(face.detection), presences[number])
                self._views.append(view)

    def compare(self, face: SampledFace, presence: float) -> CoverCheck:
        """With no clear view that is turned alike, nothing is taken for covered."""
        turn, patterns = turn_degrees(face.detection), self._patterns(face)
        views = [view for view in self._views if abs(view.turn - turn) < ALIKE_TURN_DEGREES]
        if not views:
            return CoverCheck(np.ones(len(WATCHED_PARTS)), {})
        correlations = np.max([list(map(np.dot, patterns, view.patterns)) for view in views], 0)
        lost = list(compress(WATCHED_PARTS, correlations < _LEAST_CORRELATIONS))
        local = lost and correlations.max() > _INTACT_CORRELATION
        doubted = local and presence < _LEAST_PRESENCE * min(view.presence for view in views)
        return CoverCheck(correlations, dict.fromkeys(lost if doubted else (), "covered"))

    def _patterns(self, face: SampledFace) -> list[np.ndarray]:
        """For each part, a unit vector of brightness and redness about their means."""
        red, green, blue = np.log(face.colours + 8).T
        channels = np.column_stack([(red + green + blue) / 3, _REDNESS_GAIN * (red - green)])
        patterns = [(channels[region] - channels[region].mean(0)).ravel() for region in self._regions]
        return [pattern / (np.linalg.norm(pattern) + 1e-6) for pattern in patterns]
