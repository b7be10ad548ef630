"""Measures the mean and covariance of the axis weights that real heads need, on ICT-FaceKit."""

from pathlib import Path

import numpy as np
from scipy.linalg import solve

from ...engine.files.storage import read_archive, write_archive
from ...engine.geometry.mesh import closest_points, vertex_areas, vertex_normals
from ...engine.geometry.transforms import fit_similarity, unit
from ...engine.landmarks.names import BROW, CURVES, IBUG_68, JAW, LANDMARKS, UPPER_LIP, across
from ...engine.models.ict import read_ict
from ...engine.models.morphable import MorphableModel
from .axes import Axes
from .population import draw_population
from .template import Template

STATISTICS = Path(__file__).with_name("statistics.npz")
_FORMAT = "Likeness axis statistics"
_SPREADS = {"macro/": 0.15, "local/": 0.22, "local/asym": 0.1, "bump/45": 3.0, "bump/16": 1.2}
_MATCHED = [name for name in IBUG_68 if name not in (*JAW, *across(BROW))]
_LIP_DROP_MM = 1.6  # the kit marks the upper lip above its coloured edge
_STIFFNESS = 5.0  # against ripples that would bring the average a little closer
_PUPIL_DROP_MM = 0.9  # the kit's eyeballs sit high: photos show no white under the iris


def calibrate(template: Template, axes: Axes, ict_path: Path) -> None:
    ict = read_ict(ict_path, IBUG_68)
    spreads = np.empty(len(axes.names))
    for prefix, spread in _SPREADS.items():
        spreads[axes.starting_with(prefix)] = spread
    start = draw_population(axes).weights.mean(0)
    basis = axes.fields * spreads[:, None, None]
    rest = template.vertices + np.tensordot(start, axes.fields, 1)

    # Register the template to the average head; its variations then carry over by least squares.
    own_marks = template.landmarks[[list(LANDMARKS).index(name) for name in _MATCHED]]
    pose = fit_similarity(ict.mean_landmarks(*_MATCHED), own_marks.on(rest), scaling=False)
    target, modes = pose.apply(ict.mean), ict.identity @ pose.rotation.T
    skin = np.unique(template.skin_triangles)
    skin_triangles = ict.part_triangles("skin")
    target_normals = vertex_normals(target, skin_triangles)
    marks = ict.landmark_points(*_MATCHED)
    mark_targets = marks.on(target) - np.outer(np.isin(_MATCHED, UPPER_LIP[1:-1]), (0, _LIP_DROP_MM, 0))
    mark_weights = _landmark_weights(mark_targets)
    mark_rows = np.einsum("nij,anj->ani", mark_weights, own_marks.on(basis)).reshape(len(basis), -1)
    eye_rows, eye_rest, eye_target, eye_modes = _eye_positions(template, basis, rest, ict, target, modes)

    bends = np.stack([template.skin_laplacian @ field for field in basis]).reshape(len(basis), -1)
    stiffness = np.eye(len(basis)) + _STIFFNESS**2 * bends @ bends.T

    shape = rest
    for reach in (np.inf, 12, 8, 6, 4, 3, 2, 2, 1.5, 1.5, 1.5, 1.5):
        matches = closest_points(target, skin_triangles, shape[skin])
        normals = unit(matches.on(target_normals))
        agree = (normals * vertex_normals(shape, template.skin_triangles)[skin]).sum(1) > 0.6
        distances = np.linalg.norm(matches.on(target) - shape[skin], axis=1)
        areas = np.clip(vertex_areas(shape, template.skin_triangles)[skin], 2, 25)
        trust = (
            np.sqrt(areas)
            * agree
            / (1 + (distances / reach) ** 2)
            * (0.02 if np.isinf(reach) else min(1.5 / reach, 1))
        )
        surface_rows = np.einsum("anj,nj->an", basis[:, skin], normals * trust[:, None])
        rows = np.hstack([surface_rows, mark_rows, eye_rows])
        wanted = np.r_[
            ((matches.on(target) - rest[skin]) * normals).sum(1) * trust,
            np.einsum("nij,nj->ni", mark_weights, mark_targets - own_marks.on(rest)).ravel(),
            eye_target - eye_rest,
        ]
        mean = solve(rows @ rows.T + stiffness, rows @ wanted, assume_a="pos")
        shape = rest + np.tensordot(mean, basis, 1)
    print(f"Average head: median distance {np.median(distances[agree]):.2f} mm")

    # Sliding along the surface counts for less than leaving it.
    metric = (0.3 * np.eye(3) + 0.7 * normals[:, :, None] * normals[:, None]) * trust[:, None, None] * 3
    rows = np.hstack(
        [
            np.einsum("nij,anj->ani", metric, basis[:, skin]).reshape(len(basis), -1),
            mark_rows * 3,
            eye_rows * 3,
        ]
    )
    wanted = np.hstack(
        [
            np.einsum("nij,anj->ani", metric, matches.on(modes)).reshape(len(modes), -1),
            np.einsum("nij,anj->ani", mark_weights, marks.on(modes)).reshape(len(modes), -1) * 3,
            eye_modes * 3,
        ]
    )
    factor = solve(rows @ rows.T + stiffness, rows @ wanted.T, assume_a="pos").T
    print(f"Variance reproduced: {1 - ((factor @ rows - wanted) ** 2).sum() / (wanted**2).sum():.2%}")
    arrays = {
        "mean": (start + mean * spreads).astype(np.float32),
        "covariance_factor": (factor * spreads).astype(np.float16),
        "upright": pose.rotation.T,
    }
    write_archive(STATISTICS, _FORMAT, 1, {"axes": axes.names}, arrays)


def read_statistics(axes: Axes) -> dict[str, np.ndarray]:
    """The weights' `mean`, their `covariance_factor`, and the rotation that holds a head `upright`."""
    header, arrays = read_archive(STATISTICS, _FORMAT, 1)
    if header["axes"] != axes.names:
        raise ValueError("The axes have changed; calibrate again with --ict")
    return {name: array.astype(float) for name, array in arrays.items()}


def _landmark_weights(positions: np.ndarray) -> np.ndarray:
    """(n, 3, 3): landmarks hold firmly across their curve in front view, loosely along it and in depth."""
    weights = np.tile(np.diag([6.0, 6.0, 1.0]), (len(positions), 1, 1))
    for curve in CURVES:
        for before, name, after in zip(curve, curve[1:], curve[2:], strict=False):
            if {before, name, after} <= set(_MATCHED) and LANDMARKS[name].slack:
                along = unit(
                    (positions[_MATCHED.index(after)] - positions[_MATCHED.index(before)]) * (1, 1, 0)
                )
                weights[_MATCHED.index(name)] -= 5.5 * np.outer(along, along)
    return weights


def _eye_positions(
    template: Template,
    basis: np.ndarray,
    rest: np.ndarray,
    ict: MorphableModel,
    target: np.ndarray,
    modes: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """The weighted x and y of both pupils in the axes, the rest shape, the kit's average and its modes."""
    pupils = template.landmarks[[list(LANDMARKS).index(name) for name in ("pupil_right", "pupil_left")]]
    eyeballs = [ict.part_mask("eyes") & (ict.mean[:, 0] * side > 0) for side in (-1, 1)]
    centres = [
        np.stack([values[..., eyeball, :].mean(-2) for eyeball in eyeballs], -2)
        for values in (target - (0, _PUPIL_DROP_MM, 0), modes)
    ]
    return tuple(
        6 * points[..., :2].reshape(*points.shape[:-2], 4)
        for points in (pupils.on(basis), pupils.on(rest), *centres)
    )
