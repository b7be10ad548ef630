import bpy
import numpy as np
import pytest
from support.everyday import select

from likeness import api
from likeness.cli import main
from likeness.engine.editing.expressions import fitted_expressions
from likeness.engine.errors import LikenessError
from likeness.scene.base.cage import to_cage
from likeness.scene.base.keys import head_vertices, key_offsets, write_key
from likeness.scene.base.records import make_active
from likeness.scene.base.units import to_engine
from likeness.scene.models.head import read_face, write_face


@pytest.fixture
def person(scene):
    make_active(head := api.new_head(1, name="Person"))
    return head


@pytest.fixture
def other(person):
    return api.new_head(2, name="Other")


def shown(head):
    """What Blender itself makes of the keys. Subdivision puts its new vertices last."""
    mesh = head.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    points = np.empty(len(mesh.vertices) * 3, np.float32)
    mesh.vertices.foreach_get("co", points)
    return to_engine(points.reshape(-1, 3)[: len(head.data.vertices)], 0.001)


def at(model, name, head):
    return model.landmark_points(name).on(shown(head))[0]


def bump(model, name="jaw_5_left", height=6):
    return np.exp(-((model.mean - model.mean_landmarks(name)) ** 2).sum(1) / 80)[:, None] * (height, 0, 0)


def sculpt_basis(head, offsets):
    """Edit Mode carries a change of the basis into every key, as Sculpt Mode does."""
    import bmesh  # it exists only once bpy is loaded

    offsets = to_cage(head, offsets)
    bpy.ops.object.mode_set(mode="EDIT")
    mesh = bmesh.from_edit_mesh(head.data)
    for vertex, offset in zip(mesh.verts, offsets, strict=True):
        vertex.co.x += offset[0] / 1000
    bpy.ops.object.mode_set(mode="OBJECT")


def test_values_and_changes_in_units(model, person):
    api.set_sliders(person, {"nose_width": "3.4cm", "age": "60y", "eye_tilt": "-2°", "weight": 1, "smile": 1})
    found = api.get_attributes(person)
    assert [found[name] for name in ("nose_width", "age", "eye_tilt")] == pytest.approx(
        [34, 60, -2], abs=0.01
    )
    api.set_sliders(
        person, [("neutral", 1), ("nose_width+", "2mm"), ("weight-", 0.5), ("nose_width+", "1 mm")]
    )
    assert at(model, "nose_wing_left", person)[0] - at(model, "nose_wing_right", person)[0] == pytest.approx(
        37, abs=0.01
    )
    assert api.get_sliders(person)["weight"] == 0.5
    for years in (8, 16, 45):
        api.set_attributes(person, {"age": years})
        assert api.get_attributes(person)["age"] == pytest.approx(years, abs=0.01)


def test_bad_settings_name_the_cause_and_change_nothing(person, other, snapshot):
    before, vertices = snapshot(), shown(person)
    good = [
        ("weight", 4),
        ("nose_pc1", 1),
        ("nose", "Other"),
        ("morph", "Other"),
        ("lock", "eyes"),
        ("pin", "chin"),
    ]
    for name, value, cause in [
        ("nose_widht", 1, "did you mean nose_width"),
        ("age", 60, "60y"),
        ("age", "-5y", "out of range"),
        ("nose_width", "300mm", "out of range"),
        ("nose_width", "3y", "no unit"),
        ("pc1", float("nan"), "not a number"),
        ("lock", "ears", "no region"),
        ("hold", "charm", "no attribute"),
        ("eyes", "Nobody", "no head called"),
        ("morph", "/nowhere/a.blend", "does not exist"),
        ("randomise", "-1", "seed"),
        ("plausible", 2, "from 0 to 1"),
        ("drag", "nose_tip:1,2", "nose_tip:0,0,5"),
        ("drag", "elbow:1,2,3", "no landmark"),
        ("difference", "age:Person,Other", "already"),
        ("difference", "same:Other,Other", "change nothing"),
    ]:
        with pytest.raises(LikenessError, match=cause):
            api.set_sliders(person, [*(good if name == "nose_widht" else good[:1]), (name, value)])
        assert snapshot() == before
    np.testing.assert_allclose(shown(person), vertices, atol=1e-3)


def test_caricature_runs_from_the_anti_face_to_double(model, person):
    api.set_sliders(person, {"nose_pc2": 1, "age": 1})
    own = shown(person) - model.mean
    for value in (1, -1, -2, 0):
        api.set_sliders(person, {"caricature": value})
        np.testing.assert_allclose(shown(person), model.mean + (1 + value) * own, atol=0.01)


