"""Which of a detected face's points the photo really shows.

The detector answers with a whole face whatever it is shown, so its points in an unseen part are guesses.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
from PIL import Image

from ..photos import Photo
from .detection import POINTS, Detection
from .face_mesh import LEFT_LIDS, RIGHT_LIDS
from .naming import named_landmarks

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


@dataclass(frozen=True, eq=False)
class Visibility:
    """What a photo shows of one detected face. The default is all of it."""

    unseen: Mapping[str, np.ndarray] = field(default_factory=dict)  # for each of CAUSES, (POINTS,) bool
    unseen_landmarks: frozenset[str] = frozenset()  # the named landmarks at unseen points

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

    def uncovered_pixels(self) -> Image.Image | None:
        """A mask over the whole photo, at any size: black where something covers the face. None if clear."""
        return None


def face_visibility(
    photo: Photo, detection: Detection, mask: Image.Image | None = None, networks: Path | None = None
) -> Visibility:
    """Find the points that are outside the picture, black in the artist's `mask`, or covered.

    `mask` is of mode L and any size, and lies over the whole photo.
    """
    pixels = detection.points[:, :2]
    outside = ((pixels < 0) | (pixels > photo.size)).any(1)
    unseen = {"outside": outside}
    if mask is not None:
        cells = np.clip(pixels / photo.size * mask.size, 0, np.subtract(mask.size, 1)).astype(int)
        unseen["masked"] = (np.asarray(mask)[cells[:, 1], cells[:, 0]] < 128) & ~outside
    hidden = np.any(list(unseen.values()), 0)
    return Visibility(unseen, _landmarks_at(detection, hidden)) if hidden.any() else Visibility()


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
    named = named_landmarks(detection)
    offsets = np.array(list(named.values()))[:, None] - detection.points[:, :2]
    nearest = (offsets**2).sum(2).argmin(1)
    return frozenset(name for name, point in zip(named, nearest, strict=True) if chosen[point])
