import io
import json

import bpy
import numpy as np
import pytest
from PIL import Image
from support.exports import IMPORTERS, Gltf, apart, imported, in_world, keyed
from support.gltf_validator import validate

from likeness import api
from likeness.cli import main
from likeness.engine.editing.expressions import preset_values
from likeness.engine.errors import LikenessWarning
from likeness.engine.geometry.obj import parse_vertices
from likeness.scene.base.keys import head_vertices, key_offsets, write_key
from likeness.scene.base.records import active_export, kind_of, make_active
from likeness.scene.base.units import to_engine
from likeness.scene.editing.pins import to_world
from likeness.scene.exporting.blend import clear_scene
from likeness.scene.exporting.playback import record_playback
from likeness.scene.photos.images import packed_image, photo_from_image

pytestmark = pytest.mark.filterwarnings("error::likeness.engine.errors.LikenessWarning")


def edited_head():
    make_active(head := api.new_head(3, name="Zoë"))
    api.set_sliders(head, {"weight": 1, "nose_pc1": 1, "caricature": 0.2, "jawOpen": 0.25})
    paint(head)
    return head


def paint(head):
    picture = io.BytesIO()
    Image.new("RGB", (8, 8), (200, 40, 90)).save(picture, "PNG")
    tree = head.material_slots[0].material.node_tree
    texture = tree.nodes.new("ShaderNodeTexImage")
    texture.image = packed_image("Skin", picture.getvalue())
    shader = next(node for node in tree.nodes if node.type == "BSDF_PRINCIPLED")
    tree.links.new(texture.outputs["Color"], shader.inputs["Base Color"])
    return texture


def exported_keys(model):
    return (*model.expression_names, *(name for name in model.controls if name != "lashLength"))


@pytest.mark.parametrize("scale_length", [1.0, pytest.param(0.01, marks=pytest.mark.slow)])
@pytest.mark.parametrize("suffix", IMPORTERS)
def test_imported_again_it_has_the_same_shape_keys_and_size(
    model, scene, snapshot, tmp_path, suffix, scale_length
):
    scene.unit_settings.scale_length = scale_length
    head = edited_head()
    head.modifiers.new("Smooth", "SUBSURF")
    vertices, blink, before = head_vertices(head), key_offsets(head, "eyeBlinkLeft"), snapshot()
    api.save_head(head, file := tmp_path / "my head" / f"Zoë 1.{suffix}")
    assert snapshot() == before and bpy.context.selected_objects == [head] and len(bpy.data.shape_keys) == 1

    clear_scene()
    scene.unit_settings.scale_length = 1.0
    IMPORTERS[suffix](filepath=str(file))
    (copy,) = (obj for obj in scene.objects if obj.type == "MESH")
    assert copy.name == "Zoë" and copy.data.uv_layers and len(copy.material_slots) == len(model.part_names)
    assert apart(in_world(copy), vertices) < 0.02
    (image,) = (image for image in bpy.data.images if image.size[:] == (8, 8))
    assert image.pixels[:3] == pytest.approx(np.array([200, 40, 90]) / 255, abs=0.01)
    if suffix == "obj":
        np.testing.assert_allclose(parse_vertices(file.read_text("utf-8")) * 1000, vertices, atol=0.01)
    else:
        blocks = copy.data.shape_keys.key_blocks
        assert tuple(blocks.keys()[1:]) == exported_keys(model)
        blocks["eyeBlinkLeft"].value = 1
        assert apart(in_world(copy), vertices + blink) < 0.02


