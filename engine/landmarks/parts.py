"""Which pixels round a head are hair, skin, ear, neck or clothes, where its ears are, and its age and sex."""

import cmath
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from ..errors import LikenessError
from ..geometry.camera import Camera
from ..geometry.sampling import bilinear
from ..photos import Photo
from .detection import Detection
from .face_mesh import window_around
from .networks import BUNDLED, Detector, Window
from .outline import person_mask
from .parts_network import CLASSES, PICTURE_PIXELS, run_network, stored_weights

# A beard is a thick one; stubble, brows and a bald scalp are face. Whatever is held up is clothes.
BACKGROUND, HAIR, BEARD, FACE, EAR, NECK, CLOTHES, HEADWEAR = range(CLASSES)
WINDOW_MM = 512.0
_MIDDLE = np.array([[0.0, -10.0, 0.0]])  # the window's, in head space
_CHEEKS, _CHEEKS_MM, _UPRIGHT, _UPRIGHT_MM = [234, 454], 145.0, [10, 152], 171.0  # points of the face mesh
_CHEEKS_ABOVE_MIDDLE_MM = 20.0
_SMALLEST_EAR_MM2, _WHOLE_EAR_MM = 150.0, (32.0, 50.0)  # an ear's confidence grows between these heights
_STRAY_ODDS = 0.02  # of hair outside the person's mask, as a share of those inside
_EDGE_LEVELS, _BUSY_SHARES = 20, (0.08, 0.25)  # a step of grey that is an edge; the shares with one
_NEAR_CELLS = 2.5  # a cell knows the points that lie near it best


class Ear(NamedTuple):
    """Points (2,) in the photo's pixels."""

    side: str  # the subject's "left" or "right"
    top: np.ndarray  # the highest of the rim
    outer: np.ndarray  # the farthest from the face
    lobe: np.ndarray  # the lowest
    confidence: float  # 0 to 1; low where hair hides part of it


@dataclass(frozen=True, eq=False)
class Parts:
    window: Window
    probabilities: np.ndarray  # (n, n, CLASSES) over the window; all zero beyond the photo's edge
    ears: tuple[Ear, ...]  # those that are seen
    age: float  # years
    female: float  # a probability

    def at(self, pixels: np.ndarray) -> np.ndarray:
        """(k, CLASSES) at the photo's pixels (k, 2). The window's border goes on for ever."""
        spots = self.window.from_picture(pixels @ (1, 1j)) * len(self.probabilities) - 0.5
        return bilinear(self.probabilities, *spots.T)


def window_from_camera(camera: Camera) -> Window:
    """The window in which the network sees a head with this camera, at any yaw."""
    side = WINDOW_MM * camera.focal / -camera.to_camera_space(_MIDDLE)[0, 2]
    # Rounded, so that a camera which has been through Blender's floats finds its parts in the cache.
    middle, angle = camera.project(_MIDDLE)[0].round(), np.arctan2(*camera.rotation[:2, 1])
    return Window(complex(*middle), float(round(side)), round(float(angle), 3))


def window_from_detection(detection: Detection) -> Window:
    """The same for a face that is not fitted yet."""
    points, angle = detection.points, window_around(detection.points).angle
    spans = [np.linalg.norm(np.subtract(*points[pair])) for pair in (_CHEEKS, _UPRIGHT)]
    pixels_per_mm = float(sum(spans)) / (_CHEEKS_MM + _UPRIGHT_MM)
    down = 1j * cmath.rect(_CHEEKS_ABOVE_MIDDLE_MM * pixels_per_mm, angle)
    return Window(complex(*points[_CHEEKS, :2].mean(0)) + down, WINDOW_MM * pixels_per_mm, angle)


