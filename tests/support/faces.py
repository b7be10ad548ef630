"""Known faces as the fit would meet them."""

from dataclasses import replace

import numpy as np

from likeness.engine.fitting.first_pose import head_pivot
from likeness.engine.fitting.landmark_term import LandmarkTerm
from likeness.engine.fitting.solver import ViewState
from likeness.engine.fitting.views import View
from likeness.engine.geometry.camera import orbit_camera
from likeness.engine.geometry.transforms import fit_similarity
from likeness.engine.landmarks.detector import detect_faces
from likeness.engine.landmarks.names import IBUG_68
from likeness.engine.learning.portraits import random_portrait
from likeness.engine.models.morphable import combine
from likeness.engine.photos import Photo

SIZE = 512


def expressing(model, face, **values):
    """A key without Left or Right stands for both."""
    stems = [name.removesuffix("Left").removesuffix("Right") for name in model.expression_names]
    return replace(face, expression=np.array([values.get(stem, 0.0) for stem in stems]))


def key(model, face, name):
    return face.expression[model.expression_names.index(name)]


def camera_for(yaw=0.0, pitch=0.0, roll=0.0, distance=1000.0):
    return orbit_camera(SIZE, yaw, pitch, roll, distance, 340, (0, 0, 70))


def marked_view(model, face, camera=None, names=IBUG_68, noise=0.0, focal=None):
    camera = camera or camera_for()
    term = LandmarkTerm(model, dict.fromkeys(names, (0, 0)))
    term.locate(
        np.r_[face.identity, face.expression], ViewState([], camera, face.expression, head_pivot(model), True)
    )
    pixels = term.predicted + np.random.default_rng(0).normal(0, noise, term.predicted.shape)
    return View("marked", (SIZE, SIZE), focal, dict(zip(names, map(tuple, pixels), strict=True)))


def detected_view(image, name="photo"):
    photo = Photo(name, image)
    return View(name, photo.size, detection=next(iter(detect_faces(photo)), None), photo=photo)


def photographed_view(model, face, camera=None, look=0):
    """`look` seeds the skin, hair and light; the response was learned on other seeds."""
    random = np.random.default_rng([9, look])
    return detected_view(random_portrait(model, model.vertices(face), camera or camera_for(), SIZE, random))


def identity_distance(model, first, second):
    """Millimetres between two identities' faces, once aligned."""
    near = np.linalg.norm(model.mean - model.mean_landmarks("nose_tip"), axis=1) < 95
    one, other = (
        (model.mean + combine(face.identity, model.identity))[near & model.part_mask("skin")]
        for face in (first, second)
    )
    return np.linalg.norm(fit_similarity(one, other).apply(one) - other, axis=1).mean()


def gap(model, face, first, second):
    """How far one landmark is above another."""
    upper, lower = model.landmark_points(first, second).on(model.vertices(face))
    return upper[1] - lower[1]