@pytest.mark.parametrize("name", ["head.GLB", pytest.param("my head.gltf", marks=pytest.mark.slow)])
def test_an_animated_gltf_passes_the_khronos_validator(scene, tmp_path, name):
    head, scene.frame_end = edited_head(), 8
    for frame, value in ((1, 0.0), (5, 1.0)):
        for key in ("jawOpen", "age"):
            head.data.shape_keys.key_blocks[key].value = value
            head.data.shape_keys.key_blocks[key].keyframe_insert("value", frame=frame)
    with pytest.warns(LikenessWarning, match="animation of age is left out"):
        api.save_head(head, tmp_path / name)
    report = validate(tmp_path / name)
    assert (report["issues"]["numErrors"], report["issues"]["numWarnings"]) == (0, 0), report["issues"]
    assert report["info"]["hasMorphTargets"] and report["info"]["hasTextures"]
    assert report["info"]["animationCount"] == 1


def test_the_command_line_writes_a_gltf_in_metres_looking_along_z(model, scene, tmp_path):
    file = tmp_path / "x.glb"
    assert main(["new", "-o", str(file), "--set", "nose_width=30mm", "smile=1"]) == 0
    document = Gltf(file).document
    (mesh,) = document["meshes"]
    smile = preset_values(model, "smile", 1.0)["mouthSmileLeft"]
    skin = document["accessors"][mesh["primitives"][0]["attributes"]["POSITION"]]
    assert skin["max"] == pytest.approx(model.mean.max(0) / 1000, abs=0.003)
    assert dict(zip(mesh["extras"]["targetNames"], mesh["weights"], strict=True))[
        "mouthSmileLeft"
    ] == pytest.approx(smile)
    assert "COLOR_0" in mesh["primitives"][0]["attributes"]
    assert validate(file)["issues"]["numErrors"] == 0


def test_a_baked_copy_keeps_the_look_the_artists_keys_and_their_drivers(model, scene):
    head = edited_head()
    for name in ("Sculpt", "Wobble"):
        write_key(head, name, np.ones_like(model.mean)).value = 0.5
    head.data.shape_keys.key_blocks["cheekPuff"].driver_add("value").driver.expression = "0.5"
    bpy.context.view_layer.update()
    copy = api.bake_copy(head)
    assert copy.data.shape_keys.key_blocks.keys() == ["Basis", *exported_keys(model), "Wobble"]
    np.testing.assert_allclose(in_world(copy), head_vertices(head), atol=0.01)
    assert len(copy.data.shape_keys.animation_data.drivers) == 1 and api.find_heads() == [head]


def push_down(owner):
    data = owner.animation_data
    data.nla_tracks.new().strips.new("Take", 2, data.action)
    data.action = None


def empty():
    bpy.context.scene.collection.objects.link(made := bpy.data.objects.new("Mover", None))
    keyed(made, "location", (0, 0, 0), (0.3, 0, 0.1))
    keyed(made, "rotation_euler", (0, 0, 0), (0.2, 0, 4))
    return made


def drive(block, source, path):
    driver = block.driver_add("value").driver
    driver.type, target = "SUM", driver.variables.new().targets[0]
    target.id_type, target.id, target.data_path = source.id_type, source, path


def animated_every_way(head):
    """The jaw by an NLA strip, three keys by drivers, and the object by a parent and a constraint."""
    blocks, mover = head.data.shape_keys.key_blocks, empty()
    keyed(blocks["jawOpen"], "value", 0, 1)
    push_down(head.data.shape_keys)
    blocks["cheekPuff"].driver_add("value").driver.expression = "min(frame / 6, 1)"
    drive(blocks["mouthSmileLeft"], mover, "location.x")
    drive(blocks["eyeBlinkLeft"], head.data.shape_keys, 'key_blocks["jawOpen"].value')
    head.parent, head.location, head.delta_rotation_euler = mover, (0, 0.1, 0), (0, 0.3, 0)
    head.constraints.new("LIMIT_LOCATION").use_max_z = True


def played(obj, frames=(1, 3, 6)):
    """The fitted surface, or a plain object's vertices, in the world on these frames."""
    shapes = []
    for frame in frames:
        bpy.context.scene.frame_set(frame)
        if kind_of(obj) == "head":
            shapes.append(to_engine(to_world(obj, head_vertices(obj)), 0.001))
        else:
            shapes.append(in_world(obj))
    return shapes


