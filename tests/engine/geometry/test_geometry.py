import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from likeness.engine.geometry.camera import orbit_camera
from likeness.engine.geometry.depth import visible_points
from likeness.engine.geometry.mesh import closest_points, fan_corners, vertex_areas, vertex_normals
from likeness.engine.geometry.raster import rasterise
from likeness.engine.geometry.rbf import interpolate_rbf
from likeness.engine.geometry.transforms import (
    Similarity,
    angles_from_rotation,
    fit_similarity,
    rotation_from_angles,
)

SQUARE = np.array([[-1.0, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]) * 50
HALVES = fan_corners(np.array([4]))
POINTS = np.random.default_rng(0).normal(0, 40, (30, 3))
angles = st.tuples(st.floats(-170, 170), st.floats(-80, 80), st.floats(-170, 170))


@given(angles, st.floats(0.01, 100))
def test_a_known_similarity_is_recovered(turn, scale):
    truth = Similarity(scale, rotation_from_angles(*turn), np.array([5.0, -3, 8]))
    found = fit_similarity(POINTS, truth.apply(POINTS))
    assert found.scale == pytest.approx(scale)
    assert angles_from_rotation(found.rotation) == pytest.approx(turn, abs=1e-6)
    assert found.then(truth.inverse()).apply(POINTS) == pytest.approx(POINTS)


def test_a_similarity_never_mirrors():
    assert np.linalg.det(fit_similarity(POINTS, POINTS * (-1, 1, 1)).rotation) == pytest.approx(1)


def test_pixels_start_top_left_and_the_persons_left_is_on_the_right():
    camera = orbit_camera(300, span=300)
    assert camera.project(np.array([[10.0, 20, 0]]))[0] == pytest.approx([160, 130])
    assert camera.rays(np.array([[160.0, 130]]))[0] * 1000 == pytest.approx([10, 20, -1000])


def test_normals_and_areas_of_a_square():
    assert vertex_normals(SQUARE, HALVES) == pytest.approx(np.tile([0, 0, 1], (4, 1)))
    assert vertex_areas(SQUARE, HALVES).sum() == pytest.approx(100**2)


def test_the_closest_points_of_a_square():
    queries = 2 * POINTS
    assert closest_points(SQUARE, HALVES, queries).on(SQUARE) == pytest.approx(
        queries.clip(-50, 50) * (1, 1, 0)
    )


def test_each_pixel_sees_the_point_that_projects_onto_it():
    camera = orbit_camera(64, 40, 20, 10, distance=200, span=200)
    raster = rasterise(SQUARE, HALVES, camera, (64, 64))
    assert raster.mask.sum() > 500
    assert camera.project(raster.points.on(SQUARE)) == pytest.approx(
        np.argwhere(raster.mask)[:, ::-1] + 0.5, abs=1e-3
    )


def test_the_nearer_surface_hides_the_farther_and_backs_are_not_drawn():
    vertices, triangles = np.vstack([SQUARE, SQUARE / 2 + (0, 0, 30)]), np.vstack([HALVES, HALVES + 4])
    points = np.array([[0.0, 0, 0], [0, 0, 30], [40, 40, 0]])
    assert visible_points(vertices, triangles, orbit_camera(90), (90, 90), points).tolist() == [
        False,
        True,
        True,
    ]
    assert not rasterise(vertices, triangles, orbit_camera(90, 180), (90, 90)).mask.any()


def test_the_rbf_passes_through_its_values_and_reproduces_affine_maps():
    values = np.random.default_rng(1).normal(size=(30, 3))
    assert interpolate_rbf(POINTS, values, POINTS) == pytest.approx(values, abs=1e-5)
    assert interpolate_rbf(POINTS, POINTS @ values[:3] + 2, SQUARE) == pytest.approx(
        SQUARE @ values[:3] + 2, abs=1e-5
    )


def test_the_rbf_is_local():
    bump = np.eye(30)[:, :1]
    near, far = interpolate_rbf(
        POINTS,
        bump,
        np.array([POINTS[0] + 1, POINTS[np.linalg.norm(POINTS - POINTS[0], axis=1).argmax()] + 1]),
    )
    assert near > 0.8
    assert abs(far) < 0.02
