import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from likeness.engine.exporting.character import decompose, strongest_weights
from likeness.engine.exporting.lost_form import Shading, with_lost_form
from likeness.engine.exporting.resampling import Polygons, decimated
from likeness.engine.exporting.transfer.surfaces import Surface
from likeness.engine.geometry.mesh import triangle_normals
from likeness.engine.geometry.transforms import unit


def sheet(count=21):
    """A flat square of quads, 100 mm wide."""
    x, y = np.meshgrid(*[np.linspace(0, 100, count)] * 2)
    first = (np.arange(count - 1) + count * np.arange(count - 1)[:, None]).ravel()
    quads = first[:, None] + (0, 1, count + 1, count)
    return np.column_stack([x.ravel(), y.ravel(), 0 * x.ravel()]), Polygons(
        quads.ravel(), np.full(len(quads), 4)
    )


def test_decimation_keeps_borders_seams_and_the_crease_that_only_a_key_makes():
    points, polygons = sheet()
    right = np.repeat(points[polygons.corners, 0].reshape(-1, 4).mean(1) > 30, 4)
    uvs = points[polygons.corners, :2] / 300 + right[:, None] * (0.5, 0)
    fold = np.maximum(points[:, 1:2] - 65, 0) * (0, 0, 1)
    plan = decimated(points, {"jawOpen": fold}, polygons, uvs, np.full(400, "skin"), 40)
    low, triangles = plan.place(points), plan.polygons.corners.reshape(-1, 3)
    assert len(triangles) <= 40

    def areas(places, triangles):
        return np.linalg.norm(triangle_normals(places, triangles), axis=1) / 2

    assert (triangle_normals(low, triangles)[:, 2] > 0).all()
    assert areas(low, triangles).sum() == pytest.approx(100 * 100)
    assert areas(low + plan.place(fold), triangles).sum() == pytest.approx(100 * (65 + 35 * 2**0.5))
    beyond = np.repeat(low[triangles, 0].mean(1) > 30, 3)
    np.testing.assert_allclose(
        plan.corners @ uvs, low[triangles.ravel(), :2] / 300 + beyond[:, None] * (0.5, 0)
    )


def test_a_decimated_head_has_no_new_hole_and_loses_no_piece(model):
    parts = np.array(model.part_names)[model.parts]
    plan = decimated(model.mean, {}, Polygons(model.corners, model.sizes), model.uvs, parts, 6000)
    low, own = (
        Surface(plan.place(model.mean), plan.polygons.corners.reshape(-1, 3)),
        Surface(model.mean, model.triangles),
    )
    assert 5990 < len(low.triangles) <= 6000 and low.pieces().max() == own.pieces().max()
    on_border = np.isin(np.arange(len(model.mean)), own.border())
    assert plan.place(on_border)[low.border()].all()


@pytest.mark.parametrize("mirrored", [False, True])
def test_the_normal_map_turns_the_coarse_normal_into_the_fine_one(mirrored):
    triangles, uvs = np.array([[0, 1, 2], [0, 2, 3]]), np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])
    wanted, sign = unit(np.array([0.3, -0.2, 1])), -1 if mirrored else 1
    fine, coarse = (Shading(triangles, uvs, np.tile(one, (4, 1))) for one in (wanted, (0.0, 0, 1)))
    pixels = with_lost_form(fine, coarse, np.tile((sign, 0.0, 0, sign), (4, 1)), None, np.ones(4))
    assert pixels[300, 700] / 127.5 - 1 == pytest.approx(wanted * (sign, 1, 1), abs=0.01)


def test_a_turn_past_half_a_circle_plays_without_a_jump_and_a_mirror_is_kept():
    matrices = np.tile(np.eye(4), (40, 1, 1))
    matrices[:, :3, :3] = Rotation.from_rotvec(np.outer(np.linspace(0, 12, 40), (0.6, 0, 0.8))).as_matrix()
    matrices[:, :3, :3] *= (2, -3, 4)
    _, rotation, scale = decompose(matrices)
    assert (rotation[1:] * rotation[:-1]).sum(1).min() > 0.9
    np.testing.assert_allclose(
        Rotation.from_quat(rotation).as_matrix() * scale[:, None], matrices[:, :3, :3], atol=1e-9
    )


def test_a_vertex_keeps_its_four_strongest_bones_or_else_the_root():
    weights = strongest_weights(np.array([[1.0, 2, 2, 2, 2], [0, 0, 0, 0, 0]]))
    assert weights.tolist() == [[0, 0.25, 0.25, 0.25, 0.25], [1, 0, 0, 0, 0]]
