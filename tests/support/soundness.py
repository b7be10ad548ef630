"""Checks of a posed head that do not depend on how it was made: flipped triangles, and what shows through."""

from functools import cache

import numpy as np

from likeness.engine.geometry.camera import orbit_camera
from likeness.engine.geometry.mesh import triangle_normals
from likeness.engine.geometry.raster import rasterise

_SIZE = 200


def flipped(model, before, after):
    """How many skin triangles turn by more than a right angle."""
    skin = _triangles(model, "skin")
    return int(((triangle_normals(before, skin) * triangle_normals(after, skin)).sum(1) <= 0).sum())


@cache
def _triangles(model, part, around=None, radius=np.inf):
    triangles = model.part_triangles(part)
    centre = model.mean_landmarks(around) if around else 0
    return triangles[np.linalg.norm(model.mean[triangles].mean(1) - centre, axis=1) < radius]


def _depths(vertices, triangles, camera):
    raster = rasterise(vertices, triangles, camera, (_SIZE, _SIZE))
    return raster.paint(raster.points.on(-camera.to_camera_space(vertices)[:, 2:]), 1e4)[..., 0]


def _layers(model, vertices, part, around, span, yaw):
    camera = orbit_camera(_SIZE, yaw, span=span, target=model.landmark_points(around).on(vertices)[0])
    return [_depths(vertices, _triangles(model, name, around, span), camera) for name in (part, "skin")]


def showing(model, vertices, part, around, span, yaw=0):
    """The area of a part, in mm², that skin does not hide."""
    inner, skin = _layers(model, vertices, part, around, span, yaw)
    return (inner < skin).sum() * (span / _SIZE) ** 2


def teeth_through_skin(model, vertices, yaw=0):
    """The area of teeth, in mm², that stands in front of the lips or cheeks."""
    teeth, skin = _layers(model, vertices, "teeth", "lip_upper_inner", 90, yaw)
    return ((teeth < skin) & (skin < teeth + 5)).sum() * (90 / _SIZE) ** 2


def eye_through_lids(model, vertices):
    """How far, in mm, an eyeball stands out of lid skin that covers it on the average face."""
    deepest = 0.0
    for side in (1, -1):
        ball, lids = _eye(model, side)
        deepest = max(deepest, -_heights(vertices, ball)[lids].min())
    return deepest


def _heights(vertices, ball):
    points = vertices[ball].astype(float)
    centre = np.linalg.lstsq(np.c_[2 * points, np.ones(len(points))], (points**2).sum(1), rcond=None)[0][:3]
    return np.linalg.norm(vertices - centre, axis=1) - np.linalg.norm(points - centre, axis=1).mean()


@cache
def _eye(model, side):
    ball = model.part_mask("eyes") & (model.mean[:, 0] * side > 0)
    # The rims of the lids dip into the eyeball on purpose, to leave no gap.
    return ball, model.part_mask("skin") & (_heights(model.mean, ball) > 1.0)
