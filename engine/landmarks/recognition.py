"""Whether two detected faces are one person's.

A face is described by its texture at the detector's points, which takes out most of the pose. The ways in
which one person's pictures differ (turn, smile, light, sharpness) were learned by `tools/recognition_builder`
and are scaled down: within-class covariance normalisation. Faces are then compared by cosine. That tells a
few people apart, and is far too weak to identify anyone.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageOps
from scipy.ndimage import gaussian_filter, map_coordinates
from scipy.special import expit

from ..files.storage import read_archive, write_archive
from ..models.files import ASSETS
from .detection import MESH_POINTS, Detection
from .face_mesh import MESH_NETWORK, read_mesh, window_around
from .networks import BUNDLED, Detector
from .tables import detector_tables

TABLES = ASSETS / "recognition.npz"
SAME_PERSON = 0.2  # the similarity that one person's pictures reach, and about 3 in 100 pairs of strangers
MOST_TURN_DEGREES = 50.0  # further round, one person's pictures are as unlike as strangers'

_FORMAT, _VERSION = "Likeness recognition tables", 1
_LAYER, _LAYER_CELLS = "p_re_lu_6", 48  # early in the mesh network; later layers have learned to ignore looks
_LAYER_POINTS = 48  # its cells are coarse, so only this many of the points read it
_ORIENTATIONS = np.exp(-2j * np.pi * np.arange(8) / 8).astype(np.complex64)
_CELL_PIXELS = 3  # of the gradient histograms
_BLACK_LEVEL = 8  # added before the logarithm, so that noise in the dark is not taken for texture
_MOST_SHADE = 1.2  # in log brightness
_SIDE_BLEND_DEGREES = 15.0  # how quickly the far half of a turning face stops counting
_LEAST_PRESENCE = 9.0  # `face_presence`: profiles gave up to 8, other views from 10
_TEMPLES = (234, 454)  # the mesh's points before the right ear and the left


class RecognitionTables(NamedTuple):
    points: np.ndarray  # of the mesh's right half, in an order of which every start is spread evenly
    mean: np.ndarray  # (features,)
    spread: np.ndarray  # (features,): the standard deviation among one person's pictures
    nuisances: np.ndarray  # (directions, features): N, so that I − NᵀN scales those directions down

    def descriptors(self, features: np.ndarray) -> np.ndarray:
        """(..., features) unit vectors from `texture_features`."""
        scaled = (features - self.mean) / self.spread
        scaled -= scaled @ self.nuisances.T @ self.nuisances
        return scaled / np.linalg.norm(scaled, axis=-1, keepdims=True)


def face_descriptor(image: Image.Image, detection: Detection, detector: Detector = BUNDLED) -> np.ndarray:
    """A unit vector. Its dot product with another is their similarity, to compare with `SAME_PERSON`."""
    tables = recognition_tables()
    return tables.descriptors(texture_features(image, detection, tables.points, detector))


def recognisable(image: Image.Image, detection: Detection, detector: Detector = BUNDLED) -> bool:
    """Whether enough of the face shows to judge it. On a profile the detector may draw a frontal one."""
    turned = abs(turn_degrees(detection)) > MOST_TURN_DEGREES
    return not turned and face_presence(image, detection, detector) >= _LEAST_PRESENCE


def face_presence(image: Image.Image, detection: Detection, detector: Detector = BUNDLED) -> float:
    """The mesh network's log odds that there is a face: 20 to 30 for one in plain view."""
    return read_mesh(image, window_around(detection.points[:MESH_POINTS]), detector)[1]


def turn_degrees(detection: Detection) -> float:
    """How far the face is turned towards the picture's right, roughly. It is wrong on a full profile."""
    right, left = detection.points[list(_TEMPLES)]
    return float(np.degrees(np.arctan2(left[2] - right[2], np.linalg.norm((left - right)[:2]))))


def texture_features(
    image: Image.Image, detection: Detection, points: np.ndarray, detector: Detector = BUNDLED
) -> np.ndarray:
    """(features,) of half a face: the two halves' average, weighted towards the one nearer the camera."""
    network = detector.network(MESH_NETWORK, (_LAYER,))
    window = window_around(detection.points[:MESH_POINTS])
    picture = window.cut(image, network.size)
    pixels = detection.points[:, :2] @ (1, 1j)
    right_places = window.from_picture(pixels[points])
    left_places = window._replace(mirrored=True).from_picture(pixels[detector_tables().twins[points]])
    right, left = (
        _half_features(seen, network.run_on(seen)[0], places)
        for seen, places in ((picture, right_places), (ImageOps.mirror(picture), left_places))
    )
    return left + float(expit(turn_degrees(detection) / _SIDE_BLEND_DEGREES)) * (right - left)


def feature_blocks(features: np.ndarray, points: np.ndarray) -> list[np.ndarray]:
    """Views of the three kinds of feature, which have different units."""
    return np.split(features, [len(_ORIENTATIONS) * len(points), len(features) - len(points)])


def _half_features(picture: Image.Image, layer: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Gradient histograms, the network's features and the brightness, at `places` (n, 2) from 0 to 1."""
    brightness = gaussian_filter(np.log(np.asarray(picture.convert("L"), np.float32) + _BLACK_LEVEL), 0.7)
    down, across = np.gradient(brightness)
    slopes = np.maximum(((across + 1j * down)[..., None] * _ORIENTATIONS).real, 0)
    cells = len(slopes) // _CELL_PIXELS
    slopes = slopes.reshape(cells, _CELL_PIXELS, cells, _CELL_PIXELS, -1).sum(1).sum(2)
    histograms = np.sqrt(_sampled(slopes, places, blur=0.8))
    learned = _sampled(layer.reshape(_LAYER_CELLS, _LAYER_CELLS, -1), places[:_LAYER_POINTS], blur=1.2)
    shade = _sampled(brightness[..., None], places, blur=0.5)
    shade = np.clip(shade - np.median(shade), -_MOST_SHADE, _MOST_SHADE)
    return np.concatenate([histograms / (histograms.mean() + 1e-6), learned, shade])


def _sampled(maps: np.ndarray, places: np.ndarray, blur: float) -> np.ndarray:
    """(places · channels,) from square `maps` (cells, cells, channels), blurred over `blur` cells."""
    columns, rows = (places * len(maps) - 0.5).T[:, :, None]
    where = np.broadcast_arrays(rows, columns, np.arange(maps.shape[2]))
    return map_coordinates(gaussian_filter(maps, (blur, blur, 0)), where, order=1, mode="nearest").ravel()


def save_recognition_tables(tables: RecognitionTables, path: Path) -> None:
    """The directions are stored in bytes, each with its own step, which changes no similarity by 0.01."""
    steps = np.abs(tables.nuisances).max(1, keepdims=True) / 127
    packed = {"nuisances": np.rint(tables.nuisances / steps).astype(np.int8), "steps": steps}
    write_archive(path, _FORMAT, _VERSION, {}, tables._asdict() | packed)


@cache
def recognition_tables(path: Path = TABLES) -> RecognitionTables:
    arrays = read_archive(path, _FORMAT, _VERSION)[1]
    return RecognitionTables(
        arrays["points"], arrays["mean"], arrays["spread"], arrays["nuisances"] * arrays["steps"]
    )
