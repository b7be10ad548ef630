"""How far a head is from a real scan, and from a traced profile, once pose and size are taken out."""

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from ...engine.geometry.camera import orbit_camera
from ...engine.geometry.depth import visible_points
from ...engine.geometry.mesh import closest_points, triangle_normals
from ...engine.geometry.transforms import Similarity, unit
from ...engine.models.morphable import Face, MorphableModel

_CROWN_TO_CHIN_MM = 220.0  # lower down, a chest may reach further forward than the nose
_LOOKS = [(yaw, pitch) for yaw in (-80, -45, 0, 45, 80) for pitch in (-45, 0, 45)]  # degrees
_LOOK_PIXELS = 800
_RIGID_STEPS, _STEPS, _ROBUST_MM = 3, 25, 2.0
_PROFILE_HEIGHTS_MM, _PROFILE_DEPTH_MM = np.linspace(-110, 75, 926), 70.0  # from the nose tip
_PROFILE_STARTS = np.outer((0.88, 1, 1.12), np.exp([-0.2j, 0, 0.2j])).ravel()  # size and turn
_PROFILE_STEPS = 80


def face_error(model: MorphableModel, face: Face, face_points: np.ndarray) -> float:
    """Return the mean of `mesh_distances` for the whole head, as it is exported."""
    return float(mesh_distances(model.vertices(face), model.triangles, face_points).mean())


def mesh_distances(vertices: np.ndarray, triangles: np.ndarray, face_points: np.ndarray) -> np.ndarray:
    """Return the scan's mm from each of its face points (n, 3) to the outside of an upright mesh.

    The points are aligned by robust point-to-plane ICP with scale, starting nose on nose.
    """
    vertices = vertices.astype(float) - _nose_tip(vertices)
    outside = triangles[_seen_from_the_front(vertices, triangles)[triangles].any(1)]
    points, size = face_points - _nose_tip(face_points), 1.0
    for step in range(_STEPS):
        feet = closest_points(vertices, outside, points)
        normals, middle = unit(triangle_normals(vertices, feet.corners)), points.mean(0)
        gaps = np.einsum("ij,ij->i", feet.on(vertices) - points, normals)
        growth = np.einsum("ij,ij->i", points - middle, normals)
        slopes = np.column_stack([normals, np.cross(points - middle, normals), growth])
        slopes = slopes[:, : 6 if step < _RIGID_STEPS else 7]
        weighted = slopes.T / (1 + (gaps / _ROBUST_MM) ** 2)
        shift, turn, grown = np.split(np.linalg.solve(weighted @ slopes, weighted @ gaps), [3, 6])
        move = Similarity(1 + grown.sum(), Rotation.from_rotvec(turn).as_matrix(), middle + shift)
        points, size = move.apply(points - middle), size * move.scale
        if step >= _RIGID_STEPS and np.abs(np.r_[shift, 100 * turn, 100 * grown]).max() < 1e-3:
            break
    return np.linalg.norm(closest_points(vertices, outside, points).on(vertices) - points, axis=1) / size


def profile_error(model: MorphableModel, face: Face, traced: np.ndarray) -> float:
    """Return the mean mm from a traced profile (n, 2), as forward and up, to the skin's outline."""
    outline = _side_outline(model.vertices(face).astype(float), model.part_triangles("skin"))
    tree, trace = cKDTree(outline), traced @ (1, 1j)
    placed, arms = _PROFILE_STARTS[:, None] * trace, trace - trace.mean()
    for _ in range(_PROFILE_STEPS):
        partners = outline[tree.query(np.dstack([placed.real, placed.imag]))[1]] @ (1, 1j)
        middles = partners.mean(1, keepdims=True)
        # The outline is fitted to the trace and not the reverse, which would gain by shrinking the trace.
        spokes = partners - middles
        to_trace = (spokes.conj() @ arms / (np.abs(spokes) ** 2).sum(1))[:, None]
        placed = middles + arms / to_trace
    return float((tree.query(np.dstack([placed.real, placed.imag]))[0] * np.abs(to_trace)).mean(1).min())


def _nose_tip(points: np.ndarray) -> np.ndarray:
    head = points[points[:, 1] > points[:, 1].max() - _CROWN_TO_CHIN_MM]
    return head[head[:, 2] > head[:, 2].max() - 1.5].mean(0)


def _seen_from_the_front(vertices: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Return (vertices,) bool: false for the linings of mouth and eyes, which no scanner sees."""
    cameras = (orbit_camera(_LOOK_PIXELS, *look, distance=5000, target=(0, 0, -50)) for look in _LOOKS)
    size = (_LOOK_PIXELS, _LOOK_PIXELS)
    return np.any([visible_points(vertices, triangles, camera, size, vertices, 0.2) for camera in cameras], 0)


def _side_outline(vertices: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Return the face's silhouette from the side as evenly spaced points (n, 2), the nose tip at zero."""
    edges = (vertices - _nose_tip(vertices))[
        np.stack([triangles, np.roll(triangles, 1, 1)], 2).reshape(-1, 2)
    ]
    (low, high), (start, end) = edges[(edges[:, :, 2] > -_PROFILE_DEPTH_MM).all(1)].transpose(2, 1, 0)[1:]
    row, edge = np.nonzero((low < _PROFILE_HEIGHTS_MM[:, None]) & (_PROFILE_HEIGHTS_MM[:, None] < high))
    forward = np.full(len(_PROFILE_HEIGHTS_MM), -np.inf)
    shares = (_PROFILE_HEIGHTS_MM[row] - low[edge]) / (high - low)[edge]
    np.maximum.at(forward, row, start[edge] + shares * (end - start)[edge])
    curve = (forward + 1j * _PROFILE_HEIGHTS_MM)[np.isfinite(forward)]
    lengths = np.r_[0, np.abs(np.diff(curve)).cumsum()]
    even = np.interp(np.arange(0, lengths[-1], 0.2), lengths, curve)
    return np.column_stack([even.real, even.imag])
