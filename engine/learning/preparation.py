"""Gives a model from elsewhere what the tools need: our frame, every landmark, a mirror table and colours."""

from dataclasses import replace

import numpy as np
from PIL import Image
from scipy.spatial import cKDTree

from ..appearance.painting import paint_model
from ..appearance.shading import shade
from ..fitting.first_pose import MIN_LANDMARKS
from ..geometry.camera import orbit_camera
from ..geometry.mesh import SurfacePoints, closest_points
from ..landmarks.detector import detect_faces
from ..landmarks.names import LANDMARKS
from ..landmarks.naming import named_landmarks
from ..models.morphable import MorphableModel
from ..photos import Photo
from ..srgb import to_srgb
from .guide import LOOSE_LANDMARKS, anchor_names, fit_guide, guide_model

_PICTURE = 640
_ON_MESH_MM = 6.0  # a landmark further from the mesh lies on a part that the model lacks
_LIFE_SIZE = (0.8, 1.25)  # a model within these scales of the built-in head is in mm, and keeps its size
_SYMMETRIC_MM = 0.5


def prepare_model(model: MorphableModel) -> MorphableModel:
    """Move a model into the built-in head's frame, in mm, and give it our landmarks, twins and colours.

    It may be in any unit. Without landmarks of its own it must be +Y up and look along +Z. One in which no
    face is to be seen comes back as it is.
    """
    if len(anchor_names(model)) < MIN_LANDMARKS:
        model = _with_detected_landmarks(model)
    if len(anchor_names(model)) < MIN_LANDMARKS:
        return model
    guide = fit_guide(model)
    mirror = _mirror_table(model.mean / guide.placement.scale) if model.mirror is None else model.mirror
    scale, rotation, shift = guide.placement.inverse()
    centre = guide.vertices.mean(0)
    scale = 1.0 if _LIFE_SIZE[0] < scale < _LIFE_SIZE[1] else scale
    shift = guide.placement.inverse().apply(centre) - scale * rotation @ centre
    turn = (scale * rotation.T).astype(np.float32)
    model = replace(
        model,
        mean=(model.mean @ turn + shift).astype(np.float32),
        identity=model.identity @ turn,
        expressions=model.expressions @ turn,
        controls={name: replace(c, offsets=c.offsets @ turn) for name, c in model.controls.items()},
        mirror=mirror,
    )
    model = _with_all_landmarks(model, guide.vertices @ turn + shift)
    return model if model.colours is not None else replace(model, colours=paint_model(model))


def _with_detected_landmarks(model: MorphableModel) -> MorphableModel:
    span = 1.3 * float(np.ptp(model.mean, axis=0).max())
    scaled = (model.mean - (model.mean.min(0) + model.mean.max(0)) / 2) * (300 / max(span, 1e-9))
    raster, colours = shade(model, scaled, orbit_camera(_PICTURE), (_PICTURE, _PICTURE))
    faces = detect_faces(Photo(model.name, Image.fromarray(to_srgb(raster.paint(colours, 0.2)))))
    if not faces:
        return model
    found = {name: point for name, point in named_landmarks(faces[0]).items() if name not in LOOSE_LANDMARKS}
    hits = cKDTree(np.argwhere(raster.mask)[:, ::-1] + 0.5).query(list(found.values()))[1]
    return replace(model, landmark_names=tuple(found), landmarks=raster.points[hits])


def _with_all_landmarks(model: MorphableModel, guide: np.ndarray) -> MorphableModel:
    """Transfer the landmarks of the built-in head, whose vertices are at `guide`, to the closest points."""
    wanted = guide_model().landmarks.on(guide)
    found = closest_points(model.mean, model.part_triangles("skin"), wanted)
    corners, weights = found.corners.copy(), found.weights.copy()
    names = list(guide_model().landmark_names)
    for side, sign in (("right", -1), ("left", 1)):
        eyeball = np.flatnonzero(model.part_mask("eyes") & (model.mean[:, 0] * sign > 0))
        if len(eyeball):
            row = names.index(f"pupil_{side}")
            corners[row], weights[row] = eyeball[model.mean[eyeball, 2].argmax()], (1, 0, 0)
    # The model's own landmarks know which lid or lip they are on; ours are spaced as the photos' are.
    for name in anchor_names(model):
        own = model.landmark_points(name)
        touching = "lid" in name or ("lip" in name and "inner" in name) or not LANDMARKS[name].slack
        if touching and np.linalg.norm(own.on(model.mean) - wanted[names.index(name)]) < _ON_MESH_MM / 2:
            corners[names.index(name)], weights[names.index(name)] = own.corners[0], own.weights[0]
    points = SurfacePoints(corners, weights)
    # A mask has no ears.
    present = np.linalg.norm(points.on(model.mean) - wanted, axis=1) < _ON_MESH_MM
    present |= [not name.startswith("ear") for name in names]
    return replace(model, landmark_names=tuple(np.array(names)[present].tolist()), landmarks=points[present])


def _mirror_table(vertices: np.ndarray) -> np.ndarray | None:
    """None unless the mesh is symmetric about a plane of constant x."""
    centred = vertices - np.array([vertices[:, 0].mean(), 0, 0])
    distances, twins = cKDTree(centred).query(centred * (-1, 1, 1))
    return (
        twins.astype(np.int32)
        if distances.max() < _SYMMETRIC_MM and (twins[twins] == np.arange(len(twins))).all()
        else None
    )
