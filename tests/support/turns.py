"""One person filmed while the camera goes round them."""

import numpy as np

from likeness.engine.geometry.camera import orbit_camera
from likeness.engine.learning.portraits import random_portrait

from .faces import expressing

SEED, SIZE = 1, 400


def frame_of(model, yaw, **keys):
    vertices = model.vertices(expressing(model, model.random_face(SEED), **keys))
    camera = orbit_camera(SIZE, yaw, span=380, distance=700, target=(0, 0, 20))
    return random_portrait(model, vertices, camera, SIZE, np.random.default_rng(SEED))
