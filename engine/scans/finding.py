"""Finds the face in a scan: draws it from many sides, runs the face detector, and unprojects its points."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import LikenessError
from ..geometry.transforms import Similarity, fit_similarity, rotation_from_angles, unit
from ..landmarks.detector import measure_face, settle
from ..landmarks.face_mesh import window_over
from ..landmarks.face_search import search_near
from ..landmarks.names import LANDMARKS
from ..landmarks.naming import named_landmarks
from ..landmarks.networks import Detector, Window
from ..models.morphable import MorphableModel
from .colour import sample_scan
from .height_map import PICTURE_PIXELS, HeightMap, draw_height_map
from .scan import Scan, thinned

MIN_LANDMARKS = 4
_VIEW_POINTS = 30_000  # drawn in each view of the search
_MESH_SAMPLES, _CLOUD_SAMPLES = 120_000, 240_000  # drawn in a close-up
_VIEWS_OF_WHOLE, _VIEWS_OF_PART = 26, 14  # from a cube's faces, corners and edges, or without the edges
_CLOSE_UP_MM = 135.0  # half the side of the picture that the landmarks are read in
_MIN_SCORE = 0.7  # log odds
_MAX_RESIDUAL_MM = 8.0  # the median, from the average face's landmarks
_DETECTED_NOISE_MM, _PLACED_NOISE_MM = 2.5, 1.5


class ScanLandmarks(NamedTuple):
    """Landmarks on a scan, and the pose and size of the face that they imply."""

    frame: Similarity  # the average face to the scan
    names: tuple[str, ...]
    points: np.ndarray  # (names, 3) in the scan's space
    noise: float  # mm
    sees_lids: bool  # in clay the detector cannot tell open eyes from shut ones
    residual: float  # the median mm between these landmarks and the average face's

    def frame_at_scale(self, scale: float) -> Similarity:
        """Rescale `frame` about the middle of the landmarks, so that the face stays in its place."""
        middle = self.points.mean(0)
        return Similarity(
            scale, self.frame.rotation, middle + (self.frame.translation - middle) * scale / self.frame.scale
        )


def marked_landmarks(model: MorphableModel, landmarks: Mapping[str, ArrayLike]) -> ScanLandmarks:
    """Check the landmarks that a user put on a scan, and fit the average face to them."""
    unknown = [name for name in landmarks if name not in LANDMARKS]
    if unknown:
        raise LikenessError(f"{unknown[0]} is not the name of a landmark; use names such as nose_tip")
    if len(landmarks) < MIN_LANDMARKS:
        raise LikenessError(
            f"The scan has {len(landmarks)} of the {MIN_LANDMARKS} landmarks it needs; "
            "mark the outer eye corners, the nose tip and the mouth corners"
        )
    places = [np.asarray(point, float) for point in landmarks.values()]
    if any(place.shape != (3,) or not np.isfinite(place).all() for place in places):
        raise LikenessError("Each landmark on a scan needs three finite coordinates; place them again")
    names, points = tuple(landmarks), np.array(places)
    spread = np.linalg.svd(points - points.mean(0), compute_uv=False)
    if spread[1] <= 0.05 * spread[0]:
        raise LikenessError("The landmarks on the scan lie on one line; add some on the eyes, nose and mouth")
    return _with_frame(model, names, points, _PLACED_NOISE_MM, True)


def search(
    scan: Scan, model: MorphableModel, detector: Detector
) -> Iterator[tuple[float, ScanLandmarks | None]]:
    """Look at the scan view by view, the likeliest first. Yields the share done, and any face found."""
    points, colours = _drawable(scan)
    regions = list(_regions(points))
    for number, (centre, radius) in enumerate(regions):
        near = np.flatnonzero(((points - centre) ** 2).sum(1) < (1.4 * radius) ** 2)
        near = near[thinned(len(near), _VIEW_POINTS)]
        if len(near) < 100:
            continue
        views = _view_rotations(points[near])[: _VIEWS_OF_PART if number else _VIEWS_OF_WHOLE]
        # Colour helps, unless it is not the skin's.
        colourings = [colours] if colours is None or number else [colours, None]
        for look, (colouring, rotation) in enumerate(product(colourings, views)):
            frame = Similarity(radius, rotation, centre)
            height_map = draw_height_map(
                points[near], None if colouring is None else colouring[near], frame, 128
            )
            done = (number + look / len(views) / len(colourings)) / len(regions)
            yield done, None
            for guess in _candidate_frames(height_map, model, detector) if height_map else ():
                yield done, _close_up_landmarks(points, colouring, model, guess, detector)


def look_again(
    scan: Scan, model: MorphableModel, frame: Similarity, detector: Detector
) -> ScanLandmarks | None:
    """Detect the landmarks of a face that is known to lie near `frame`."""
    return _close_up_landmarks(*_drawable(scan), model, frame, detector)


def _drawable(scan: Scan) -> tuple[np.ndarray, np.ndarray | None]:
    """Take points that are dense enough to draw, and their colours."""
    return sample_scan(
        scan, _MESH_SAMPLES if scan.is_mesh else _CLOUD_SAMPLES, np.ones(len(scan.points), bool)
    )


def _regions(points: np.ndarray) -> Iterator[tuple[np.ndarray, float]]:
    """Yield spheres to search: all; the middle, for a head before a wall; the ends, for one on a body."""
    points = points[thinned(len(points), 4000)]
    centre = np.median(points, 0)
    distances = np.linalg.norm(points - centre, axis=1)
    points = points[distances <= min(np.quantile(distances, 0.995), 2 * np.quantile(distances, 0.9))]
    centre = (points.min(0) + points.max(0)) / 2
    distances = np.linalg.norm(points - centre, axis=1)
    radius = float(distances.max())
    if not radius:
        return
    yield centre, radius
    yield points[distances.argmin()], radius / 2.5
    for _ in range(6):
        end = points[distances.argmax()]
        from_end = np.linalg.norm(points - end, axis=1)
        yield points[from_end < radius / 2.5].mean(0), radius / 3.5
        distances = np.minimum(distances, from_end)


def _view_rotations(points: np.ndarray) -> list[np.ndarray]:
    """List views along the principal axes, the flattest first, and then from between them."""
    axes = np.linalg.eigh(np.cov(points.T))[1]
    steps = [step for step in product((1, -1, 0), repeat=3) if any(step)]
    steps.sort(key=lambda step: ((0, 2, 1)[np.count_nonzero(step) - 1], -abs(step[0]), -abs(step[1])))
    rotations = []
    for step in steps:
        towards = unit(axes @ step)
        right = unit(np.cross(axes[:, 2 if any(step[:2]) else 1], towards))
        rotations.append(np.column_stack([right, np.cross(towards, right), towards]))
    return rotations


def _candidate_frames(height_map: HeightMap, model: MorphableModel, detector: Detector) -> list[Similarity]:
    """Place the average face on each likely box of the detector, the best first."""
    middle = complex(PICTURE_PIXELS, PICTURE_PIXELS) / 2
    candidates = [
        candidate
        for dark_holes in ((False, True) if height_map.holes.mean() > 0.003 else (False,))
        for turns in range(4)
        for candidate in search_near(
            height_map.picture(turns, dark_holes),
            Window(middle, PICTURE_PIXELS, -turns * np.pi / 2),
            detector,
        )
        if candidate.score > _MIN_SCORE and np.cos(candidate.window.angle + turns * np.pi / 2) > 0.4
    ]
    centre, pixels = _framing(model)
    side = window_over(pixels, 0.0).side / PICTURE_PIXELS * _CLOSE_UP_MM
    frames = []
    for window, _ in sorted(candidates, key=lambda candidate: -candidate.score)[:3]:
        (point,), _ = height_map.unproject(np.array([[window.centre.real, window.centre.imag]]))
        scale = height_map.frame.scale * window.side / PICTURE_PIXELS / side
        rotation = height_map.frame.rotation @ rotation_from_angles(0, 0, -np.degrees(window.angle))
        frames.append(Similarity(scale, rotation, point - scale * rotation @ centre))
    return frames


def _framing(model: MorphableModel) -> tuple[np.ndarray, np.ndarray]:
    """The middle of the average face, and its landmarks' pixels in a close-up."""
    landmarks = model.landmarks.on(model.mean)[[not name.startswith("ear_") for name in model.landmark_names]]
    middle = np.append((landmarks.min(0) + landmarks.max(0))[:2] / 2, np.median(landmarks[:, 2]))
    return middle, ((landmarks - middle)[:, :2] * (1, -1) / _CLOSE_UP_MM + 1) * PICTURE_PIXELS / 2


