"""Which of a detected face's points the photo really shows.

The detector answers with a whole face whatever it is shown, so its points in an unseen part are guesses.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from PIL import Image, ImageChops

from ..photos import Photo
from .completion import Completion, complete_face
from .covers import Cover, find_cover
from .detection import POINTS, Detection
from .face_mesh import LEFT_LIDS, RIGHT_LIDS
from .naming import named_landmarks
from .networks import Detector
from .parts import Parts, find_parts, window_from_detection

# Why a point is unseen, and how a message says it.
CAUSES = {"outside": "outside the picture", "masked": "masked", "covered": "covered"}
# Points of the face mesh that stand for each part. Left and right are the person's own.
PARTS = {
    "forehead": [9, 151, 10, 108, 337, 109, 338, 69, 299, 67, 297],
    "right brow": [70, 63, 105, 66, 107, 46, 53, 52, 65, 55],
    "left brow": [300, 293, 334, 296, 336, 276, 283, 282, 295, 285],
    "right eye": RIGHT_LIDS,
    "left eye": LEFT_LIDS,
    "nose": [1, 4, 5, 195, 197, 2, 98, 327, 48, 278],
    "right cheek": [50, 101, 123, 147, 187, 192, 205, 207, 213, 214],
    "left cheek": [280, 330, 352, 376, 411, 416, 425, 427, 433, 434],
    "mouth": [61, 40, 37, 0, 267, 270, 291, 321, 314, 17, 84, 91, 13, 14],
    "chin": [152, 175, 199, 200, 148, 377, 171, 396, 176, 400],
}
_UNSEEN_SHARE = 0.3  # of a part's points; with fewer unseen, the rest still show what the part does
_LEAST_SEEN_POINTS = 40  # about one eye with its brow
_NEAR_EDGE = 0.04  # of the face's height; the detector squeezes a face that is just cut into the picture
_COMPLETIONS = 2  # the first is placed by points that were dragged


@dataclass(frozen=True, eq=False)
class Visibility:
    """What a photo shows of one detected face. The default is all of it."""

    unseen: Mapping[str, np.ndarray] = field(default_factory=dict)  # for each of CAUSES, (POINTS,) bool
    unseen_landmarks: frozenset[str] = frozenset()  # the named landmarks at unseen points
    cover: Cover | None = None  # None if none was looked for
    cover_probabilities: np.ndarray = field(default_factory=lambda: np.zeros(POINTS))  # before any threshold
    completion: Completion | None = None  # if there is one, `unseen` is about its detection

    @cached_property
    def seen(self) -> np.ndarray:
        """(POINTS,) bool."""
        return ~np.any([np.zeros(POINTS, bool), *self.unseen.values()], 0)

    @cached_property
    def unseen_parts(self) -> dict[str, str]:
        """Each of PARTS that is unseen, with its main cause."""
        return {
            part: max(self.unseen, key=lambda cause: self.unseen[cause][points].sum())
            for part, points in PARTS.items()
            if 1 - self.seen[points].mean() >= _UNSEEN_SHARE
        }

    @property
    def measurable(self) -> bool:
        """Whether enough is seen to place the face at all."""
        return bool(self.seen.sum() >= _LEAST_SEEN_POINTS)

    def usable_pixels(self, mask: Image.Image | None) -> Image.Image | None:
        """The artist's `mask`, also black where something covers the face. None if neither hides a pixel."""
        uncovered = self.cover.uncovered_pixels() if self.cover else None
        if uncovered is None or mask is None:
            return mask if uncovered is None else uncovered
        size = max(mask.size, uncovered.size)
        return ImageChops.darker(mask.resize(size), uncovered.resize(size))


def face_visibility(
    photo: Photo, detection: Detection, mask: Image.Image | None = None, parts: Parts | None = None
) -> Visibility:
    """Find the points that are outside the picture, black in the artist's `mask`, or covered.

    `mask` is of mode L and any size, and lies over the whole photo. Without `parts`, the reader is run.
    """
    parts = parts or find_parts(photo, window_from_detection(detection))
    return _visibility(detection, photo.size, mask, find_cover(parts, detection))


def completed_visibility(
    photo: Photo, detection: Detection, mask: Image.Image | None, parts: Parts, detector: Detector
) -> Visibility:
    """Return `face_visibility`, with a partly unseen face measured again by `complete_face`."""
    first = visibility = face_visibility(photo, detection, mask, parts)
    pixels = detection.points[:, :2]
    near_edge = np.minimum(pixels, photo.size - pixels).min() < _NEAR_EDGE * detection.width
    if first.seen.all() and not near_edge:
        return first
    usable = first.usable_pixels(mask)
    for _ in range(_COMPLETIONS):
        if visibility.measurable:
            completion = complete_face(photo.image, usable, detection, visibility.seen, detector)
            detection = completion.detection
            visibility = replace(_visibility(detection, photo.size, mask, first.cover), completion=completion)
    return first if first.seen.all() and visibility.seen.all() else visibility


def _visibility(
    detection: Detection, size: tuple[int, int], mask: Image.Image | None, cover: Cover | None
) -> Visibility:
    pixels = detection.points[:, :2]
    outside = ((pixels < 0) | (pixels > size)).any(1)
    masked = is_masked(mask, pixels / size) & ~outside
    unseen, probabilities = {"outside": outside, "masked": masked}, np.zeros(POINTS)
    if cover:
        cells = cover.cells_at(pixels)
        unseen["covered"], probabilities = cover.cells[cells] & ~outside & ~masked, cover.probabilities[cells]
    return Visibility(
        unseen, _landmarks_at(detection, np.any(list(unseen.values()), 0)), cover, probabilities
    )


def is_masked(mask: Image.Image | None, fractions: np.ndarray) -> np.ndarray:
    """(n,) bool: whether the mask is black at places (n, 2), given as fractions of its width and height."""
    if mask is None:
        return np.zeros(len(fractions), bool)
    columns, rows = np.clip(fractions * mask.size, 0, np.subtract(mask.size, 1)).astype(int).T
    return np.asarray(mask)[rows, columns] < 128


def describe_unseen(parts: Mapping[str, str]) -> str:
    """`Visibility.unseen_parts` in words, such as "the nose and mouth are covered"."""
    clauses = []
    for cause, wording in CAUSES.items():
        names = [part for part in PARTS if parts.get(part) == cause]
        for pair in ("brow", "eye", "cheek"):
            if {f"right {pair}", f"left {pair}"} <= set(names):
                names[names.index(f"right {pair}")] = f"{pair}s"
                names.remove(f"left {pair}")
        if names:
            listed = " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
            clauses.append(f"the {listed} {'are' if names[1:] or listed.endswith('s') else 'is'} {wording}")
    return " and ".join(clauses)


def _landmarks_at(detection: Detection, chosen: np.ndarray) -> frozenset[str]:
    """The named landmarks whose nearest point is among the `chosen` (POINTS,)."""
    if not chosen.any():
        return frozenset()
    named = named_landmarks(detection)
    offsets = np.array(list(named.values()))[:, None] - detection.points[:, :2]
    nearest = (offsets**2).sum(2).argmin(1)
    return frozenset(name for name, point in zip(named, nearest, strict=True) if chosen[point])
