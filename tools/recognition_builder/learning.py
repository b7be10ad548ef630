"""Texture features of the London Set (DeBruine and Jones 2017), and their covariance within a person."""

from pathlib import Path

import numpy as np
from scipy.linalg import eigh

from ...engine.landmarks.detection import MESH_POINTS, Detection
from ...engine.landmarks.detector import detect_faces, follow_face
from ...engine.landmarks.face_mesh import window_around
from ...engine.landmarks.recognition import RecognitionTables, feature_blocks, texture_features
from ...engine.landmarks.tables import detector_tables
from ...engine.photos import Photo, read_photo
from ..london import read_london
from .variations import surface_normals, varied

VIEWS = ("front", "smile", "left_3quarter", "right_3quarter")
PICTURES = 6  # of each view: the photo itself, then variations
_CROP_PIXELS, _CROP_MARGIN = 320, 1.4
_DIRECTIONS = 200
_SPREAD_FLOOR = 0.3  # of the usual spread, so that a feature which never varies in the studio does not rule
_RIDGE = 0.5  # the variance under which a direction is left as it is


def measure_sitters(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """The mesh points that are read, and the features (people, VIEWS, PICTURES, features)."""
    people = [sitter for sitter in read_london(folder) if sitter.photo("smile").exists()]
    faces = [_cropped(read_photo(person.photo(view))) for person in people for view in VIEWS]
    points = _spread_points(np.mean([face.points[:MESH_POINTS, :2] for _, face in faces[:: len(VIEWS)]], 0))
    random, features = np.random.default_rng(0), []
    for photo, face in faces:
        features.append(texture_features(photo.image, face, points))
        normals = surface_normals(face, _CROP_PIXELS)
        for _ in range(PICTURES - 1):
            other = Photo(photo.name, varied(photo.image, normals, random))
            features.append(texture_features(other.image, follow_face(other, face) or face, points))
    return points, np.array(features, np.float32).reshape(len(people), len(VIEWS), PICTURES, -1)


def learn_tables(points: np.ndarray, features: np.ndarray) -> RecognitionTables:
    """Whitens the largest directions of the covariance C within a person, as (I + C / ridge)^-½ does."""
    within = (features - features.mean((1, 2), keepdims=True)).reshape(-1, features.shape[-1])
    spread = within.std(0)
    for block in feature_blocks(spread, points):
        block += _SPREAD_FLOOR * block.mean()
    within /= spread
    count = len(within)
    variances, mixes = eigh(within @ within.T / count, subset_by_index=(count - _DIRECTIONS, count - 1))
    directions = mixes.T @ within / np.sqrt(variances * count)[:, None]
    removed = 1 - 1 / np.sqrt(1 + variances / _RIDGE)
    return RecognitionTables(points, features.mean((0, 1, 2)), spread, np.sqrt(removed)[:, None] * directions)


def _cropped(photo: Photo) -> tuple[Photo, Detection]:
    points = detect_faces(photo)[0].points
    window = window_around(points[:MESH_POINTS])
    window = window._replace(side=_CROP_MARGIN * window.side)
    places = np.column_stack([window.from_picture(points[:, :2] @ (1, 1j)), points[:, 2] / window.side])
    return Photo(photo.name, window.cut(photo.image, _CROP_PIXELS)), Detection(places * _CROP_PIXELS)


def _spread_points(mesh: np.ndarray) -> np.ndarray:
    """The right half of an upright `mesh` (points, 2), each next point the farthest from those before."""
    half = np.flatnonzero(mesh[:, 0] <= mesh[detector_tables().twins[:MESH_POINTS], 0])
    distances = np.linalg.norm(mesh[half, None] - mesh[half], axis=2)
    order = [0]
    while len(order) < len(half):
        order.append(int(distances[order].min(0).argmax()))
    return half[order].astype(np.int16)
