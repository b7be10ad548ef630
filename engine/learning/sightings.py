"""What the detector makes of rendered faces whose shape and camera are known."""

from typing import NamedTuple

import numpy as np

from ..fitting.first_pose import head_pivot
from ..geometry.camera import Camera, orbit_camera
from ..landmarks.cues import read_cues
from ..landmarks.detection import Detection
from ..landmarks.detector import measure_face, settle
from ..landmarks.face_mesh import window_over
from ..landmarks.names import IBUG_68
from ..models.morphable import Face, MorphableModel
from ..progress import Job, Progress
from .portraits import random_expression, random_portrait

_PICTURE = 288
_SPAN_MM = 260.0
_LIVELY_SHARE = 0.4  # of faces with a marked expression
_FRONTAL_SHARE = 0.55  # the rest are turned, as far as the detector still follows
_FRONTAL_SPREAD, _TURNED_RANGE, _PITCH_SPREAD = 9, (14, 54), 10  # degrees
_LOG_DISTANCE = (6.7, 0.75)  # mean and spread: about 0.8 m, from selfies to long lenses
_DISTANCE_RANGE_MM = (200, 5000)


class DetectorSample(NamedTuple):
    """One training sample: a rendered face, and what the detector gave for it."""

    face: Face
    camera: Camera
    detection: Detection
    cues: np.ndarray  # as `read_cues` gives them


def collect_sightings(model: MorphableModel, count: int) -> Job[list[DetectorSample]]:
    """Render `count` random faces and run the detector on them. Those it misses are left out."""
    sightings = []
    for seed in range(count):
        yield Progress(seed / count, "Learning how the detector sees this model")
        sightings.append(random_sighting(model, seed))
    return [sighting for sighting in sightings if sighting]


def random_sighting(model: MorphableModel, seed: int) -> DetectorSample | None:
    """Render one random face from a random camera, and detect it. None if the detector saw no face."""
    random = np.random.default_rng(seed)
    lively = bool(len(model.expressions)) and random.random() < _LIVELY_SHARE
    face = Face(random.standard_normal(len(model.identity)), random_expression(model, random, lively))
    if random.random() < _FRONTAL_SHARE:
        yaw = random.normal(0, _FRONTAL_SPREAD)
    else:
        yaw = random.uniform(*_TURNED_RANGE) * random.choice((-1, 1))
    distance = float(np.clip(np.exp(random.normal(*_LOG_DISTANCE)), *_DISTANCE_RANGE_MM))
    camera = orbit_camera(
        _PICTURE, yaw, random.normal(0, _PITCH_SPREAD), 0, distance, _SPAN_MM, tuple(head_pivot(model))
    )
    vertices = model.vertices(face)
    image = random_portrait(model, vertices, camera, _PICTURE, random)
    outline = camera.project(model.landmark_points(*IBUG_68).on(vertices))
    window = settle(image, window_over(outline, 0.0))
    if window is None:
        return None
    detection = measure_face(image, window, quick=True)
    return DetectorSample(face, camera, detection, read_cues(image, detection).astype(np.float16))
