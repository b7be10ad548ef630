"""Forms that built-in-1 lacks: the ear's ridges, nostril wings, the cheek's fold, lip border and philtrum.

They are sculpted on the left half and mirrored. Only the mean changes, so sliders move the skin as before.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...engine.geometry.fades import smoothstep
from ...engine.geometry.laplacians import neighbours
from ...engine.geometry.mesh import SurfacePoints, vertex_normals
from ...engine.models.morphable import MorphableModel
from .assembly import mirrored_left
from .template import edge_loop

SIDE, FRONT = 0, 2  # the axis along which a stroke is drawn onto the head


class Stroke(NamedTuple):
    """A ridge or a groove with a Gaussian section, which fades toward its ends."""

    axis: int
    path: tuple[tuple[float, float], ...]  # (z, y) from the side, or (x, y) from the front, in mm
    height_mm: float
    width_mm: float


_STROKES = {
    "antihelix": Stroke(
        SIDE, ((-6, -5), (-14, -1.5), (-18.5, 5), (-18.5, 13), (-17, 20), (-13, 26)), 1.5, 2.6
    ),
    "lower crus": Stroke(SIDE, ((-17, 13), (-12, 16.5), (-6, 16.5), (-2, 14)), 1.3, 2.0),
    "triangular fossa": Stroke(SIDE, ((-5, 20), (-8, 21.5), (-12, 21)), -2.4, 3.0),
    "scapha": Stroke(SIDE, ((-15, 27), (-21, 21), (-22.5, 12), (-22, 3), (-17, -4), (-10, -9)), -1.0, 1.8),
    "crus of the helix": Stroke(SIDE, ((0, 15), (-2, 9.5), (-7, 6.5), (-14, 5.5)), 2.4, 2.2),
    "cymba": Stroke(SIDE, ((-5, 11.5), (-10, 11), (-14, 9.5)), -1.2, 2.5),
    "canal": Stroke(SIDE, ((-3, 1), (-5, 0), (-9, 0)), -3.0, 3.5),
    "tragus": Stroke(SIDE, ((-0.5, 7), (-0.5, 3), (1.5, -2)), 1.8, 2.8),
    "antitragus": Stroke(SIDE, ((-1.5, -6.5), (-5, -5.5), (-9, -4.5)), 1.3, 2.6),
    "groove of the wing": Stroke(SIDE, ((92, -8), (92.5, -1), (97, 3.5), (103, 3.8), (109, 0)), -0.8, 2.2),
    "wing": Stroke(SIDE, ((95, -10), (97, -4), (101, -2), (107, -3)), 0.45, 3.0),
    "nostril": Stroke(FRONT, ((7, -7), (9.5, -8), (12, -9)), -1.8, 2.2),
    "nasolabial fold": Stroke(
        FRONT, ((17.5, 3), (20.5, -4), (26.5, -12), (33.5, -26), (35.5, -37)), -0.6, 3.0
    ),
    "cheek beside it": Stroke(FRONT, ((23, 6), (32, -8), (39.5, -23), (42, -34)), 0.35, 4.5),
    "philtrum": Stroke(FRONT, ((0, -16), (0, -23), (0, -28)), -0.25, 2.2),
    "its ridge": Stroke(FRONT, ((3.5, -14), (4.5, -22), (5.5, -29)), 0.3, 2.4),
}
_EAR_CENTRE, _EAR_REACH_MM = np.array([80, 6, -10]), (34, 42)
_LOBE_ROOT = np.array([67, -19, 6])
_FEATURES, _FEATURE_REACH_MM = ("eye", "lid", "nos", "lip", "mouth"), (6, 11)  # left as they are
_FAIRING_ROUNDS = 4
_BORDER_MM = {"lip_upper": 0.35, "lip_lower": 0.25}  # how far each lip's border stands out
_BORDER_PINCH = 0.14  # of the way, the loops beside it move toward it


def with_forms(model: MorphableModel) -> MorphableModel:
    mean = _faired(model)
    skin, triangles = model.part_mask("skin"), model.part_triangles("skin")
    normals, offsets = vertex_normals(mean, triangles), _lip_borders(model)
    for stroke in _STROKES.values():
        path = np.linspace(stroke.path[:-1], stroke.path[1:], 12, axis=1).reshape(-1, 2)
        distances, nearest = cKDTree(_drawn(path, stroke.axis, mean[triangles])).query(mean)
        from_end = np.minimum(nearest, len(path) - 1 - nearest) / len(path)
        strength = (
            skin * np.exp(-((distances / stroke.width_mm) ** 2)) * (0.3 + 0.7 * smoothstep(4 * from_end))
        )
        # An ear is thin, so its back must move with its front.
        direction = np.eye(3)[SIDE] if mean[strength.argmax(), 0] > 60 else normals
        offsets += stroke.height_mm * strength[:, None] * direction
    return replace(model, mean=mirrored_left(model, mean + offsets))


def with_ear_tops(model: MorphableModel) -> MorphableModel:
    """Put `ear_top` on the highest point of the rim, where people click. built-in-1 has it 6 mm lower."""
    corners, weights = model.landmarks.corners.copy(), model.landmarks.weights.copy()
    old = model.mean_landmarks("ear_top_left")[0]
    rim = np.flatnonzero((np.linalg.norm(model.mean - old, axis=1) < 10) & (model.mean[:, 0] > old[0] - 2))
    top = rim[model.mean[rim, 1].argmax()]
    for side, vertex in (("left", top), ("right", model.twins[top])):
        row = model.landmark_names.index(f"ear_top_{side}")
        corners[row], weights[row] = vertex, (1, 0, 0)
    return replace(model, landmarks=SurfacePoints(corners, weights))


def _faired(model: MorphableModel) -> np.ndarray:
    """The mean without the facets of its ears and the dents of its cheeks, at the same size (Taubin 1995)."""
    links, mean = neighbours(model.corners.reshape(-1, 4), len(model.mean)), model.mean.copy()
    ear = np.interp(np.linalg.norm(mean - _EAR_CENTRE, axis=1), _EAR_REACH_MM, (1, 0))[:, None]
    ear *= smoothstep(np.linalg.norm(mean - _LOBE_ROOT, axis=1, keepdims=True) / 6 - 1)  # or it would fold
    features = model.mean_landmarks(*(name for name in model.landmark_names if name.startswith(_FEATURES)))
    cheek = np.interp(cKDTree(features).query(mean)[0], _FEATURE_REACH_MM, (0, 1)) * model.part_mask("skin")
    cheek *= smoothstep((mean[:, 2] - 30) / 20) * smoothstep((mean[:, 1] + 85) / 10)
    normals = vertex_normals(mean, model.triangles)
    for step in (0.5, -0.53) * _FAIRING_ROUNDS:
        pull = links @ mean / links.sum(1)[:, None] - mean
        mean += step * (ear * pull + (cheek * (pull * normals).sum(1))[:, None] * normals)
    return mean


def _lip_borders(model: MorphableModel) -> np.ndarray:
    """(vertices, 3) mm that sharpen the edge loop round each lip into a ridge."""
    quads, mean = model.corners.reshape(-1, 4), model.mean
    links, normals = neighbours(quads, len(mean)), vertex_normals(mean, model.triangles)
    corner, offsets = model.mean_landmarks("mouth_corner_left")[0], np.zeros_like(mean)
    for name, height in _BORDER_MM.items():
        mark = model.mean_landmarks(name)[0]
        loop = np.unique(edge_loop(quads, mean, int(np.linalg.norm(mean - mark, axis=1).argmin())))
        loop = loop[(mean[loop, 1] > corner[1]) == (mark[1] > corner[1])]
        strength = smoothstep((corner[0] - np.abs(mean[loop, 0])) / 9)[:, None]
        offsets[loop] += height * strength * normals[loop]
        row, beside = links[loop].nonzero()
        pinch = _BORDER_PINCH * strength[row] * (mean[loop[row]] - mean[beside])
        offsets[beside] += pinch * ~np.isin(beside, loop)[:, None]
    return offsets


def _drawn(path: np.ndarray, axis: int, corners: np.ndarray) -> np.ndarray:
    """(n, 3): where rays along `axis` through the points `path` (n, 2) first meet triangles (m, 3, 3)."""
    flat = corners[..., [2 - axis, 1]] - path[:, None, None]
    after, before = np.roll(flat, -1, 2), np.roll(flat, 1, 2)
    areas = after[..., 0] * before[..., 1] - after[..., 1] * before[..., 0]
    total = areas.sum(2, keepdims=True)
    weights = areas / np.where(total == 0, np.inf, total)
    hits = np.einsum("nmc,mcd->nmd", weights, corners)
    inside = (weights > -1e-6).all(2) & (total[..., 0] != 0)
    return hits[np.arange(len(path)), np.where(inside, hits[..., axis], -np.inf).argmax(1)]
