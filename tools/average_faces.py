"""Builds the pictures of the average face that stand in for what a photo does not show."""

from itertools import product

import numpy as np
from PIL import Image

from ..engine.fitting.first_pose import head_pivot
from ..engine.geometry.camera import orbit_camera
from ..engine.landmarks.completion import AverageFaces, save_average_faces
from ..engine.landmarks.detection import MESH_POINTS
from ..engine.landmarks.detector import measure_face
from ..engine.landmarks.face_mesh import window_around, window_over
from ..engine.landmarks.names import IBUG_68
from ..engine.learning.portraits import random_portrait
from ..engine.models.files import built_in_model
from ..engine.models.morphable import MorphableModel

_YAWS, _PITCHES = (0, 12, 24, 36, 48), (-15, 0, 15)  # degrees; mirror images serve for the other side
_PIXELS, _SPAN_MM, _LOOKS = 192, 330.0, 24


def average_faces(model: MorphableModel) -> AverageFaces:
    """Return renders of the model's mean in each pose, averaged over skins, hair and lights."""
    pictures, points = [], []
    for pitch, yaw in product(_PITCHES, _YAWS):
        camera = orbit_camera(_PIXELS, yaw, pitch, 0, 1100, _SPAN_MM, tuple(head_pivot(model) - (0, 0, 25)))
        looks = (np.random.default_rng([8, look]) for look in range(_LOOKS))
        picture = np.mean(
            [np.asarray(random_portrait(model, model.mean, camera, _PIXELS, look)) for look in looks], 0
        )
        picture = (picture if yaw else (picture + picture[:, ::-1]) / 2).round().astype(np.uint8)
        window = window_over(camera.project(model.mean_landmarks(*IBUG_68)), 0.0)
        for _ in range(2):
            mesh = measure_face(Image.fromarray(picture), window).points[:MESH_POINTS]
            window = window_around(mesh)
        pictures.append(picture)
        points.append(mesh[:, :2] / _PIXELS)
    return AverageFaces(np.array(pictures), np.array(points, np.float32))


if __name__ == "__main__":
    save_average_faces(average_faces(built_in_model("built-in-1")))  # only its look matters