@pytest.mark.parametrize(
    ("suffix", "baked"), [("glb", False), ("fbx", True), pytest.param("fbx", False, marks=pytest.mark.slow)]
)
def test_what_plays_is_exported(scene, head, snapshot, tmp_path, suffix, baked):
    scene.frame_start, scene.frame_end = 1, 8
    animated_every_way(head)
    wanted = played(head)
    if baked:
        original, head = head, api.bake_copy(head)
        bpy.data.batch_remove([original, original.data])
    scene.frame_set(2)
    before, head.hide_viewport = snapshot(), True
    api.save_head(head, file := tmp_path / f"take.{suffix}")
    assert snapshot() == before and scene.frame_current == 2 and head.hide_viewport
    assert max(map(apart, played(imported(file)), wanted)) < 0.2


@pytest.mark.parametrize("how", ["strip", "driver"])
def test_one_moving_key_is_enough(scene, head, how):
    scene.frame_start, scene.frame_end = 1, 250
    jaw = head.data.shape_keys.key_blocks["jawOpen"]
    if how == "strip":
        keyed(jaw, "value", 0, 1)
        push_down(head.data.shape_keys)
    else:
        jaw.driver_add("value").driver.expression = "(frame - 2) / 4"
    playback = record_playback(head)
    assert playback.first_frame == 2 and playback.matrices is None and list(playback.keys) == ["jawOpen"]
    assert playback.keys["jawOpen"][::2] == pytest.approx([0, 0.5, 1], abs=1e-4)


def test_what_cannot_be_exported_is_said_on_the_command_line(scene, head, tmp_path, capsys):
    scene.frame_end = 5
    keyed(head.data.shape_keys.key_blocks["age"], "value", 0, 2)
    head.modifiers.new("Ripple", "WAVE")
    api.save_head(head, file := tmp_path / "head.blend")
    assert main(["edit", str(file), "-o", str(tmp_path / "head.glb")]) == 0
    age, modifier = capsys.readouterr().err.splitlines()
    assert age.startswith("likeness: warning: The animation of age is left out") and "(Ripple)" in modifier


def test_a_value_that_is_not_yet_keyed_outlasts_an_export(scene, head, tmp_path):
    scene.frame_end = 5
    keyed(jaw := head.data.shape_keys.key_blocks["jawOpen"], "value", 0, 1)
    scene.frame_set(1)
    jaw.value = 0.75
    api.save_head(head, tmp_path / "head.glb")
    assert jaw.value == 0.75


@pytest.mark.parametrize(("suffix", "resized"), [("glb", 1), ("obj", 100), ("fbx", 1)])
def test_a_head_stays_life_size_when_the_unit_scale_changes(scene, head, tmp_path, suffix, resized):
    scene.unit_settings.scale_length, head.scale, vertices = 0.01, (resized,) * 3, head_vertices(head)
    api.save_head(head, file := tmp_path / f"head.{suffix}")
    assert apart(in_world(imported(file)), vertices) < 0.02


def test_exports_in_one_folder_keep_their_own_side_files(scene, tmp_path):
    head = api.new_head(model="built-in-1")
    texture = paint(head)
    written = {}
    for name in ("a.gltf", "b.gltf", "a.obj", "a b.obj", "a_b.obj", "é.obj", "ü.obj"):
        texture.image.pixels[0] = len(written) / 50
        api.save_head(head, tmp_path / name)
        now = {file.name: file.read_bytes() for file in tmp_path.iterdir()}
        assert written.items() < now.items(), name
        written = now
    for image in json.loads(written["a.gltf"])["images"]:
        assert image["uri"].startswith("a-gltf-") and image["uri"] in written
    maps = [line.split()[-1] for line in written["é.mtl"].decode().splitlines() if line.startswith("map_")]
    assert maps and set(maps) < set(written)


