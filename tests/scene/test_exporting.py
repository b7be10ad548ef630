import io
import json
import struct

import bpy
import numpy as np
import pytest
from PIL import Image
from scipy.spatial import cKDTree
from support.gltf_validator import validate

from likeness import api
from likeness.cli import main
from likeness.engine.geometry.obj import parse_vertices
from likeness.scene.base.keys import head_vertices, key_offsets, write_key
from likeness.scene.base.records import make_active
from likeness.scene.base.units import to_engine
from likeness.scene.exporting.blend import clear_scene
from likeness.scene.photos.images import packed_image

IMPORTERS = {"glb": bpy.ops.import_scene.gltf, "fbx": bpy.ops.import_scene.fbx, "obj": bpy.ops.wm.obj_import}


def edited_head():
    make_active(head := api.new_head(3, name="Zoë"))
    api.set_sliders(head, {"age": "70y", "nose_pc1": 1, "caricature": 0.2, "jawOpen": 0.25})
    picture = io.BytesIO()
    Image.new("RGB", (8, 8), (200, 40, 90)).save(picture, "PNG")
    tree = head.material_slots[0].material.node_tree
    texture = tree.nodes.new("ShaderNodeTexImage")
    texture.image = packed_image("Skin", picture.getvalue())
    shader = next(node for node in tree.nodes if node.type == "BSDF_PRINCIPLED")
    tree.links.new(texture.outputs["Color"], shader.inputs["Base Color"])
    return head


def in_world(obj):
    mesh = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    return to_engine(np.array([obj.matrix_world @ vertex.co for vertex in mesh.vertices]), 0.001)


def apart(first, second):
    """glTF splits and reorders vertices, so shapes are compared as sets of points."""
    return max(cKDTree(a).query(b)[0].max() for a, b in ((first, second), (second, first)))


@pytest.mark.parametrize("scale_length", [1.0, pytest.param(0.01, marks=pytest.mark.slow)])
@pytest.mark.parametrize("suffix", IMPORTERS)
def test_imported_again_it_has_the_same_shape_keys_and_size(
    model, scene, snapshot, tmp_path, suffix, scale_length
):
    scene.unit_settings.scale_length = scale_length
    head = edited_head()
    head.modifiers.new("Smooth", "SUBSURF").levels = 0
    vertices, blink, before = head_vertices(head), key_offsets(head, "eyeBlinkLeft"), snapshot()
    api.save_head(head, file := tmp_path / "my head" / f"Zoë 1.{suffix}")
    assert snapshot() == before and bpy.context.selected_objects == [head] and len(bpy.data.shape_keys) == 1

    clear_scene()
    scene.unit_settings.scale_length = 1.0
    IMPORTERS[suffix](filepath=str(file))
    (copy,) = (obj for obj in scene.objects if obj.type == "MESH")
    assert copy.name == "Zoë" and copy.data.uv_layers and len(copy.material_slots) == 5
    assert apart(in_world(copy), vertices) < 0.02
    (image,) = bpy.data.images
    assert image.pixels[:3] == pytest.approx(np.array([200, 40, 90]) / 255, abs=0.01)
    if suffix == "obj":
        np.testing.assert_allclose(parse_vertices(file.read_text("utf-8")) * 1000, vertices, atol=0.01)
    else:
        blocks = copy.data.shape_keys.key_blocks
        assert tuple(blocks.keys()[1:]) == model.expression_names
        blocks["eyeBlinkLeft"].value = 1
        assert apart(in_world(copy), vertices + blink) < 0.02


@pytest.mark.parametrize("name", ["head.GLB", pytest.param("my head.gltf", marks=pytest.mark.slow)])
def test_an_animated_gltf_passes_the_khronos_validator(scene, tmp_path, name):
    head = edited_head()
    for frame, value in ((1, 0.0), (5, 1.0)):
        for key in ("jawOpen", "age"):
            head.data.shape_keys.key_blocks[key].value = value
            head.data.shape_keys.key_blocks[key].keyframe_insert("value", frame=frame)
    api.save_head(head, tmp_path / name)
    report = validate(tmp_path / name)
    assert (report["issues"]["numErrors"], report["issues"]["numWarnings"]) == (0, 0), report["issues"]
    assert report["info"]["hasMorphTargets"] and report["info"]["hasTextures"]
    assert report["info"]["animationCount"] == 1


def test_the_command_line_writes_a_gltf_in_metres_looking_along_z(model, scene, tmp_path):
    file = tmp_path / "x.glb"
    assert main(["new", "-o", str(file), "--set", "nose_width=30mm", "smile=1"]) == 0
    content = file.read_bytes()
    document = json.loads(content[20 : 20 + struct.unpack_from("<I", content, 12)[0]])
    (mesh,) = document["meshes"]
    skin = document["accessors"][mesh["primitives"][0]["attributes"]["POSITION"]]
    assert skin["max"] == pytest.approx(model.mean.max(0) / 1000, abs=0.003)
    assert dict(zip(mesh["extras"]["targetNames"], mesh["weights"], strict=True))["mouthSmileLeft"] == 0.75
    assert "COLOR_0" in mesh["primitives"][0]["attributes"]
    assert validate(file)["issues"]["numErrors"] == 0


def test_a_baked_copy_keeps_the_look_the_artists_keys_and_their_drivers(model, scene):
    head = edited_head()
    for name in ("Sculpt", "Wobble"):
        write_key(head, name, np.ones_like(model.mean)).value = 0.5
    head.data.shape_keys.key_blocks["cheekPuff"].driver_add("value").driver.expression = "0.5"
    copy = api.bake_copy(head)
    assert copy.data.shape_keys.key_blocks.keys() == ["Basis", *model.expression_names, "Wobble"]
    np.testing.assert_allclose(in_world(copy), in_world(head), atol=0.01)
    assert len(copy.data.shape_keys.animation_data.drivers) == 1 and api.find_heads() == [head]
