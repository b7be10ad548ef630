"""Measures a partly unseen face again, with the average face painted into the unseen pixels.

A cover or the picture's edge drags all of the detector's points, also those in plain sight, and spoils the
cues to depth. On the completed picture both are much as they would have been on a whole face.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from PIL import Image

from ..files.storage import read_archive, write_archive
from .cues import read_cues
from .detection import MESH_POINTS, Detection
from .detector import measure_face
from .face_mesh import window_around
from .networks import NETWORKS, Detector, Window
from .tables import detector_tables

_FORMAT, _VERSION, _PATH = "Likeness average faces", 1, NETWORKS.parent / "average_faces.npz"
_PIXELS = 256  # the side of the completed picture, in which the face is as large as the mesh network likes
_SEAM_PIXELS, _COLOUR_REACH_PIXELS = 2.0, 8.0  # how soft the seam is, and how far colours carry across it
_OVERALL_COLOUR_WEIGHT = 0.03  # against the colours nearby, so it takes over where there are none
_BLACK_LEVEL = 8  # added before logarithms, so that noise in the shadows stays small


class AverageFaces(NamedTuple):
    pictures: np.ndarray  # (poses, side, side, 3) sRGB bytes
    points: np.ndarray  # (poses, MESH_POINTS, 2): the face mesh on each, in fractions of its side


class Completion(NamedTuple):
    detection: Detection  # in the photo's pixels
    cues: np.ndarray  # as `read_cues` gives them


def complete_face(
    image: Image.Image,
    usable: Image.Image | None,
    detection: Detection,
    seen: np.ndarray,
    detector: Detector,
) -> Completion:
    """Detect the face again, using no pixel that is black in `usable`, a mask of any size over the image.

    The average face is placed by the points that are `seen` (POINTS,).
    """
    window, average, mesh = _placed_average(detection.points[:MESH_POINTS], seen[:MESH_POINTS])
    usable = usable or Image.new("L", (1, 1), 255)
    zoom = min(2 * _PIXELS / window.side, 1)
    usable = usable.resize((max(round(image.width * zoom), 1), max(round(image.height * zoom), 1)))
    known = window._replace(centre=window.centre * zoom, side=window.side * zoom).cut(usable, _PIXELS)
    picture = _blended(window.cut(image, _PIXELS), average, np.asarray(known) > 250, mesh[seen[:MESH_POINTS]])
    for _ in range(2):
        found = measure_face(picture, window_around(mesh), detector, quick=True)
        mesh = found.points[:MESH_POINTS]
    flat = window.to_picture(found.points[:, :2] / _PIXELS)
    points = np.column_stack([flat.real, flat.imag, found.points[:, 2] * window.side / _PIXELS])
    return Completion(Detection(points), read_cues(picture, found, detector))


def save_average_faces(faces: AverageFaces) -> None:
    write_archive(_PATH, _FORMAT, _VERSION, {}, faces._asdict())
    _average_faces.cache_clear()


@cache
def _average_faces() -> AverageFaces:
    """The stored poses, and their mirror images."""
    pictures, points = AverageFaces(**read_archive(_PATH, _FORMAT, _VERSION)[1])
    mirrored = points[:, detector_tables().twins[:MESH_POINTS]] * (-1, 1) + (1, 0)
    return AverageFaces(np.vstack([pictures, pictures[:, :, ::-1]]), np.vstack([points, mirrored]))


def _placed_average(mesh: np.ndarray, seen: np.ndarray) -> tuple[Window, Image.Image, np.ndarray]:
    """The pose that best matches the seen points: its place in the photo, its picture and its mesh there."""
    faces = _average_faces()
    sources, target = (faces.points[:, seen] - 0.5) @ (1, 1j), mesh[seen, :2] @ (1, 1j)
    arms = sources - sources.mean(1, keepdims=True)
    scales = arms.conj() @ target / (np.abs(arms) ** 2).sum(1)
    pose = (np.abs(scales[:, None] * arms - (target - target.mean())) ** 2).sum(1).argmin()
    window = Window(
        target.mean() - scales[pose] * sources[pose].mean(), abs(scales[pose]), np.angle(scales[pose])
    )
    picture = Image.fromarray(faces.pictures[pose]).resize((_PIXELS, _PIXELS), Image.Resampling.BICUBIC)
    return window, picture, faces.points[pose] * _PIXELS


def _blended(picture: Image.Image, average: Image.Image, known: np.ndarray, spots: np.ndarray) -> Image.Image:
    """The picture where it is `known`, and elsewhere the average, tinted to match around the seam.

    Far from the seam the tint is that at `spots` (n, 2), which lie on the face.
    """
    from scipy.ndimage import binary_erosion, gaussian_filter  # slow to load, and a plain photo needs neither

    known = binary_erosion(known, iterations=2, border_value=1).astype(np.float32)[..., None]
    own, filling = (np.asarray(image, np.float32) + _BLACK_LEVEL for image in (picture, average))
    tints = np.log(own / filling) * known
    columns, rows = spots.astype(int).T
    overall = tints[rows, columns].sum(0) / max(known[rows, columns].sum(), 1)
    near, support = (gaussian_filter(v, _COLOUR_REACH_PIXELS, axes=(0, 1)) for v in (tints, known))
    filling *= np.exp((near + _OVERALL_COLOUR_WEIGHT * overall) / (support + _OVERALL_COLOUR_WEIGHT))
    kept = known * (2 * gaussian_filter(known, _SEAM_PIXELS, axes=(0, 1)) - 1).clip(0)
    return Image.fromarray((filling + kept * (own - filling) - _BLACK_LEVEL).clip(0, 255).astype(np.uint8))
