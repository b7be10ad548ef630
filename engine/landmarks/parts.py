"""What each pixel round a head shows, where its ears are, and its age, sex and kind of hair."""

import cmath
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import special

from ..geometry.camera import Camera
from ..geometry.filters import dilated
from ..geometry.sampling import bilinear
from ..opencv import cv2
from ..photos import Photo
from . import fovea
from .detection import Detection
from .face_mesh import window_around
from .networks import Window
from .reader import HAIR_KINDS, VIEW_PIXELS, Part, read_view

__all__ = [
    "FACE",
    "WINDOW_MM",
    "Ear",
    "Part",
    "Parts",
    "find_parts",
    "window_from_camera",
    "window_from_detection",
]

FACE = (Part.SKIN, Part.LIPS, Part.TEETH, Part.EYES, Part.BROWS)
WINDOW_MM = 512.0
_PIXELS = 512  # across the window, so that each is a millimetre
_MIDDLE = np.array([[0.0, -10.0, 0.0]])  # the window's, in head space
_CHEEKS, _CHEEKS_MM, _UPRIGHT, _UPRIGHT_MM = [234, 454], 145.0, [10, 152], 171.0  # points of the face mesh
_CHEEKS_ABOVE_MIDDLE_MM = 20.0
_ALIKE_MM, _ALIKE_ZOOM = 25.0, 0.15  # the network has learned from windows that were off by this much
_STRAY_ODDS, _PERSON_MARGIN = 0.04, 0.025  # of any part outside the person; a share of the window
_MOST_SWAY = 2.5  # in log odds
_SMALLEST_EAR_MM2, _WHOLE_EAR_MM = 120.0, (32.0, 50.0)  # an ear's confidence grows between these heights
_RIM_MM = 1.2  # an ear's point is the mean of a cap about this deep, which is steadier than one pixel


class Ear(NamedTuple):
    """Points (2,) in the photo's pixels."""

    side: str  # the subject's "left" or "right"
    top: np.ndarray  # the highest of the rim
    outer: np.ndarray  # the farthest from the face
    lobe: np.ndarray  # the lowest
    confidence: float  # 0 to 1; low where hair hides part of it


@dataclass(frozen=True, eq=False)
class Parts:
    """The reader's answers for one photo. Its maps lie over the `fovea` view, so use the methods."""

    window: Window
    size: tuple[int, int]  # of the photo
    chances: np.ndarray  # this and the next two are as in `reader.Outputs`
    frame: np.ndarray
    directions: np.ndarray
    ears: tuple[Ear, ...] = ()  # those that are seen
    age: float = 35.0  # years
    female: float = 0.5  # this and the rest are probabilities
    glasses: float = 0.0
    headwear: float = 0.0
    tied: float = 0.0  # that the hair is drawn back into a tail or bun
    hair_kinds: Mapping[str, float] = field(default_factory=dict)  # for each of `reader.HAIR_KINDS`

    def at(self, pixels: np.ndarray) -> np.ndarray:
        """Return the probabilities (k, parts) at the photo's pixels (k, 2); all zero beyond the photo."""
        places = fovea.to_view(self.window.from_picture(pixels @ (1, 1j)))
        chances, frame = (
            bilinear(one, *(places * len(one) - 0.5).T) for one in (self.chances, self.frame[..., None])
        )
        chances *= 1 - frame
        chances[:, Part.GLASSES] = frame[:, 0]
        return chances * ((pixels > 0) & (pixels < self.size)).all(1, keepdims=True)

    def share(self, *parts: Part, size: int = _PIXELS) -> np.ndarray:
        """Return the probability (size, size) over the window of these parts; zero beyond the photo."""
        frame = fovea.flattened(self.frame, size)
        share = fovea.flattened(self.chances[..., list(parts)].sum(2), size) * (1 - frame)
        return (share + frame if Part.GLASSES in parts else share) * within_photo(
            self.window, size, self.size
        )

    def strands(self, size: int = _PIXELS) -> np.ndarray:
        """Return exp(2i · the strands' angle) times their coherence, (size, size) over the window.

        The angle runs from the window's x axis towards its y axis, which points down.
        """
        return fovea.flattened(self.directions, size).view(np.complex64)[..., 0]


def window_from_camera(camera: Camera) -> Window:
    """Return the window in which the network sees a head with this camera, at any yaw."""
    side = WINDOW_MM * camera.focal / -camera.to_camera_space(_MIDDLE)[0, 2]
    # Rounded, so that a camera which has been through Blender's floats finds its parts in the cache.
    middle, angle = camera.project(_MIDDLE)[0].round(), np.arctan2(*camera.rotation[:2, 1])
    return Window(complex(*middle), float(round(side)), round(float(angle), 3))


