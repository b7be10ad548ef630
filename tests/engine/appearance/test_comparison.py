from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from support.known_looks import SIZE, edited, known_shot

from likeness.engine.appearance.light import Light
from likeness.engine.appearance.matching.comparison import Comparison, normal_jacobian
from likeness.engine.appearance.matching.samples import face_samples
from likeness.engine.fitting.solver import ViewState
from likeness.engine.geometry.mesh import vertex_normals
from likeness.engine.srgb import to_srgb


def relative_error(numeric, exact):
    return np.linalg.norm(numeric - exact) / np.linalg.norm(exact)


def test_normal_jacobian_matches_finite_differences(model):
    vertices, move = model.mean.astype(float), model.identity[3].astype(float)
    plus, minus = (vertex_normals(vertices + step * move, model.triangles) for step in (1e-5, -1e-5))
    exact = normal_jacobian(vertices, model.triangles) @ move.ravel()
    assert relative_error((plus - minus).ravel() / 2e-5, exact) < 1e-4


@pytest.fixture(scope="module")
def linearised(model):
    """On a smooth picture, whose slope between pixels is well defined."""
    rows, columns = np.indices((SIZE, SIZE))[..., None]
    waves = 0.3 * np.exp(0.8 * np.sin(rows / 17 + np.arange(3)) * np.cos(columns / 21))
    shot = edited(known_shot(model, yaw=20), lambda _: Image.fromarray(to_srgb(waves)))
    shot = replace(shot, vertices=shot.vertices.astype(float))
    comparison = Comparison(model, shot)
    comparison.sample(face_samples(model, 400), shot.vertices, shot.camera, 3.0)
    log_albedo = np.full((len(comparison.seen), 3), -1.2)
    state = ViewState([], shot.camera, np.zeros(0), np.array([0.0, 0, 80]), False)
    moves = np.concatenate([model.identity[[0, 7, 40]], model.expressions[[20]]])
    difference = comparison.difference(log_albedo, Light())
    rows = comparison.geometry_rows(difference, state, (moves,))

    def residual(vertices=shot.vertices, camera_step=None):
        moved = replace(state)
        moved.move_camera(np.zeros(7) if camera_step is None else camera_step)
        comparison.pose(vertices, moved.camera)
        return comparison.difference(log_albedo, Light()).residual

    return shot, moves, rows, residual


def test_shape_rows_match_finite_differences(linearised):
    shot, moves, (shape, _), residual = linearised
    for number, move in enumerate(moves):
        numeric = (residual(shot.vertices - 0.02 * move) - residual(shot.vertices + 0.02 * move)) / 0.04
        assert relative_error(numeric, shape[:, :, number]) < 0.04


def test_camera_rows_match_finite_differences(linearised):
    _, _, (_, camera), residual = linearised
    for number, step in enumerate(np.diag([0.002, 0.002, 0.002, 0.2, 0.2, 0.002, 0.02])):
        numeric = (residual(camera_step=-step) - residual(camera_step=step)) / (2 * step[number])
        assert relative_error(numeric, camera[:, :, number]) < 0.04
