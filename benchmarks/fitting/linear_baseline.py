"""Blanz and Vetter 2002 as printed, against the photo fit that grew from it, on the same noisy landmarks.

The paper's measurements are linear in the vertices, so it takes a photo for a parallel view from the front.
"""

from typing import Any

import numpy as np
from scipy import sparse

from ...engine.fitting.photo_fit import fit_photos
from ...engine.fitting.srsd import cross_validate_eta, project_out, solve_srsd
from ...engine.fitting.views import View
from ...engine.geometry.camera import orbit_camera
from ...engine.landmarks.names import IBUG_68, JAW
from ...engine.models.files import built_in_model
from ...engine.models.morphable import Face, MorphableModel
from .london import aligned_skin

_PIXELS, _SPAN_MM, _FACES = 680, 340.0, 20


def reconstruct_linear(
    model: MorphableModel,
    mapping: Any,
    measured: np.ndarray,
    eta: float | None = None,
    free_placement: bool = False,
) -> np.ndarray:
    """The most probable identity given any linear measurement of the flattened vertices.

    `mapping` is L, dense or sparse (measurements, 3 · vertices). `free_placement` also adapts to an
    unknown translation and scale (equations 49 and 50), which cost nothing under the prior.
    """
    basis = np.asarray(mapping @ model.identity.reshape(len(model.identity), -1).T.astype(float))
    mean = mapping @ model.mean.ravel().astype(float)
    offsets, spent = measured - mean, 0
    if free_placement:
        shifts = np.asarray(mapping @ np.tile(np.eye(3), (len(model.mean), 1)))
        basis, offsets, spent = project_out(np.column_stack([shifts, mean]), basis, offsets)
    return solve_srsd(basis, offsets, cross_validate_eta(basis, offsets, spent=spent) if eta is None else eta)


def main() -> None:
    model, random = built_in_model("built-in-1"), np.random.default_rng(0)
    names = [name for name in IBUG_68 if name not in JAW]  # the jaw line slides, which is not linear
    points = model.landmark_points(*names)
    weights = (points.weights.ravel(), (np.repeat(np.arange(len(names)), 3), points.corners.ravel()))
    mapping = sparse.kron(sparse.coo_array(weights, (len(names), len(model.mean))), np.eye(3)[:2]).tocsr()
    print("| Camera | Average face | As printed | Photo fit |\n|---|---|---|---|")
    for yaw, distance in ((0, 10000), (0, 400), (15, 1100)):
        camera, errors = orbit_camera(_PIXELS, yaw, 0, 0, distance, _SPAN_MM, (0, 0, 70)), []
        for truth in map(model.random_face, range(_FACES)):
            pixels = camera.project(points.on(model.vertices(truth))) + random.normal(0, 1, (len(names), 2))
            measured = (pixels * (1, -1) * _SPAN_MM / _PIXELS).ravel()
            printed = Face(
                reconstruct_linear(model, mapping, measured, free_placement=True), truth.expression
            )
            view = View("marks", (_PIXELS, _PIXELS), None, dict(zip(names, map(tuple, pixels), strict=True)))
            faces = (model.average_face(), printed, fit_photos(model, [view]).face)
            errors.append(
                [
                    np.linalg.norm(aligned_skin(model, f) - aligned_skin(model, truth), axis=1).mean()
                    for f in faces
                ]
            )
        print(f"| {yaw}°, {distance / 1000:g} m |", *(f"{error:.2f} |" for error in np.mean(errors, 0)))
