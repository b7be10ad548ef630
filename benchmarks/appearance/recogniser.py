"""A face recogniser that the product has never seen: dlib's ResNet (King 2017), with its own weights."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image


def descriptor(image: Image.Image) -> np.ndarray:
    """Return (128,) for the largest face, or NaN without one. One person's photos are within 0.6."""
    detector, landmarks, network = _networks()
    pixels = np.array(image)
    faces = detector(pixels, 0, -0.5)[0] or detector(pixels, 1, -0.5)[0]
    if not faces:
        return np.full(128, np.nan)
    face = max(faces, key=lambda box: box.area())
    return np.array(network.compute_face_descriptor(pixels, landmarks(pixels, face)))


def distance(first: Image.Image, second: Image.Image) -> float:
    return float(np.linalg.norm(descriptor(first) - descriptor(second)))


@cache
def _networks() -> tuple[Any, Any, Any]:
    import dlib

    package = find_spec("face_recognition_models")  # not imported, as it needs an old setuptools
    assert package and package.origin, "`tools/dev.py benchmark` installs it"
    folder = Path(package.origin).with_name("models")
    return (
        dlib.get_frontal_face_detector().run,
        dlib.shape_predictor(str(folder / "shape_predictor_5_face_landmarks.dat")),
        dlib.face_recognition_model_v1(str(folder / "dlib_face_recognition_resnet_model_v1.dat")),
    )
