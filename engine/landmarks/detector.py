"""Finds the faces in a photo, and their dense points."""

import cmath

import numpy as np
from PIL import Image

from ..photos import Photo
from .detection import MESH_POINTS, Detection
from .face_mesh import FACE_MARGIN, read_mesh, read_mesh_both_ways, window_around, with_eyes
from .face_search import (
    Candidate,
    look_closer,
    same_place,
    score_upright,
    search_corners,
    search_rounds,
    search_tiles,
)
from .networks import BUNDLED, Detector, Window
from .tables import detector_tables

_MIN_SCORE = 1.1  # log odds; animals and things that look like faces stay under it
_SURE_SCORE = 1.5  # under this, a face may be a better one seen at the wrong tilt
_MIN_FACE_PIXELS = 24
_GROUP_SHARE = 0.15  # a face narrower than this share of the photo may have smaller company
_MOST_SECOND_LOOKS = 3  # each costs about a tenth of a plain search
_RIVAL_TURN, _RIVAL_MARGIN = 1.2, 0.7  # radians and log odds; see `_repeats`
_RECENTRE = 0.03  # of its window; a face that moved farther between frames is read again
# A washed-out face scores lower than a plain one, and so do the pale things that might pass for it.
_WASHED_LEVEL, _WASHED_FAINT_SCORE, _WASHED_SCORE = 200, -2.5, 0.3
_WASHED_TILE, _LEAST_WASHED_TILE = 4.0, 0.2  # in windows of the largest known face; of the longer side
_DARKENING = [round(255 * (level / 255) ** 3) for level in range(256)] * 3
_ZOOMS = (0.965, 1.035)  # the network's points shake with its window, so several looks are averaged


def detect_faces(photo: Photo, detector: Detector = BUNDLED) -> list[Detection]:
    """Find and measure every face, largest first."""
    image = photo.image
    faces: list[Candidate] = []
    faint: list[Candidate] = []
    for number, candidates in enumerate(search_rounds(image, detector)):
        faint += candidates
        faces = _joined(
            faces, [candidate for candidate in candidates if candidate.score > 0], image, detector
        )
        if faces and _searched_enough(number, faces, image.size):
            break
    # A clear face must not hide a difficult one, so the best of the other responses get a second look.
    if faces and number == 1:  # there is room for company, but the rounds of tiles did not run
        faint += search_corners(image, detector)
    looked = [face.window for face in faces]
    for candidate in sorted(faint if faces else [], key=lambda candidate: -candidate.score):
        if len(looked) < len(faces) + _MOST_SECOND_LOOKS and not _overlaps(candidate.window, looked):
            looked.append(candidate.window)
            closer = look_closer(image, candidate, detector)
            new = [found for found in closer if not _overlaps(found.window, [face.window for face in faces])]
            faces = _joined(faces, new, image, detector, stretch=True)
    detections = [measure_face(image, face.window, detector) for face in faces]
    if faces and _may_be_bystanders(faces, image.size):
        detections += _washed_out_faces(image, [face.window for face in faces], detector)
    return sorted(detections, key=lambda detection: -detection.width)


def _may_be_bystanders(faces: list[Candidate], size: tuple[int, int]) -> bool:
    return max(face.window.side for face in faces) <= FACE_MARGIN * _GROUP_SHARE * max(size)


def _washed_out_faces(image: Image.Image, known: list[Window], detector: Detector) -> list[Detection]:
    """Find further faces in a darkened copy. A flash burns out the nearest face, which is the subject's."""
    darkened, detections = image.point(_DARKENING), []
    side = max(_WASHED_TILE * max(window.side for window in known), _LEAST_WASHED_TILE * max(image.size))
    found = search_tiles(darkened, side, [0.0], detector, _WASHED_FAINT_SCORE)
    for rough in sorted(found, key=lambda candidate: -candidate.score):
        middle = rough.window._replace(side=rough.window.side / 2).cut(image, 16)
        if _overlaps(rough.window, known) or np.median(np.asarray(middle).max(2)) < _WASHED_LEVEL:
            continue
        window = settle(darkened, rough.window, detector)
        if window and window.side > FACE_MARGIN * _MIN_FACE_PIXELS and not _overlaps(window, known):
            known = [*known, window]
            if score_upright(darkened, window, detector, stretch=True) > _WASHED_SCORE:
                detections.append(measure_face(darkened, window, detector))
    return detections