def window_from_detection(detection: Detection) -> Window:
    """Return the same for a face that is not fitted yet. It is too small and tilted for a profile."""
    points, angle = detection.points, window_around(detection.points).angle
    spans = [np.linalg.norm(np.subtract(*points[pair])) for pair in (_CHEEKS, _UPRIGHT)]
    pixels_per_mm = float(sum(spans)) / (_CHEEKS_MM + _UPRIGHT_MM)
    down = 1j * cmath.rect(_CHEEKS_ABOVE_MIDDLE_MM * pixels_per_mm, angle)
    return Window(complex(*points[_CHEEKS, :2].mean(0)) + down, WINDOW_MM * pixels_per_mm, angle)


def serves_for(window: Window, wanted: Window) -> bool:
    """Return whether the network reads a head as well in `window` as in the `wanted` one."""
    zoom = cmath.rect(window.side / wanted.side, window.angle - wanted.angle)
    shift_mm = abs(window.centre - wanted.centre) * WINDOW_MM / wanted.side
    return shift_mm < _ALIKE_MM and abs(zoom - 1) < _ALIKE_ZOOM


def find_parts(photo: Photo, window: Window, person: np.ndarray | None = None) -> Parts:
    """Read the head in a window that `window_from_camera` or `window_from_detection` gave.

    `person` is the person segmenter's mask of that window. It has seen far more rooms than the reader, so
    what the reader is unsure of outside it is taken for background. It misses tails, so it does not overrule.
    """
    chances, frame, directions, facts = read_view(
        fovea.magnified(np.asarray(window.cut(photo.image, _PIXELS)), VIEW_PIXELS)
    )
    if person is not None:
        near = fovea.magnified(dilated(person, round(_PERSON_MARGIN * len(person))), len(chances))
        chances[..., Part.BACKGROUND] *= _STRAY_ODDS ** (near - 1)
    # The whole photo tells better than one fold of cloth whether anything is worn on the head.
    chances[..., Part.HEADWEAR] *= np.exp(np.clip(facts[3], -_MOST_SWAY, _MOST_SWAY))
    chances /= chances.sum(2, keepdims=True)
    maps = Parts(window, photo.size, chances, frame, directions)
    female, glasses, headwear, tied = special.expit(facts[1:5]).tolist()
    kinds = dict(zip(HAIR_KINDS, special.softmax(facts[5:]).tolist(), strict=True))
    age = float(np.clip(facts[0], 16, 90))
    return Parts(
        window,
        photo.size,
        chances,
        frame,
        directions,
        _ears(maps),
        age,
        female,
        glasses,
        headwear,
        tied,
        kinds,
    )


def within_photo(window: Window, cells: int, size: tuple[int, int]) -> np.ndarray:
    """Return whether each cell (cells, cells) of the window lies in a photo of this size."""
    steps, middles = fovea.centres(cells), np.full(cells, 0.5)
    across = window.to_picture(np.column_stack([steps, middles])).astype(np.complex64)
    down = (window.to_picture(np.column_stack([middles, steps])) - window.centre).astype(np.complex64)
    x, y = across.real + down.real[:, None], across.imag + down.imag[:, None]
    return (x > 0) & (x < size[0]) & (y > 0) & (y < size[1])


def _ears(parts: Parts) -> tuple[Ear, ...]:
    """Return the largest patch of ear on each side of the face."""
    share, face = (
        fovea.flattened(parts.chances[..., kind].sum(2), _PIXELS) for kind in ([Part.EAR], list(FACE))
    )
    share *= within_photo(parts.window, _PIXELS, parts.size)
    face_column = face.sum(0) @ np.arange(_PIXELS) / (face.sum() + 1e-6)
    _, pieces, boxes, _ = cv2.connectedComponentsWithStats((share > 0.3).view(np.uint8))
    areas = boxes[1:, cv2.CC_STAT_AREA]
    ears: dict[str, Ear] = {}
    for piece in np.argsort(-areas)[: (areas > _SMALLEST_EAR_MM2).sum()]:
        rows, columns = np.nonzero(pieces == piece + 1)
        inside, outward = share[rows, columns], np.sign(columns.mean() - face_column)
        reaches = np.array([-rows, outward * columns, rows])
        weights = np.exp((reaches - reaches.max(1, keepdims=True)) / _RIM_MM) * (inside - 0.3) ** 2
        spots = weights @ np.column_stack([columns, rows]) / weights.sum(1, keepdims=True) + 0.5
        places = parts.window.to_picture(spots / _PIXELS)
        top, outer, lobe = np.column_stack([places.real, places.imag])
        confidence = np.interp(np.ptp(rows) + 1, _WHOLE_EAR_MM, (0, 1)) * min(1.25 * inside.max(), 1)
        side = "left" if (outward > 0) != parts.window.mirrored else "right"
        ears.setdefault(side, Ear(side, top, outer, lobe, float(confidence)))
    return tuple(ears.values())
