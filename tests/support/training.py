"""Sets of heads to learn from."""

from dataclasses import replace

import numpy as np

from likeness.benchmarks.learning.heads import write_obj
from likeness.benchmarks.learning.registration import drawn_face
from likeness.engine.geometry.mesh import SurfacePoints
from likeness.engine.geometry.transforms import fit_similarity
from likeness.engine.models.morphable import combine
from likeness.scene.base.units import to_scene
from likeness.scene.models.head import build_mesh
from likeness.tools.synthetic.scanners import random_placement


def renumbered(model):
    """The same heads on a topology that Likeness does not know."""
    last = len(model.mean) - 1
    return replace(
        model,
        mean=model.mean[::-1],
        identity=model.identity[:, ::-1],
        expressions=model.expressions[:, ::-1],
        corners=last - model.corners,
        landmarks=SurfacePoints(last - model.landmarks.corners, model.landmarks.weights),
        colours=model.colours[::-1],
        mirror=None,
    )


def drawn_faces(model, count):
    return np.array([drawn_face(model, seed) for seed in range(count)])


def head_folder(folder, model, count, posed=False):
    """`head0.obj` and on, in metres. Returns their true vertices."""
    folder.mkdir(parents=True, exist_ok=True)
    faces = drawn_faces(model, count)
    for number, face in enumerate(faces):
        write_obj(
            folder / f"head{number}.obj",
            model,
            random_placement(number).apply(face) if posed else face / 1000,
        )
    return faces


def head_object(collection, name, model, vertices, keys=None):
    """A plain mesh. `keys` are offsets in mm."""
    import bpy

    obj = bpy.data.objects.new(name, build_mesh(name, model, to_scene(vertices, 0.001)))
    collection.objects.link(obj)
    if keys:
        obj.shape_key_add(name="Basis")
    for key, offsets in (keys or {}).items():
        block = obj.shape_key_add(name=key, from_mix=False)
        block.points.foreach_set("co", to_scene(vertices + offsets, 0.001).astype(np.float32).ravel())
        block.value = 0
    return obj


def miss(model, face):
    """The mean distance in mm from a face, in any pose, to the model's nearest."""
    offsets = fit_similarity(face, model.mean, scaling=False).apply(face) - model.mean
    identity = np.linalg.lstsq(
        model.identity.reshape(len(model.identity), -1).T, offsets.ravel(), rcond=None
    )[0]
    nearest = model.mean + combine(identity, model.identity)
    return np.linalg.norm(fit_similarity(face, nearest, scaling=False).apply(face) - nearest, axis=1).mean()
