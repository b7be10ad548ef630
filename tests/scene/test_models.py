import bpy
import numpy as np
import pytest

from likeness.engine.errors import LikenessError
from likeness.engine.models.morphable import Face
from likeness.scene.base.keys import head_vertices
from likeness.scene.models.head import create_head, head_model, read_face, write_face


def evaluated_mm(head):
    mesh = head.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    points = np.empty(len(mesh.vertices) * 3, np.float32)
    mesh.vertices.foreach_get("co", points)
    x, y, z = points.reshape(-1, 3).T * 1000 * bpy.context.scene.unit_settings.scale_length
    return np.column_stack([x, z, -y])[: len(head.data.vertices)]  # subdivision numbers these first


@pytest.mark.parametrize("unit_scale", [1.0, 0.01])
def test_blender_shows_the_face_at_life_size(scene, model, unit_scale):
    scene.unit_settings.scale_length = unit_scale
    random = np.random.default_rng(0)
    identity = model.random_face(1).identity * 2
    face = Face(identity, np.zeros(52), random.normal(0, 0.5, model.mean.shape))
    head = create_head(model, face)
    assert not head.data.validate()
    np.testing.assert_allclose(evaluated_mm(head), model.vertices(face), atol=0.02)
    np.testing.assert_allclose(model.vertices(read_face(head)), model.vertices(face), atol=0.02)
    head.data.shape_keys.key_blocks["jawOpen"].value = 0.5
    np.testing.assert_allclose(head_vertices(head), evaluated_mm(head), atol=0.02)


def test_attribute_sliders_are_part_of_the_identity(head, model):
    head.data.shape_keys.key_blocks["weight"].value = 1.0
    face = read_face(head)
    np.testing.assert_allclose(model.vertices(face), evaluated_mm(head), atol=0.02)
    write_face(head, model.average_face())
    np.testing.assert_allclose(evaluated_mm(head), model.mean, atol=0.02)


def test_a_second_head_stands_beside_the_first(head, model):
    assert create_head(model).location.x == pytest.approx(0.3)
    assert head.location.length == 0


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda head: head.shape_key_remove(head.data.shape_keys.key_blocks["pc3"]), "pc3"),
        (lambda head: head.shape_key_clear(), "lost its shape key"),
        (lambda head: head.data.vertices.add(1), "topology"),
        (lambda head: head.pop("likeness"), "not a Likeness head"),
        (lambda head: head["likeness"].update({"version": 99}), "newer Likeness"),
        (lambda head: head["likeness"].update({"model": "/gone/studio.npz"}), "studio.npz"),
    ],
)
def test_a_damaged_head_is_named(head, damage, message):
    damage(head)
    with pytest.raises(LikenessError, match=message):
        head_model(head)
