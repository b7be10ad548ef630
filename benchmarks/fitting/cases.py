"""People whose true shape is known: the real scans, and rendered ICT faces to develop on."""

import re
from functools import cache
from typing import NamedTuple

import numpy as np
from PIL import Image

from ...engine.fitting.views import View
from ...engine.geometry.camera import Camera, orbit_camera
from ...engine.geometry.raster import rasterise
from ...engine.landmarks.detector import detect_faces
from ...engine.learning.portraits import random_portrait
from ...engine.learning.preparation import prepare_model
from ...engine.models.morphable import Face, MorphableModel
from ...engine.photos import Photo, read_photo
from ..shared_data import CACHE, DATA, ict_model

YAWS = {"front": 0, "left35": 35, "right35": -35, "left90": 90, "right90": -90}
_PICTURE = 640
_LAUGH = {"jawOpen": 0.4, "mouthSmile": 0.9, "mouthUpperUp": 0.3, "cheekSquint": 0.5, "eyeSquint": 0.5}


class Case(NamedTuple):
    name: str
    photos: list[Photo]  # in the order of YAWS
    face_points: np.ndarray  # mm


def scan_case(name: str) -> Case:
    folder = DATA / "scans" / name
    return Case(
        name, [read_photo(folder / f"{view}.jpg") for view in YAWS], np.loadtxt(folder / "face_points.xyz")
    )


def rendered_case(seed: int, laughing: bool = False) -> Case:
    """Seeds under 100 are for development; the rest are kept for reporting."""
    folder = CACHE / "rendered" / f"{seed}{'-laughing' * laughing}"
    if not (folder / "face_points.npy").is_file():
        folder.mkdir(parents=True, exist_ok=True)
        model, random = prepared_ict(), np.random.default_rng([1, seed])
        keys = [_LAUGH.get(re.sub("Left|Right", "", name), 0.0) * laughing for name in model.expression_names]
        vertices = model.vertices(Face(random.standard_normal(len(model.identity)), np.array(keys)))
        distance, pitch = random.uniform(600, 1500), random.normal(0, 4)
        for view, yaw in YAWS.items():
            camera = orbit_camera(_PICTURE, yaw + random.normal(0, 3), 0, 0, distance, 360, (0, 0, 40))
            camera = Camera(
                camera.rotation @ orbit_camera(1, 0, pitch).rotation,
                camera.translation,
                camera.focal,
                camera.centre,
            )
            # The same seed gives the same skin, hair and background in every view.
            picture: Image.Image = random_portrait(
                model, vertices, camera, _PICTURE, np.random.default_rng([2, seed])
            )
            picture.save(folder / f"{view}.jpg", quality=92)
        np.save(folder / "face_points.npy", _face_points(model, vertices))
    photos = [read_photo(folder / f"{view}.jpg") for view in YAWS]
    return Case(f"rendered {seed}", photos, np.load(folder / "face_points.npy"))


def detected_view(photo: Photo) -> View:
    return View(
        photo.name, photo.size, photo.focal, detection=next(iter(detect_faces(photo)), None), photo=photo
    )


@cache
def prepared_ict() -> MorphableModel:
    return prepare_model(ict_model())


def _face_points(model: MorphableModel, vertices: np.ndarray) -> np.ndarray:
    """What a frontal scan sees of an oval of the face as large as the real cases'."""
    nose = model.landmark_points("nose_tip").on(vertices)[0]
    camera = orbit_camera(36, distance=1e4, span=160, target=tuple(nose))
    points = rasterise(vertices, model.triangles, camera, (36, 36)).points.on(vertices)
    offsets = points - nose
    return points[(np.hypot(offsets[:, 0] / 64, offsets[:, 1] / 76) < 1) & (offsets[:, 2] > -65)]
