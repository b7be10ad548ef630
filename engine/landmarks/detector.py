"""Finds the faces in a photo, and their dense points."""

import cmath
from pathlib import Path

import numpy as np
from PIL import Image

from ..photos import Photo
from .detection import MESH_POINTS, Detection
from .face_mesh import read_mesh, read_mesh_both_ways, window_around, with_eyes
from .face_search import Candidate, same_place, score_upright, search_rounds
from .networks import Window
from .tables import detector_tables

_MIN_SCORE = 1.1  # log odds; animals and things that look like faces stay under it
_SURE_SCORE = 1.5
_MIN_FACE_PIXELS = 24
_GROUP_SHARE = 0.15  # a face narrower than this share of the photo may have smaller company
_ZOOMS = (0.965, 1.035)  # the network's points shake with its window, so several looks are averaged


def detect_faces(photo: Photo, networks: Path | None = None) -> list[Detection]:
    """Largest first. `networks` is a folder that holds the weights, in place of the bundled ones."""
    image = photo.image
    faces: list[Candidate] = []
    for number, candidates in enumerate(search_rounds(image, networks)):
        for candidate in sorted(candidates, key=lambda candidate: -candidate.score):
            if not any(_repeats(candidate, face) for face in faces):
                faces += _confirmed(image, candidate, networks)
        faces.sort(key=lambda face: -face.score)
        faces = [
            face
            for rank, face in enumerate(faces)
            if not any(same_place(face.window, better.window) for better in faces[:rank])
        ]
        # Stop once the next round could add nothing: it tries other tilts, then smaller faces.
        large = any(face.window.side > 1.5 * _GROUP_SHARE * max(image.size) for face in faces)
        if faces and (large or number > 1) and (number > 0 or faces[0].score > _SURE_SCORE):
            break
    detections = [measure_face(image, face.window, networks) for face in faces]
    return sorted(detections, key=lambda detection: -detection.width)


def follow_face(photo: Photo, previous: Detection, networks: Path | None = None) -> Detection | None:
    """The same face in the next frame of a video, in one look; None once it is lost."""
    window = window_around(previous.points[:MESH_POINTS])
    mesh, presence = read_mesh(photo.image, window, networks)
    if presence > 0 and abs(window_around(mesh).centre - window.centre) > 0.03 * window.side:
        mesh, presence = read_mesh(photo.image, window_around(mesh), networks)
    return Detection(with_eyes(photo.image, mesh, networks)) if presence > 0 else None


def measure_face(
    image: Image.Image, window: Window, networks: Path | None = None, quick: bool = False
) -> Detection:
    """The points of the face that the window fits. A mirrored photo gives the mirrored points."""
    twins = detector_tables().twins[:MESH_POINTS]
    meshes = []
    for zoom in (1.0,) if quick else _ZOOMS:
        meshes += read_mesh_both_ways(image, window._replace(side=window.side * zoom), twins, networks)
    return Detection(with_eyes(image, np.mean(meshes, 0), networks))


def settle(image: Image.Image, window: Window, networks: Path | None = None) -> Window | None:
    """Move a rough window onto its face; None if the mesh network sees none."""
    for _ in range(4):
        mesh, presence = read_mesh(image, window, networks)
        before, window = window, window_around(mesh)
        shift = abs(window.centre - before.centre) + abs(window.side - before.side)
        if presence < -5 or (shift < 0.04 * window.side and _turn(window, before) < 0.05):
            break
    return window if presence > 0 else None


def _confirmed(image: Image.Image, rough: Candidate, networks: Path | None) -> list[Candidate]:
    """The mesh network draws a face on almost anything, so the search looks again from close up."""
    window = settle(image, rough.window, networks) if rough.window.side > _MIN_FACE_PIXELS else None
    if window is None or window.side < 1.5 * _MIN_FACE_PIXELS:
        return []
    score = score_upright(image, window, networks)
    return [Candidate(window, (score + rough.score) / 2)] if score > _MIN_SCORE else []


def _repeats(candidate: Candidate, known: Candidate) -> bool:
    """The same place another way up deserves a look, unless it is far less likely."""
    rival = _turn(candidate.window, known.window) > 1.2 and candidate.score > known.score - 0.7
    return same_place(candidate.window, known.window) and not rival


def _turn(first: Window, second: Window) -> float:
    return abs(cmath.phase(cmath.rect(1, first.angle - second.angle)))
