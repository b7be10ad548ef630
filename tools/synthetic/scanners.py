"""Scans of known faces: posed, noised, holed and covered."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ...engine.geometry.mesh import closest_points, triangle_normals
from ...engine.geometry.transforms import Similarity, unit
from ...engine.models.morphable import Face, MorphableModel
from ...engine.scans.scan import Scan
from ...engine.scans.scan_fit import ScanFit
from ...engine.scans.template import template_of
from ...engine.srgb import to_srgb

COVER_RADIUS_MM = 20.0


class KnownScan(NamedTuple):
    scan: Scan
    placement: Similarity  # head space to the scan's
    vertices: np.ndarray  # the true head, in head space
    hole: np.ndarray  # the middle of the right cheek
    cover: np.ndarray  # and of the left


def random_placement(seed: int, scale: float = 0.001) -> Similarity:
    random = np.random.default_rng(seed)
    return Similarity(scale, Rotation.random(None, random).as_matrix(), random.normal(0, 300, 3) * scale)


def outer_triangles(model: MorphableModel) -> np.ndarray:
    """What a scanner sees: no inner lips, and only the fronts of the eyes."""
    template, eyes = template_of(model), model.part_triangles("eyes")
    outside = (template.exposure > 0) | (template.faceness[template.triangles[:, 0]] == 0)
    front = unit(triangle_normals(model.mean, eyes))[:, 2] > 0.6
    return np.vstack([template.triangles[outside], eyes[front]])


def known_scan(
    model: MorphableModel,
    face: Face,
    seed: int = 0,
    count: int = 40_000,
    noise: float = 0.0,
    hole: float = 0.0,
    cover: float = 0.0,
    whole: bool = False,
    placement: Similarity | None = None,
    colours: np.ndarray | None = None,
) -> KnownScan:
    """A cloud, of the front unless `whole`. `hole` is a radius and `cover` a height, in mm."""
    random = np.random.default_rng(seed)
    vertices, triangles = model.vertices(face), outer_triangles(model)
    if not whole:
        triangles = triangles[model.mean[triangles[:, 0], 2] > model.mean[:, 2].max() - 115]
    areas = np.linalg.norm(triangle_normals(vertices, triangles), axis=1).astype(float)
    corners = triangles[random.choice(len(triangles), count, p=areas / areas.sum())]
    weights = random.dirichlet(np.ones(3), count)[:, :, None]
    points = (vertices[corners] * weights).sum(1)
    right, left = _cheeks(model, vertices)
    kept = np.linalg.norm(points - right, axis=1) > hole
    points[np.linalg.norm(points - left, axis=1) < COVER_RADIUS_MM] += cover * unit(np.array([0.5, 0, 1]))
    points += random.normal(0, noise, points.shape)
    placement = placement or random_placement(seed)
    paint = None if colours is None else (colours[corners] * weights).sum(1)[kept]
    scan = Scan("known", placement.apply(points[kept]), colours=paint)
    return KnownScan(scan, placement, vertices, right, left)


def true_errors(
    truth: MorphableModel, known: KnownScan, model: MorphableModel, fit: ScanFit
) -> tuple[np.ndarray, np.ndarray]:
    """Points of the true face, which `truth` made, and their distances in mm to the fitted head."""
    template = template_of(truth)
    points = template.samples[template.faceness_at(template.samples) > 0.99].on(known.vertices)
    fitted = fit.placement.then(known.placement.inverse()).apply(model.vertices(fit.face))
    nearest = closest_points(fitted, template_of(model).triangles, points, 8).on(fitted)
    return points, np.linalg.norm(nearest - points, axis=1)


def write_ply(path: Path, scan: Scan) -> Path:
    """Binary, with the scan's colours and triangles."""
    fields = [(axis, "<f4") for axis in "xyz"]
    columns = list(scan.points.T)
    if scan.colours is not None:
        fields += [(name, "u1") for name in ("red", "green", "blue")]
        columns += list(to_srgb(scan.colours).T)
    faces = np.zeros(len(scan.triangles), [("count", "u1"), ("corners", "<i4", 3)])
    faces["count"], faces["corners"] = 3, scan.triangles
    header = [
        "ply\nformat binary_little_endian 1.0",
        f"element vertex {len(scan.points)}",
        *(f"property {'uchar' if kind == 'u1' else 'float'} {name}" for name, kind in fields),
        f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n",
    ]
    path.write_bytes(
        "\n".join(header).encode() + np.rec.fromarrays(columns, fields).tobytes() + faces.tobytes()
    )
    return path


def _cheeks(model: MorphableModel, vertices: np.ndarray) -> list[np.ndarray]:
    eyes = model.landmark_points("eye_outer_right", "eye_outer_left").on(vertices)
    corners = model.landmark_points("mouth_corner_right", "mouth_corner_left").on(vertices)
    skin = vertices[model.part_mask("skin")]
    wanted = (eyes + corners) / 2 + np.array([(-6, 0, 0), (6, 0, 0)])
    return [skin[np.linalg.norm(skin - place, axis=1).argmin()] for place in wanted]