def _close_up_landmarks(
    points: np.ndarray,
    colours: np.ndarray | None,
    model: MorphableModel,
    frame: Similarity,
    detector: Detector,
) -> ScanLandmarks | None:
    """Detect landmarks in up to three close-ups, each turned to the face that the one before found."""
    middle, pixels = _framing(model)
    rough = window_over(pixels, 0.0)
    best = None
    for limit in (2.0 * _MAX_RESIDUAL_MM, 1.3 * _MAX_RESIDUAL_MM, _MAX_RESIDUAL_MM):
        height_map = draw_height_map(
            points, colours, Similarity(_CLOSE_UP_MM, np.eye(3), middle).then(frame), 160
        )
        found = height_map and _detect_landmarks(height_map, rough, model, detector)
        if found is None or found.residual > limit:
            break
        best = found if found.residual < _MAX_RESIDUAL_MM else best
        moved = np.abs(
            frame.inverse().apply(found.frame.apply(middle + 60 * np.eye(3))) - middle - 60 * np.eye(3)
        )
        frame = found.frame
        if moved.max() < 6 and found.residual < _MAX_RESIDUAL_MM:
            break
    return best


def _detect_landmarks(
    height_map: HeightMap, rough: Window, model: MorphableModel, detector: Detector
) -> ScanLandmarks | None:
    # A dark hole may be a mouth or damage, and the detector gives up on either if it is drawn as the other.
    for dark_holes, zoom in ((True, 1.1), (False, 1.1), (False, 1.4)):
        picture = height_map.picture(dark_holes=dark_holes)
        if window := settle(picture, rough._replace(side=zoom * rough.side), detector):
            break
    else:
        return None
    landmarks = named_landmarks(measure_face(picture, window, detector))
    # A point on the outline, or in an opening, has no depth of its own.
    names = [
        name
        for name in landmarks
        if name in model.landmark_names and not name.startswith(("jaw_", "pupil_")) and name != "chin"
    ]
    points, hit = height_map.unproject(np.array([landmarks[name] for name in names]).reshape(-1, 2))
    if hit.sum() < max(MIN_LANDMARKS, len(names) / 2):
        return None
    return _with_frame(
        model, tuple(np.array(names)[hit].tolist()), points[hit], _DETECTED_NOISE_MM, height_map.coloured
    )


def _with_frame(
    model: MorphableModel, names: tuple[str, ...], points: np.ndarray, noise: float, sees_lids: bool
) -> ScanLandmarks:
    """Fit the average face's landmarks to `points` by a similarity, leaving out outliers."""
    average = model.mean_landmarks(*names).astype(float)
    kept = np.ones(len(names), bool)
    for _ in range(3):
        frame = fit_similarity(average[kept], points[kept])
        residuals = np.linalg.norm(frame.apply(average) - points, axis=1) / max(frame.scale, 1e-30)
        kept = residuals <= 2.5 * np.median(residuals)
    return ScanLandmarks(frame, names, points, noise, sees_lids, float(np.median(residuals)))