def test_mixing_heads_from_the_scene_and_from_files(person, other, tmp_path):
    third = api.new_head(3, name="Third")
    expected = 0.2 * shown(person) + 0.5 * shown(other) + 0.3 * shown(third)
    api.save_head(third, file := tmp_path / "three heads.blend")
    bpy.data.objects.remove(third)
    api.set_expression(other, "surprise")
    with pytest.raises(LikenessError, match="several heads"):
        api.mix_heads(person, {file: 1})
    api.set_sliders(person, [("morph", "Other:0.5"), ("morph", f"{file}#Third:0.3")])
    np.testing.assert_allclose(shown(person), expected, atol=0.01)
    assert len(bpy.data.objects) == 2 and not bpy.data.libraries


def test_a_locked_region_outlasts_refits_and_random_faces(model, person, other):
    api.take_region(person, "nose", other)
    assert api.get_attributes(person)["nose_width"] == pytest.approx(
        api.get_attributes(other)["nose_width"], abs=0.02
    )
    api.set_sliders(person, {"nose_hook": 2, "lock": "nose", "hold": "eye_spacing,age"})
    tip = at(model, "nose_tip", person)
    for change in (lambda: write_face(person, model.random_face(7)), lambda: api.randomise(person, 8)):
        ear, held = at(model, "ear_top_left", person), api.get_attributes(person)
        change()
        np.testing.assert_allclose(at(model, "nose_tip", person), tip, atol=0.02)
        assert np.linalg.norm(at(model, "ear_top_left", person) - ear) > 1
    assert api.get_attributes(person)["eye_spacing"] == pytest.approx(held["eye_spacing"], abs=0.05)
    assert api.get_attributes(person)["age"] == pytest.approx(held["age"], abs=1)
    api.set_sliders(person, {"lock": "none", "hold": "none", "randomise": 2})
    np.testing.assert_allclose(shown(person), shown(other), atol=0.02)


@pytest.mark.parametrize("where", ["Basis", "Sculpt", "Key 1"])
def test_sculpting_survives_sliders_refits_and_random_faces(model, person, where):
    if where == "Basis":
        sculpt_basis(person, bump(model))
    else:
        write_key(person, where, bump(model)).value = 1
    api.set_sliders(person, {"age": 1, "randomise": 5})
    np.testing.assert_allclose(shown(person), model.vertices(model.random_face(5)) + bump(model), atol=0.02)
    write_face(person, model.random_face(6))
    write_face(person, read_face(person))
    np.testing.assert_allclose(shown(person), model.vertices(model.random_face(6)) + bump(model), atol=0.02)

    api.make_plausible(person)
    assert api.get_plausibility(person)["off_model"] < 0.02
    plausible = shown(person)
    write_face(person, model.random_face(6))
    np.testing.assert_allclose(shown(person), plausible, atol=0.02)


def test_symmetrise_takes_in_sculpting_and_keeps_a_hidden_sculpt(model, person):
    write_key(person, "Sculpt", bump(model, "chin"))
    write_key(person, "Mine", bump(model)).value = 1
    left = at(model, "jaw_5_left", person)
    api.set_sliders(person, {"symmetrise": "left"})
    offsets = shown(person) - model.mean
    np.testing.assert_allclose(offsets[model.mirror] * (-1, 1, 1), offsets, atol=0.02)
    np.testing.assert_allclose(at(model, "jaw_5_left", person), left, atol=0.02)
    np.testing.assert_allclose(key_offsets(person, "Sculpt (earlier)"), bump(model, "chin"), atol=1e-3)


def test_keys_are_read_as_blender_mixes_them(model, person):
    blocks = person.data.shape_keys.key_blocks
    person.vertex_groups.new(name="Half").add(list(range(3000)), 0.5, "REPLACE")
    blocks["pc1"].vertex_group, blocks["pc2"].mute, blocks["pc3"].relative_key = "Half", True, blocks["pc4"]
    np.testing.assert_allclose(head_vertices(person), shown(person), atol=0.01)
    assert len(bpy.data.shape_keys) == 1


def test_dragging_with_a_pin(model, person):
    tip, chin = at(model, "nose_tip", person), at(model, "chin", person)
    api.set_sliders(person, {"pin": "chin", "drag": "nose_tip:0,-2,5mm"})
    np.testing.assert_allclose(at(model, "nose_tip", person) - tip, (0, -2, 5), atol=0.01)
    np.testing.assert_allclose(at(model, "chin", person), chin, atol=0.01)