def find_parts(photo: Photo, window: Window, detector: Detector = BUNDLED) -> Parts:
    """Segment the head in a window that `window_from_camera` or `window_from_detection` gave."""
    try:
        person = person_mask(photo, window, detector)
    except LikenessError:  # no detector on this platform; the network has also learned to do without
        person = None
    picture = window.cut(photo.image, PICTURE_PIXELS)
    outputs = run_network(picture, person)
    within = within_photo(window, len(outputs.logits), photo.size)
    odds = np.exp(outputs.logits - outputs.logits.max(2, keepdims=True))
    if person is not None:
        odds[..., HAIR] *= _hair_odds(person, picture, within)
    probabilities = odds / odds.sum(2, keepdims=True) * within[..., None]
    age, female = pooled_features(outputs.features, probabilities) @ stored_weights()["age_and_sex"]
    ears = _ears(probabilities, outputs.ear_offsets, window)
    return Parts(
        window, probabilities, ears, float(np.clip(age, 16, 80)), float(0.5 + 0.5 * np.tanh(female / 2))
    )


def _hair_odds(person: np.ndarray, picture: Image.Image, within: np.ndarray) -> np.ndarray:
    """For each cell, a factor on the odds of hair: small outside the `person` if the background is busy.

    Spokes and slats pass for hair, but not for a person. Before a plain wall the person's mask is the worse
    judge, since it misses tails and buns.
    """
    cells = len(within)
    near = ndimage.zoom(person, cells / len(person), order=1, mode="nearest", grid_mode=True)
    behind = ndimage.binary_erosion(within & (near < 0.5), iterations=2)
    edges = ndimage.morphological_gradient(np.asarray(picture.convert("L").resize((cells, cells))), 3)
    busy = np.interp(((edges > _EDGE_LEVELS) & behind).sum() / (behind.sum() + 1), _BUSY_SHARES, (0, 1))
    return _STRAY_ODDS ** (busy * (1 - np.minimum(near / 0.8, 1)))


def within_photo(window: Window, cells: int, size: tuple[int, int]) -> np.ndarray:
    """(cells, cells): whether each cell of the window lies in a photo of this size."""
    steps = (np.arange(cells) + 0.5) / cells
    places = window.to_picture(np.dstack(np.meshgrid(steps, steps)))
    return (places.real > 0) & (places.real < size[0]) & (places.imag > 0) & (places.imag < size[1])


def pooled_features(features: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """The mean of the network's deepest features over the face and beard, and then a one."""
    face = _shrunk(probabilities[..., FACE] + probabilities[..., BEARD], len(features))
    return np.append(np.tensordot(face, features, 2) / (face.sum() + 1e-3), 1)


def _ears(probabilities: np.ndarray, offsets: np.ndarray, window: Window) -> tuple[Ear, ...]:
    """Each cell of an ear votes for its three points."""
    cells = len(offsets)
    share, face = (_shrunk(probabilities[..., part], cells) for part in (EAR, FACE))
    cell_mm, face_column = WINDOW_MM / cells, face.sum(0) @ np.arange(cells) / (face.sum() + 1e-6)
    pieces, count = ndimage.label(share > 0.15, np.ones((3, 3)))
    areas = ndimage.sum_labels(share, pieces, np.arange(1, count + 1)) * cell_mm**2
    ears: dict[str, Ear] = {}
    for piece in np.argsort(-areas)[: (areas > _SMALLEST_EAR_MM2).sum()]:
        rows, columns = np.nonzero(pieces == piece + 1)
        steps = offsets[rows, columns].reshape(-1, 3, 2)
        weights = share[rows, columns, None] * np.exp(-np.linalg.norm(steps, axis=2) / _NEAR_CELLS)
        votes = steps + np.column_stack([columns, rows])[:, None] + 0.5
        places = window.to_picture((votes * weights[..., None]).sum(0) / weights.sum(0)[:, None] / cells)
        whole = np.interp((np.ptp(rows) + 1) * cell_mm, _WHOLE_EAR_MM, (0, 1))
        confidence = float(whole * min(1.25 * share[rows, columns].max(), 1))
        side = "left" if (columns.mean() > face_column) != window.mirrored else "right"
        top, outer, lobe = np.column_stack([places.real, places.imag])
        ears.setdefault(side, Ear(side, top, outer, lobe, confidence))
    return tuple(ears.values())


def _shrunk(plane: np.ndarray, cells: int) -> np.ndarray:
    return plane.reshape(cells, len(plane) // cells, cells, -1).mean((1, 3))