def follow_face(photo: Photo, previous: Detection, detector: Detector = BUNDLED) -> Detection | None:
    """Measure the same face in the next frame of a video, without a search; None once it is lost."""
    mesh, presence = follow_mesh(photo.image, previous.points[:MESH_POINTS], detector)
    return Detection(with_eyes(photo.image, mesh, detector)) if presence > 0 else None


def follow_mesh(image: Image.Image, previous: np.ndarray, detector: Detector) -> tuple[np.ndarray, float]:
    """Return `read_mesh` of the face whose mesh was `previous` (468, 3) in the frame before."""
    window = window_around(previous)
    mesh, presence = read_mesh(image, window, detector)
    if presence > 0 and abs(window_around(mesh).centre - window.centre) > _RECENTRE * window.side:
        return read_mesh(image, window_around(mesh), detector)
    return mesh, presence


def measure_face(
    image: Image.Image, window: Window, detector: Detector = BUNDLED, quick: bool = False
) -> Detection:
    """Measure the face in the window, averaged with its mirror image so that neither side is favoured."""
    twins = detector_tables().twins[:MESH_POINTS]
    meshes = []
    for zoom in (1.0,) if quick else _ZOOMS:
        meshes += read_mesh_both_ways(image, window._replace(side=window.side * zoom), twins, detector)
    return Detection(with_eyes(image, np.mean(meshes, 0), detector))


def settle(image: Image.Image, window: Window, detector: Detector = BUNDLED) -> Window | None:
    """Move a rough window onto its face by running the mesh network until it converges; None if no face."""
    for _ in range(4):
        mesh, presence = read_mesh(image, window, detector)
        before, window = window, window_around(mesh)
        shift = abs(window.centre - before.centre) + abs(window.side - before.side)
        if presence < -5 or (shift < 0.04 * window.side and _turn(window, before) < 0.05):
            break
    return window if presence > 0 else None


def _joined(
    faces: list[Candidate],
    candidates: list[Candidate],
    image: Image.Image,
    detector: Detector,
    stretch: bool = False,
) -> list[Candidate]:
    """The faces and those candidates that prove to be faces, best first, with one for each place."""
    for candidate in sorted(candidates, key=lambda candidate: -candidate.score):
        if not any(_repeats(candidate, face) for face in faces):
            faces = faces + _confirmed(image, candidate, detector, stretch)
    faces = sorted(faces, key=lambda face: -face.score)
    return [
        face
        for rank, face in enumerate(faces)
        if not any(same_place(face.window, better.window) for better in faces[:rank])
    ]


def _searched_enough(last_round: int, faces: list[Candidate], size: tuple[int, int]) -> bool:
    """The second round tries other tilts, and later ones smaller faces."""
    if _may_be_bystanders(faces, size):
        return last_round > 1
    largest = max((face.window for face in faces), key=lambda window: window.side)
    centre = np.array([largest.centre.real, largest.centre.imag])
    room_beside = np.maximum(centre, size - centre).max() - largest.side / 2
    return last_round > 0 or (faces[0].score > _SURE_SCORE and room_beside < largest.side / FACE_MARGIN)


def _overlaps(window: Window, others: list[Window]) -> bool:
    """Whether the window's centre lies within the circle inscribed in one of the others."""
    return any(abs(window.centre - other.centre) < other.side / 2 for other in others)


def _confirmed(image: Image.Image, rough: Candidate, detector: Detector, stretch: bool) -> list[Candidate]:
    """The candidate with an exact window, or nothing. The mesh network alone accepts almost anything."""
    window = settle(image, rough.window, detector) if rough.window.side > _MIN_FACE_PIXELS else None
    if window is None or window.side < FACE_MARGIN * _MIN_FACE_PIXELS:
        return []
    score = score_upright(image, window, detector, stretch)
    return [Candidate(window, (score + rough.score) / 2)] if score > _MIN_SCORE else []


def _repeats(candidate: Candidate, known: Candidate) -> bool:
    """Whether the candidate is the known face again. Another way up, with a similar score, it is not."""
    rival = (
        _turn(candidate.window, known.window) > _RIVAL_TURN and candidate.score > known.score - _RIVAL_MARGIN
    )
    return same_place(candidate.window, known.window) and not rival


def _turn(first: Window, second: Window) -> float:
    return abs(cmath.phase(cmath.rect(1, first.angle - second.angle)))