def test_after_baking_the_buttons_and_the_command_act_on_the_copy(addon, head, tmp_path, capsys):
    bpy.ops.likeness.bake_copy()
    copy = bpy.context.object
    copy.data.shape_keys.key_blocks["jawOpen"].value = 1
    opened = in_world(copy)
    assert apart(opened, head_vertices(head)) > 10
    for active in (copy, None):
        bpy.context.view_layer.objects.active = active
        assert not bpy.ops.likeness.randomise.poll() and active_export() == copy
    bpy.ops.likeness.export_head(filepath=str(tmp_path / "button.obj"))
    api.save_head(copy, file := tmp_path / "baked.blend")
    assert main(["edit", str(file), "-o", str(tmp_path / "command.obj")]) == 0
    for name in ("button.obj", "command.obj"):
        np.testing.assert_allclose(parse_vertices((tmp_path / name).read_text()) * 1000, opened, atol=0.01)
    assert main(["edit", str(file), "-o", str(tmp_path / "x.obj"), "--set", "age=1"]) == 1
    assert "baked copy" in capsys.readouterr().err


def test_in_gltf_vertex_colours_darken_neither_eyes_nor_lashes_and_the_film_is_blended(scene, tmp_path):
    api.save_head(api.new_head(model="built-in-2"), file := tmp_path / "head.glb")
    document, view = (gltf := Gltf(file)).document, gltf.view
    white, modes = set(), {}
    for primitive in document["meshes"][0]["primitives"]:
        material = document["materials"][primitive["material"]]
        colours = document["accessors"][primitive["attributes"]["COLOR_0"]]
        if (np.frombuffer(view(colours["bufferView"]), np.float32) == 1).all():
            white.add(material["name"])
        modes.setdefault(material.get("alphaMode", "OPAQUE"), []).append(material["name"])
    assert white == {f"Likeness {part}" for part in ("Eyes", "Sockets", "Tears", "Lashes")}
    assert modes.keys() == {"OPAQUE", "BLEND"} and modes["BLEND"] == ["Likeness Tears"]


@pytest.mark.slow
def test_a_textured_and_aged_head_takes_its_maps_along(scene, snapshot, astronaut, tmp_path):
    head, relief = api.fit(astronaut, model="built-in-2", texture=True, refine=False), {}
    for years in (30, 80):
        api.set_attributes(head, {"age": years})
        bpy.context.view_layer.update()
        before = snapshot()
        api.save_head(head, file := tmp_path / f"{years}.glb")
        assert snapshot() == before
        document, view = (gltf := Gltf(file)).document, gltf.view
        skin = document["meshes"][0]["primitives"][0]
        assert "TANGENT" in skin["attributes"] and "COLOR_0" not in skin["attributes"]
        texture = document["textures"][document["materials"][skin["material"]]["normalTexture"]["index"]]
        content = view(document["images"][texture["source"]]["bufferView"])
        relief[years] = np.asarray(Image.open(io.BytesIO(content)))[..., :2].std()
    assert relief[80] > 1.2 * relief[30] and file.stat().st_size < 8_000_000
    issues = validate(file)["issues"]
    assert (issues["numErrors"], issues["numWarnings"]) == (0, 0), issues

    copy, files = api.bake_copy(head), [tmp_path / "copy.fbx", tmp_path / "copy.obj"]
    assert not copy.modifiers and "GROUP" not in {
        node.type for node in copy.data.materials[0].node_tree.nodes
    }
    for file in files:
        api.save_head(copy, file)
    for file in files:
        (skin,) = (material for material in imported(file).data.materials if "Skin" in material.name)
        (normal_map,) = (node for node in skin.node_tree.nodes if node.type == "NORMAL_MAP")
        image = normal_map.inputs["Color"].links[0].from_node.image
        assert np.asarray(photo_from_image(image).image)[..., :2].std() == pytest.approx(relief[80], rel=0.1)
