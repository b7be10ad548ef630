"""How deep teeth stand in lips and cheeks, for many poses at once."""

from functools import cache

import numpy as np
from scipy.ndimage import minimum_filter

_CELL_MM = 0.4
_THROUGH_MM = 12.0  # flesh further in than this is the roof or the floor of the mouth
_AXIS_MM = 34.0  # behind the front teeth


def arches(model):
    """Masks of the upper and the lower teeth."""
    on_jaw = np.linalg.norm(model.expressions[model.expression_names.index("jawOpen")], axis=1) > 1
    return model.part_mask("teeth") & ~on_jaw, model.part_mask("teeth") & on_jaw


def _cylindrical(model, points):
    """The cell (row, column) of each point on a cylinder round the arches, and its radius."""
    front = model.mean[model.part_mask("teeth")]
    x, y, z = np.moveaxis(
        points - np.float32([0, front[:, 1].min() - 2, front[:, 2].max() - _AXIS_MM]), -1, 0
    )
    cells = np.stack([y, (np.arctan2(x, z) + 1.8) * _AXIS_MM]) / _CELL_MM
    return tuple(np.clip(cells.astype(int).T, 0, (99, 319)).T), np.hypot(x, z)


@cache
def _outer_radii(model, jaw):
    """For each cell, the radius of the crowns' outer faces; zero beside them and at their very edges."""
    triangles = model.part_triangles("teeth")
    shares = np.random.default_rng(0).dirichlet((0.7, 0.7, 0.7), 300)
    cells, radii = _cylindrical(model, shares @ model.mean[triangles[arches(model)[jaw][triangles[:, 0]]]])
    outer = np.zeros((100, 320), np.float32)
    np.maximum.at(outer, cells, radii)
    return minimum_filter(outer, 3)


@cache
def watched(model):
    """The vertices that `teeth_depth` needs: the flesh round the mouth, then some of each arch."""
    near = np.linalg.norm(model.mean - model.mean_landmarks("lip_upper_inner") + (0, 0, 12), axis=1) < 38
    flesh = np.flatnonzero(near & model.part_mask("skin", "mouth"))
    return np.concatenate([flesh, *(np.flatnonzero(arch)[::50][:12] for arch in arches(model))])


def teeth_depth(model, poses, part="skin"):
    """(poses,): the most mm by which a crown stands outside a vertex of `part`.

    `poses` is (poses, `watched(model)`, 3). Each is carried back to where its jaw is on the average face.
    """
    own = watched(model)
    points = np.concatenate([poses, np.ones_like(poses[..., :1])], -1)
    flesh = points[:, model.part_mask(part)[own]]
    deepest = np.zeros(len(poses))
    for jaw, arch in enumerate(arches(model)):
        back = np.linalg.pinv(points[:, arch[own]].astype(float)) @ model.mean[own[arch[own]]]
        cells, radii = _cylindrical(model, flesh @ back.astype(np.float32))
        depths = _outer_radii(model, jaw)[cells] - radii
        deepest = np.maximum(deepest, (depths * (depths < _THROUGH_MM)).max(1))
    return deepest
