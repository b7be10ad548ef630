"""Checks of a posed head that do not depend on how it was made: flipped triangles, and what shows through."""

from functools import cache

import numpy as np

from likeness.engine.geometry.camera import orbit_camera
from likeness.engine.geometry.mesh import triangle_normals
from likeness.engine.geometry.raster import rasterise
from likeness.engine.models.eyes import posed_globe

_SIDES = ("left", "right")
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
    heights = (posed_globe(model, side, vertices).heights(vertices[_lids(model, side)]) for side in _SIDES)
    return max(0.0, -min(one.min() for one in heights))


@cache
def _lids(model, side):
    # The rims of the lids dip into the eyeball on purpose, to leave no gap.
    return model.part_mask("skin") & (posed_globe(model, side, model.mean).heights(model.mean) > 1.0)
