"""A mesh at another resolution, as matrices that carry its keys, weights, UVs and colours over."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..geometry.mesh import fan_corners
from ..geometry.subdivision import Cage, limit_mask, next_corners
from .decimation import decimate

# How much an error counts at the front of a part that lies inside the head. Further back it counts less.
_INSIDE = {"eyes": 1, "tears": 1, "sockets": 0.2, "mouth": 0.1, "teeth": 3, "gums": 0.4, "tongue": 0.1}
_HIDING_MM, _HIDDEN = 6.0, 0.005  # the depth over which that falls by the factor e, and its floor
_COLOUR_MM = 20.0  # what an error from black to white counts as
# Keys that are tried together, by the start of their names.
_POSES = (("eyeBlink", "jawOpen"), ("mouthSmile", "browInnerUp", "eyeWide"), ("mouthPucker", "browDown"))


class Polygons(NamedTuple):
    corners: np.ndarray  # the vertex of each polygon corner
    sizes: np.ndarray  # the corner count of each polygon


class Resampling(NamedTuple):
    polygons: Polygons
    origins: np.ndarray  # the old polygon of each new one
    vertices: sparse.csr_array  # (new vertices, old): for weights and colours
    corners: sparse.csr_array  # (new corners, old): for UVs
    place: Callable[[np.ndarray], np.ndarray]  # takes (old vertices, 3) points or offsets to the new ones


def decimated(
    points: np.ndarray,
    keys: Mapping[str, np.ndarray],
    polygons: Polygons,
    uvs: np.ndarray,
    parts: np.ndarray,
    most: int,
    brightness: np.ndarray | None = None,
) -> Resampling:
    """At most `most` triangles, on some of the mesh's own vertices.

    `points` and the offsets in `keys` are (vertices, 3) mm. `uvs` is (corners, 2 or more), with the map that
    matters most first. `parts` has a name for each polygon, such as `teeth`; borders between names stay.
    `brightness` (vertices,) is that of vertex colours, whose edges are kept as if they were folds.
    """
    names, numbers = np.unique(parts, return_inverse=True)
    facts = np.column_stack([polygons.corners, np.repeat(numbers, polygons.sizes), np.round(uvs, 5)])
    _, first, wedge = np.unique(facts, axis=0, return_index=True, return_inverse=True)
    owners, polygon = (
        polygons.corners[first].astype(np.int64),
        np.repeat(np.arange(len(parts)), polygons.sizes - 2),
    )
    poses = [sum((keys[key] for key in keys if key.startswith(pose)), points) for pose in ((), *_POSES)]
    if brightness is not None:
        poses.append(points + np.outer(brightness, (0, 0, _COLOUR_MM)))
    triangles, weights = wedge.ravel()[fan_corners(polygons.sizes)], np.ones(len(polygon))
    for name in _INSIDE.keys() & set(names):
        own = parts[polygon] == name
        forward = points[owners[triangles[own]], 2].mean(1)
        weights[own] = _INSIDE[name] * np.exp((forward - forward.max()) / _HIDING_MM) + _HIDDEN
    triangles, origins = decimate(np.array(poses), owners, uvs[first, :2], triangles, weights, most)
    kept, corners = np.unique(owners[triangles].ravel(), return_inverse=True)
    return Resampling(
        Polygons(corners, np.full(len(triangles), 3)),
        polygon[origins],
        _picking(kept, len(points)),
        _picking(first[triangles].ravel(), len(uvs)),
        lambda values: values[kept],
    )


def subdivided(count: int, polygons: Polygons, flat: np.ndarray) -> Resampling:
    """A quad for each corner, on the Catmull–Clark surface that passes through the `count` vertices.

    `flat` says which polygons have all their edges creased. The old vertices come first, then one for each
    edge, then one for each polygon.
    """
    corners, sizes = polygons.corners.astype(np.int64), polygons.sizes
    after, polygon = next_corners(sizes), np.repeat(np.arange(len(sizes)), sizes)
    before = np.argsort(after)
    pairs = np.sort([corners, corners[after]], axis=0)
    keys, edge = np.unique(pairs[0] * count + pairs[1], return_inverse=True)
    ends = _picking(keys // count, count) + _picking(keys % count, count)  # (edges, vertices)
    at_vertex, of_polygon = _picking(corners, count), _picking(polygon, len(sizes))
    centre_corners = sparse.diags_array(1 / sizes) @ of_polygon.T
    centres = centre_corners @ at_vertex

    sharp = np.bincount(edge, np.where(flat[polygon], 3, 1)) != 2
    beside = _picking(edge, len(keys)).T @ of_polygon @ centres
    on_edges = _scaled(np.where(sharp, 0.5, 0.25), ends) + _scaled(~sharp / 4, beside)
    valence, creases = ends.sum(0), ends.T @ sharp.astype(float)
    smooth, on_crease = (creases < 2) & (valence > 0), (creases == 2) & (valence > 2)
    share = smooth / np.maximum(valence, 1) ** 2
    # An edge's two ends include the vertex itself, hence n − 3 and 4/8 for the usual n − 2 and 6/8.
    on_vertices = (
        sparse.diags_array(np.select([smooth, on_crease], [share * valence * (valence - 3), 0.5], 1.0))
        + _scaled(share, ends.T @ ends + at_vertex.T @ of_polygon @ centres)
        + _scaled(on_crease / 8, ends.T @ _scaled(sharp, ends))
    )
    refine = sparse.csr_array(sparse.vstack([on_vertices, on_edges, centres]))

    quads = np.column_stack([corners, count + edge, count + len(keys) + polygon, count + edge[before]])
    fine = Polygons(quads.ravel(), np.full(len(quads), 4))
    # Inside a flat polygon Blender creases no edge, but its quads would bulge only if they were not flat.
    limit = limit_mask(refine.shape[0], *fine, flat[polygon])
    cage, own = Cage(limit_mask(count, corners, sizes, flat)), sparse.eye_array(len(corners), format="csr")
    at_corners = [own, (own + own[after]) / 2, of_polygon @ centre_corners, (own + own[before]) / 2]
    return Resampling(
        fine,
        polygon,
        sparse.csr_array(sparse.vstack([sparse.eye_array(count), ends / 2, centres])),
        sparse.csr_array(sparse.vstack(at_corners))[np.arange(quads.size).reshape(4, -1).T.ravel()],
        lambda values: (limit @ (refine @ cage.to_cage(values))).astype(values.dtype),
    )


def _picking(rows: np.ndarray, count: int) -> sparse.csr_array:
    """(len(rows), count): takes these rows of whatever it multiplies."""
    return sparse.csr_array((np.ones(len(rows)), (np.arange(len(rows)), rows)), (len(rows), count))


def _scaled(factors: np.ndarray, matrix: sparse.sparray) -> sparse.sparray:
    return sparse.diags_array(factors.astype(float)) @ matrix