def test_expression_keys_follow_the_face_unless_the_artist_sculpted_them(model, person):
    write_key(
        person,
        "eyeBlinkRight",
        mine := key_offsets(person, "eyeBlinkRight") + bump(model, "pupil_right", 0.3),
    )
    sculpt_basis(person, bump(model))
    api.set_sliders(person, {"eye_opening": 2})
    fitted = fitted_expressions(model, shown(person))[model.expression_names.index("eyeBlinkLeft")]
    np.testing.assert_allclose(key_offsets(person, "eyeBlinkLeft"), fitted, atol=0.05)
    np.testing.assert_allclose(key_offsets(person, "eyeBlinkRight"), mine, atol=1e-3)


def test_own_attributes_are_learned_saved_and_used_on_other_heads(person, other, tmp_path):
    difference = shown(other) - shown(person)
    api.save_head(other, tmp_path / "both.blend")
    (tmp_path / "ratings.csv").write_text("head,Stern Look\nPerson,2\nboth.blend#Other,8\n")
    api.set_sliders(person, {"attribute": tmp_path / "ratings.csv", "difference": "näher:Person,Other"})
    np.testing.assert_allclose(key_offsets(person, "stern_look"), difference / 2, atol=0.02)
    api.save_attribute(person, "näher", tmp_path / "a.npz")
    before = shown(other)
    api.set_sliders(other, {"attribute": tmp_path / "a.npz", "näher": 0.5})
    np.testing.assert_allclose(shown(other) - before, difference / 2, atol=0.02)


def _add_a_face(head):
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.primitive_plane_add()
    bpy.ops.object.mode_set(mode="OBJECT")


DAMAGE = {
    "not a Likeness head": lambda head: head.pop("likeness"),
    "topology": _add_a_face,
    "lost its shape key pc7": lambda head: head.shape_key_remove(head.data.shape_keys.key_blocks["pc7"]),
    "lost its shape key pc1": lambda head: head.shape_key_clear(),
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_a_damaged_head_gets_a_clear_message_and_loses_nothing(person, other, snapshot, tmp_path, cause):
    DAMAGE[cause](person)
    before = snapshot()
    for edit in (
        lambda: api.set_sliders(person, {"age": "50y"}),
        lambda: api.get_attributes(person),
        lambda: api.randomise(person, 1),
        lambda: api.make_plausible(person),
        lambda: api.take_region(other, "nose", person),
        lambda: api.mix_heads(other, {person: 1}),
        lambda: api.bake_copy(person),
        lambda: api.save_head(person, tmp_path / "x.glb"),
    ):
        with pytest.raises(LikenessError, match=cause):
            edit()
    assert snapshot() == before and not list(tmp_path.iterdir())


def test_deleted_keys_come_back(person):
    blocks = person.data.shape_keys.key_blocks
    contents = {name: key_offsets(person, name) for name in ("nose_width", "eyeBlinkLeft")}
    person.shape_key_remove(blocks["nose_width"])
    with pytest.raises(LikenessError, match="Restore Keys"):
        api.set_sliders(person, {"nose_width": 1})
    person.shape_key_remove(blocks["eyeBlinkLeft"])
    assert api.restore_keys(person) == list(contents)
    for name, offsets in contents.items():
        np.testing.assert_allclose(key_offsets(person, name), offsets, atol=1e-3)


def test_a_basis_scaled_without_its_keys_stops_the_tools_but_not_the_sliders(person):
    select(person)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.transform.resize(value=(2, 2, 2))
    bpy.ops.object.mode_set(mode="OBJECT")
    blink = key_offsets(person, "eyeBlinkLeft")
    with pytest.raises(LikenessError, match="as a whole"):
        api.symmetrise(person)
    api.set_sliders(person, {"age": 1})
    assert api.get_sliders(person)["age"] == 1
    np.testing.assert_array_equal(key_offsets(person, "eyeBlinkLeft"), blink)


def test_heads_and_attributes_of_one_built_in_model_serve_the_other(scene, tmp_path):
    old, twin = (api.new_head(4, model=name) for name in ("built-in-1", "built-in-2"))
    head = api.new_head(model="built-in-2")
    api.mix_heads(head, {old: 1})
    np.testing.assert_allclose(head_vertices(head), head_vertices(twin), atol=0.02)
    api.attribute_from_difference(old, "like", api.new_head(model="built-in-1"), twin)
    api.save_attribute(old, "like", tmp_path / "like.npz")
    api.load_attribute(head, tmp_path / "like.npz")
    np.testing.assert_allclose(key_offsets(head, "like"), key_offsets(head, f"morph_{old.name}"), atol=0.02)


def test_the_command_upgrades_a_head_before_it_sets_sliders(scene, tmp_path):
    api.save_head(api.new_head(model="built-in-1"), file := tmp_path / "head.blend")
    assert main(["edit", str(file), "-o", str(file), "--upgrade=built-in-2", "--set", "pupilSize=0.5"]) == 0
    assert api.get_sliders(*api.find_heads())["pupilSize"] == 0.5
