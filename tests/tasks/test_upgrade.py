from dataclasses import replace

import bpy
import numpy as np
import pytest

from likeness import api
from likeness.engine.errors import LikenessError, LikenessWarning
from likeness.engine.models.carrying import carrier_between
from likeness.engine.models.files import built_in_model
from likeness.scene.base.arrays import read_values
from likeness.scene.base.keys import head_vertices, key_offsets, write_key
from likeness.scene.base.records import make_active
from likeness.scene.editing.pins import read_pins
from likeness.scene.models.head import head_model
from likeness.tasks.models.upgrade import upgrade_head

FIRST = "built-in-1"


@pytest.fixture
def old(scene, later):
    return api.new_head(3, model=FIRST)


def bump(model, place):
    weights = np.exp(-((model.mean - model.mean_landmarks(place)) ** 2).sum(1) / 30**2)
    return weights[:, None] * (0, 0, 5)


def test_an_upgraded_head_is_the_head_that_the_new_model_makes(old, later):
    assert upgrade_head(old) and not upgrade_head(old)
    fresh = api.new_head(3)
    assert head_model(old) is head_model(fresh) is later
    assert head_vertices(old) == pytest.approx(head_vertices(fresh), abs=0.01)
    for name in ("mouthSmileLeft", "lashLength", "age", "pc7"):
        assert key_offsets(old, name) == pytest.approx(key_offsets(fresh, name), abs=0.01)
    assert [modifier.type for modifier in old.modifiers] == ["SUBSURF"]
    assert len(old.data.materials) == len(fresh.data.materials)
    assert upgrade_head(old, FIRST) and not old.modifiers
    assert head_vertices(old) == pytest.approx(head_vertices(api.new_head(3, model=FIRST)), abs=0.01)


@pytest.mark.slow
def test_sculpting_reaches_the_new_vertices_and_stays_the_artists(old, later):
    first, fresh = built_in_model(FIRST), api.new_head(3)
    write_key(old, "Pop", bump(first, "pupil_left"))
    blocks = old.data.shape_keys.key_blocks
    old.shape_key_add(name="Further", from_mix=False).relative_key = blocks["Pop"]
    write_key(old, "Further", bump(first, "chin"))
    write_key(old, "mouthSmileLeft", key_offsets(old, "mouthSmileLeft") + bump(first, "chin"))
    upgrade_head(old)
    assert key_offsets(old, "Pop") == pytest.approx(bump(later, "pupil_left"), abs=0.3)
    assert key_offsets(old, "Further") == pytest.approx(bump(later, "chin"), abs=0.3)
    assert old.data.shape_keys.key_blocks["Further"].relative_key.name == "Pop"
    smile = key_offsets(old, "mouthSmileLeft")
    assert smile - key_offsets(fresh, "mouthSmileLeft") == pytest.approx(bump(later, "chin"), abs=0.3)
    api.randomise(old, 4)
    assert key_offsets(old, "mouthSmileLeft") == pytest.approx(smile, abs=1e-3)


def test_groups_maps_paint_materials_modifiers_and_pins_stay(old, later):
    first, mesh = built_in_model(FIRST), old.data
    old.vertex_groups.new(name="Eyes").add(np.flatnonzero(first.part_mask("eyes")).tolist(), 0.5, "REPLACE")
    mesh.uv_layers.new(name="Own").uv[5].vector = (0.25, 0.75)
    mesh.uv_layers["Own"].active_render = True
    mesh.color_attributes["Colour"].data[7].color = (0, 1, 0, 1)
    mesh.edges[3].use_seam = True
    seam = sorted(mesh.edges[3].vertices)
    mesh.materials.append(bpy.data.materials.new("Tattoo"))
    mesh.polygons[9].material_index = len(mesh.materials) - 1
    skin = mesh.materials[0]
    old.modifiers.new("Wave", "WAVE")
    api.pin(old, ["chin"])
    driver = mesh.shape_keys.key_blocks["jawLeft"].driver_add("value").driver
    driver.type, target = "AVERAGE", driver.variables.new().targets[0]
    target.id_type, target.id, target.data_path = "KEY", mesh.shape_keys, 'key_blocks["jawOpen"].value'
    twin = old.copy()
    bpy.context.collection.objects.link(twin)
    mesh.attributes.new("Notes", "STRING", "POINT")
    with pytest.warns(LikenessWarning, match="lost its Notes"):
        upgrade_head(old)
    mesh = old.data
    weights = np.array([sum(member.weight for member in vertex.groups) for vertex in mesh.vertices])
    assert weights == pytest.approx(0.5 * later.part_mask("eyes"), abs=1e-3)
    assert [layer.name for layer in mesh.uv_layers if layer.active_render] == ["Own"]
    assert tuple(mesh.uv_layers["Own"].uv[5].vector) == (0.25, 0.75)
    assert read_values(mesh.uv_layers["UVMap"].uv, "vector", 2) == pytest.approx(later.uvs)
    assert tuple(mesh.color_attributes["Colour"].data[7].color) == (0, 1, 0, 1)
    assert [sorted(edge.vertices) for edge in mesh.edges if edge.use_seam] == [seam]
    assert mesh.materials[mesh.polygons[9].material_index].name == "Tattoo"
    assert mesh.materials[0].name.startswith(skin.name)
    assert [modifier.type for modifier in old.modifiers] == ["WAVE", "SUBSURF"]
    assert read_pins(old).on(later.mean) == pytest.approx(later.mean_landmarks("chin"), abs=1e-3)
    assert head_model(twin) is first
    mesh.shape_keys.key_blocks["jawOpen"].value = 0.5
    bpy.context.view_layer.update()
    assert mesh.shape_keys.key_blocks["jawLeft"].value == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("prepare", "message"),
    [
        (lambda head: head.shape_key_add(name="lashLength"), "lashLength.*rename it"),
        (lambda head: head.modifiers.new("Sculpt", "MULTIRES"), "Multiresolution"),
    ],
)
def test_a_refusal_changes_nothing(old, snapshot, prepare, message):
    prepare(old)
    before = snapshot()
    with pytest.raises(LikenessError, match=message):
        upgrade_head(old)
    assert snapshot() == before


def test_a_model_with_other_components_or_another_skin_is_refused():
    first = built_in_model(FIRST)
    for other in (replace(first, identity=first.identity[::-1]), replace(first, corners=first.corners[::-1])):
        with pytest.raises(LikenessError, match="reconstruct a new head"):
            carrier_between(first, other)


def test_the_button(addon, old, later):
    make_active(old)
    assert bpy.ops.likeness.upgrade_head() == {"FINISHED"}
    assert head_model(old) is later
