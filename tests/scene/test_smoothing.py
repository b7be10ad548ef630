"""It is the subdivided surface, as Blender draws it, that passes through the model's vertices."""

import bpy
import numpy as np
import pytest
from support.faces import expressing

from likeness.engine.errors import LikenessError
from likeness.engine.geometry.subdivision import Cage, limit_mask
from likeness.engine.models.files import built_in_model
from likeness.scene.base.arrays import corner_vertices, read_attribute, read_values
from likeness.scene.base.keys import head_vertices, key_offsets, write_key
from likeness.scene.base.units import to_engine
from likeness.scene.models.head import create_head, read_face


def drawn(obj):
    """Subdivision numbers the cage's own vertices first."""
    bpy.context.view_layer.update()
    mesh = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    return read_attribute(mesh, "position", "vector", 3)[: len(obj.data.vertices)]


def test_the_limit_mask_is_blenders_on_triangles_borders_and_poles(scene):
    bpy.ops.mesh.primitive_monkey_add()
    monkey = bpy.context.object
    wanted = read_attribute(monkey.data, "position", "vector", 3)
    sizes = read_values(monkey.data.polygons, "loop_total", 1, np.int32)[:, 0]
    cage = Cage(limit_mask(len(wanted), corner_vertices(monkey.data), sizes, np.zeros(len(sizes), bool)))
    modifier = monkey.modifiers.new("Subdivision", "SUBSURF")
    modifier.boundary_smooth, modifier.quality = "PRESERVE_CORNERS", 6
    assert np.abs(drawn(monkey) - wanted).max() > 0.03
    assert drawn(monkey) == pytest.approx(cage.to_surface(wanted), abs=1e-3)


def test_a_cube_has_no_cage():
    quads = np.array([(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)])
    with pytest.raises(LikenessError, match="more polygons"):
        Cage(limit_mask(8, quads.ravel(), np.full(6, 4), np.zeros(6, bool))).to_cage(np.ones((8, 3)))


def test_a_smooth_head_shows_the_face_with_its_detail_and_expression(scene, later):
    face = later.random_face(2)
    head = create_head(later, face)
    bump = np.exp(-((later.mean - later.mean_landmarks("chin")) ** 2).sum(1) / 100)[:, None] * (0, 0, 4)
    write_key(head, "Detail", bump).value = 1
    assert to_engine(drawn(head), 0.001) == pytest.approx(later.vertices(face) + bump, abs=0.01)
    assert read_face(head).detail == pytest.approx(bump, abs=1e-3)
    head.data.shape_keys.key_blocks["jawOpen"].value = 1
    assert to_engine(drawn(head), 0.001) == pytest.approx(head_vertices(head), abs=0.01)
    assert (
        np.abs(head_vertices(head) - bump - later.vertices(expressing(later, face, jawOpen=1))).mean() < 0.2
    )
    assert not key_offsets(head, "jawOpen")[later.mean[:, 1] > 80].any()


def test_the_real_model_is_drawn_through_its_vertices_by_a_tame_cage(scene):
    model = built_in_model("built-in-2")
    head = create_head(model, expressing(model, model.random_face(1), eyeBlink=1, mouthSmile=1))
    surface = head_vertices(head)
    assert to_engine(drawn(head), 0.001) == pytest.approx(surface, abs=0.01)
    head.modifiers[0].show_viewport = False
    apart = np.linalg.norm(to_engine(drawn(head), 0.001) - surface, axis=1)
    assert 0.1 < np.median(apart[model.part_mask("skin")]) < 1 and apart.max() < 20


def test_flat_parts_keep_their_vertices_and_the_first_model_gets_no_modifier(scene, later):
    head, flat = create_head(later), later.part_mask("teeth", "lashes")
    cage = to_engine(read_attribute(head.data, "position", "vector", 3), 0.001)
    assert cage[flat] == pytest.approx(later.mean[flat], abs=1e-3)
    assert np.abs(cage - later.mean).max() > 1
    assert not create_head(built_in_model("built-in-1")).modifiers
